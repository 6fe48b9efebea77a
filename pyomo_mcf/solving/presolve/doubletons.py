"""Equalities of two variables, such as a converter's output = efficiency * input.

With a x + b z = r, the continuous variable z is replaced by (r - a x) / b in the other rows and in
the objective. Its own row stays as a row of x alone, with the bounds that z's allow. On the way
back that row's dual also takes up z's reduced cost.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_mcf.solving.long_fractions import scaled, short_bits
from pyomo_mcf.solving.presolve.step import Note, Step, all_but_cancel
from pyomo_mcf.solving.problem import Matrix, Problem
from solver_core.exact import (
    Array,
    Bounds,
    NumbersTooLong,
    Rationals,
    add,
    assemble,
    divided,
    integers,
    joined,
    magnitude,
    rescale,
    sums,
    take,
    times,
    widen,
)


def doubleton_equalities(problem: Problem) -> Step | None:
    """Substitute many at once, none of which replaces a variable that another keeps."""
    matrix = problem.matrix
    gone, kept = _choose(problem)
    if not len(gone):
        return None
    rows, columns, one = matrix.row[gone], matrix.column[gone], integers([matrix.denominator])
    pivot, bits = matrix.value[gone], short_bits(len(matrix.row))
    sides = problem.row_bounds[rows]
    # z = constant + slope * x
    constant = rescale(Rationals(sides.lower, sides.denominator), one, pivot, bits)
    slope = rescale(Rationals(-matrix.value[kept]), integers([1]), pivot, bits)

    entries, owner = matrix.entries_of(columns)
    entries, owner = entries[entries != gone[owner]], owner[entries != gone[owner]]
    stays = np.ones(matrix.columns, bool)
    stays[columns] = False
    moved = Rationals(
        times(matrix.value[entries], slope.numerators[owner]),
        matrix.denominator * slope.denominator,
    )
    row = np.append(matrix.row, matrix.row[entries])
    column = np.append(matrix.column, matrix.column[kept][owner])
    terms = joined(Rationals(matrix.value, matrix.denominator), moved)
    substituted = Matrix.summed(row, column, terms, matrix.rows, matrix.columns)
    if substituted.denominator.bit_length() > max(bits, matrix.denominator.bit_length()):
        raise NumbersTooLong  # as gains compound along a chain
    # From the kept variables to the replaced ones, without the constants.
    link = Matrix(
        np.arange(len(gone)),
        matrix.column[kept],
        slope.numerators,
        slope.denominator,
        len(gone),
        matrix.columns,
    )
    shift = matrix.dot(assemble(matrix.columns, (columns, constant)))
    own = sides.minus(problem.bounds[columns].times(pivot, matrix.denominator))
    order = np.arange(matrix.rows)
    order[rows] = matrix.rows + np.arange(len(rows))
    reduced = replace(
        problem,
        matrix=substituted,
        cost=add(problem.cost, link.transposed_dot(take(problem.cost, columns))),
        row_bounds=problem.row_bounds.minus(Bounds.between(shift, shift))
        .joined(own)[order]
        .lowest_terms(),
    ).restricted(np.ones(matrix.rows, bool), stays)

    def primal(x: Rationals, ray: bool) -> Rationals:
        z = link.dot(assemble(matrix.columns, (stays, x)))
        return assemble(matrix.columns, (stays, x), (columns, z if ray else add(z, constant)))

    def dual(y: Rationals, farkas: bool) -> Rationals:
        others = assemble(matrix.rows, (order < matrix.rows, take(y, order < matrix.rows)))
        rest = scaled(take(problem.reduced_costs(others, farkas, columns), columns), one, pivot)
        return add(y, assemble(matrix.rows, (rows, rest)))

    note = Note("substituted", len(gone), "variable", "by equalities of two variables")
    has_cancelled = _has_cancelled(row * matrix.columns + column, terms.numerators)
    return Step(reduced, replace(note, has_cancelled=has_cancelled), primal, dual)


def _has_cancelled(cell: Array, terms: Array) -> bool:
    if not all_but_cancel(1, magnitude(terms)):
        return False
    _, place, count = np.unique(cell, return_inverse=True, return_counts=True)
    place, terms = place[count[place] > 1], widen(terms[count[place] > 1])
    return bool(all_but_cancel(widen(sums(place, terms, len(count)))[place], terms).any())


def _choose(problem: Problem) -> tuple[Array, Array]:
    """For each chosen row, the entry of the variable to replace and that of the one to keep."""
    matrix = problem.matrix
    first = matrix.row_start[:-1][(matrix.row_sizes == 2) & problem.row_bounds.fixed()]
    pair = np.array([first, first + 1])
    # A short divisor lengthens the data least. Ties go by lot, so that a chain shortens quickly.
    size = abs(matrix.value[pair])
    divisor = divided(size, np.gcd(size, integers([matrix.denominator])))
    length = np.unique(divisor, return_inverse=True)[1].reshape(pair.shape)
    lot = np.random.default_rng(0).permutation(matrix.columns)
    allowed = ~problem.integer[matrix.column[pair]]
    if (allowed & (divisor == 1)).any():  # these go first, as the others may prove too long
        allowed &= divisor == 1
    demerit = np.where(allowed, length * matrix.columns + lot[matrix.column[pair]], np.inf)
    first, second_wins = first[allowed.any(axis=0)], (demerit[1] < demerit[0])[allowed.any(axis=0)]
    gone, kept = first + second_wins, first + ~second_wins
    once = np.unique(matrix.column[gone], return_index=True)[1]
    gone, kept = gone[once], kept[once]
    # Where one row replaces what another keeps, the row whose variable has the higher lot goes on.
    replaced, own = np.full(matrix.columns, -1), lot[matrix.column[gone]]
    replaced[matrix.column[gone]] = own
    rival = np.full(matrix.columns, -1)
    np.maximum.at(rival, matrix.column[kept], own)
    chosen = (own > replaced[matrix.column[kept]]) & (own > rival[matrix.column[gone]])
    return gone[chosen], kept[chosen]
