"""A program with no optimum gets its proof from two others that always have one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_mcf.errors import NotANetworkError
from pyomo_mcf.solving.problem import Answer, Matrix, Problem
from solver_core.exact import Bounds, Rationals, aligned, joined, subtract, take, zeros

Optimum = Callable[[Problem], Answer]


def failure(problem: Problem, optimum: Optimum) -> Answer | None:
    """The proof that the problem is infeasible or unbounded, or None if it is neither."""
    nearest = optimum(_least_violation(problem))
    assert nearest.primal is not None
    if nearest.primal.numerators[-1]:
        return Answer("infeasible", dual=nearest.dual)
    if (ray := _lone_ray(problem) or _short_ray(problem, optimum)) is not None:
        return Answer("unbounded", take(nearest.primal, slice(-1)), ray=ray)
    return None


def _lone_ray(problem: Problem) -> Rationals | None:
    """A ray of one variable, if there is one."""
    matrix, bounds, sides = problem.matrix, problem.bounds, problem.row_bounds
    way = (problem.cost.numerators < 0).astype(np.int64) - (problem.cost.numerators > 0)
    is_open = np.where(way > 0, bounds.no_upper, bounds.no_lower) & (way != 0)
    rises = (matrix.value > 0) == (way > 0)[matrix.column]
    is_stopped = ~np.where(rises, sides.no_upper[matrix.row], sides.no_lower[matrix.row])
    is_open[matrix.column[is_stopped]] = False
    return Rationals(way * (np.arange(len(way)) == is_open.argmax())) if is_open.any() else None


def _short_ray(problem: Problem, optimum: Optimum) -> Rationals | None:
    """A ray, if there is one. That which moves least for its gain tends to have few variables."""
    steepest = _steepest_ray(problem)
    ray = optimum(steepest).primal
    assert ray is not None
    if problem.cost.numerators.astype(object) @ ray.numerators >= 0:
        return None
    bounds, gain = problem.bounds, Rationals.of([-1])
    least_movement = replace(
        steepest,
        cost=Rationals(bounds.no_upper.astype(np.int64) - bounds.no_lower),
        row_bounds=problem.row_bounds.cone().joined(Bounds.between(gain, gain)),
    )
    with suppress(NotANetworkError):  # At a limit, the first ray is still a proof.
        other = optimum(least_movement).primal
        assert other is not None
        return min(other, ray, key=lambda each: np.count_nonzero(each.numerators))
    return ray


def _least_violation(problem: Problem) -> Problem:
    """Minimise t >= 0, where t times a new last column makes up what some first point misses.

    If t stays positive, the dual is a Farkas vector, and as a vertex it has few rows.
    """
    matrix = problem.matrix
    level = matrix.dot(_nearest(problem.bounds, zeros(matrix.columns)))
    miss = subtract(_nearest(problem.row_bounds, level), level)
    row = np.append(matrix.row, np.arange(matrix.rows))
    column = np.append(matrix.column, np.full(matrix.rows, matrix.columns))
    values = joined(Rationals(matrix.value, matrix.denominator), miss)
    return replace(
        problem,
        matrix=Matrix.summed(row, column, values, matrix.rows, matrix.columns + 1),
        cost=joined(zeros(matrix.columns), Rationals.of([1])),
        bounds=problem.bounds.joined(_at_least(0)),
    )


def _steepest_ray(problem: Problem) -> Problem:
    """The directions that no bound closes, with a new last row that keeps their cost above -1."""
    matrix = problem.matrix
    row = np.append(matrix.row, np.full(matrix.columns, matrix.rows))
    column = np.append(matrix.column, np.arange(matrix.columns))
    values = joined(Rationals(matrix.value, matrix.denominator), problem.cost)
    return replace(
        problem,
        matrix=Matrix.summed(row, column, values, matrix.rows + 1, matrix.columns),
        bounds=problem.bounds.cone(),
        row_bounds=problem.row_bounds.cone().joined(_at_least(-1)),
    )


def _nearest(bounds: Bounds, point: Rationals) -> Rationals:
    bounds, at = aligned(bounds, Bounds.between(point, point))
    value = np.where(bounds.no_lower, at.lower, np.maximum(at.lower, bounds.lower))
    return Rationals(
        np.where(bounds.no_upper, value, np.minimum(value, bounds.upper)), at.denominator
    )


def _at_least(value: int) -> Bounds:
    return Bounds.between(Rationals.of([value]), Rationals.of([None], infinity=1))
