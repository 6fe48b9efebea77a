"""Integer variables: bounds rounded inward before solving, and the test that a point is whole."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_mcf.solving.problem import Problem
from solver_core.exact import Array, Bounds, Rationals, integers, is_ragged, multiples, times
from verification import Certificate


def round_inward(problem: Problem) -> tuple[Problem, Array, Array]:
    """The problem with the bounds that integrality tightens, and the columns and rows it changed.

    The certificate lists these, and the checker rounds them again for itself.
    """
    matrix, bounds, row_bounds = problem.matrix, problem.bounds, problem.row_bounds
    columns = rows = np.zeros(0, dtype=np.int64)
    if not problem.integer.any():
        return problem, columns, rows
    if bounds.denominator > 1:
        bounds, columns = _inward(bounds, problem.integer, integers([1]), 1)
    if row_bounds.denominator > 1 or not matrix.unit.all():
        whole = matrix.row_sizes > 0
        whole[matrix.row[~problem.integer[matrix.column]]] = False
        row_bounds, rows = _inward(row_bounds, whole, matrix.row_divisors(), matrix.denominator)
    return replace(problem, bounds=bounds, row_bounds=row_bounds), columns, rows


def _inward(bounds: Bounds, where: Array, step: Array, denominator: int) -> tuple[Bounds, Array]:
    fine = bounds.over(bounds.denominator * denominator)
    rounded = fine.inward(np.where(where, times(step, bounds.denominator), 1))
    moved = (rounded.lower != fine.lower) | (rounded.upper != fine.upper)
    return rounded.lowest_terms(), np.flatnonzero(moved)


def is_fractional(proof: Certificate) -> bool:
    """Whether its point is only the relaxation's."""
    x, integer = proof.primal, proof.problem.integer
    return x is not None and any(
        x.numerators[j].numerator % (x.numerators[j].denominator * x.denominator) for j in integer
    )


def fractional(point: Rationals, integer: Array) -> Array:
    """The integer columns in which the point is not whole."""
    if is_ragged(point.numerators):
        columns = np.flatnonzero(integer)
        return columns[[point.entry(j).denominator > 1 for j in columns]]
    if point.denominator == 1:
        return np.zeros(0, dtype=np.int64)
    return np.flatnonzero(integer & ~multiples(point.numerators, point.denominator))
