"""Variables that one row defines, such as costs and totals, through any number of layers.

Let x appear in one row only, with coefficient a and cost c. If the row can rest on a bound b
without x ever leaving its own bounds, then it does: its dual is c / a, whose sign picks b, and
x = (b - the rest) / a. The row and x go, and the dual prices the rest of the row. That can leave
other variables in one row only, which are the next layer.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from sympy import QQ

from pyomo_mcf.solving.long_fractions import over_one_denominator, packed, short_bits
from pyomo_mcf.solving.presolve.activity import Activity
from pyomo_mcf.solving.presolve.step import Note, Step
from pyomo_mcf.solving.problem import Matrix, Problem
from solver_core.exact import (
    Array,
    Bounds,
    NumbersTooLong,
    Rationals,
    assemble,
    magnitude,
    negated,
    subtract,
    times,
)


def ratio(numerator: Any, denominator: Any) -> Any:
    """The quotient, as an int where it is whole: ints are quicker than elements of QQ."""
    value = QQ.one * numerator / denominator
    return int(value.numerator) if value.denominator == 1 else value


def implied_free(problem: Problem, box: Bounds, rows: Array | None = None) -> tuple[Array, Array]:
    """For each entry: does its variable keep its bounds while the row rests on its lower bound,
    and while it rests on its upper bound, wherever in the box the other variables are?

    Given a mask of `rows`, the answer is no in all the others.
    """
    wanted = np.ones(len(problem.matrix.row), bool) if rows is None else rows[problem.matrix.row]
    matrix, found = problem.matrix.only(wanted), np.zeros((2, len(wanted)), bool)
    others = Activity(matrix, box).others
    own = problem.bounds[matrix.column].times(matrix.value, matrix.denominator)
    for is_free, end in zip(found, problem.row_bounds.ends(), strict=True):
        side = Bounds.between(end, end)[matrix.row]
        is_free[wanted] = ~side.no_lower & side.minus(others).within(own)
    return found[0], found[1]


def defining_rows(problem: Problem, box: Bounds) -> Array:
    """The rows that may define a variable of the first layer."""
    matrix = problem.matrix
    is_alone = matrix.column_sizes[matrix.column] == 1
    if (rows := matrix.rows_holding(is_alone)).any():
        return matrix.rows_holding(np.logical_or(*implied_free(problem, box, rows)) & is_alone)
    return rows


def defined_variables(
    problem: Problem, box: Bounds | None = None, among: Array | None = None, relax: bool = False
) -> Step | None:
    """Substitute them out. A tighter `box` must follow from rows outside `among`.

    With `relax`, so are integer variables that may then turn out fractional.
    """
    matrix, box = problem.matrix, problem.bounds if box is None else box
    if not defining_rows(problem, box).any():
        return None
    at_lower, at_upper = implied_free(problem, box, among)
    allowed = _stays_whole(problem) | relax
    pivots, on_lower, duals = _peel(problem, at_lower & allowed, at_upper & allowed)
    if not len(pivots):
        return None

    rows, columns = matrix.row[pivots], matrix.column[pivots]
    kept_rows, kept_columns = np.ones(matrix.rows, bool), np.ones(matrix.columns, bool)
    kept_rows[rows] = kept_columns[columns] = False
    sides = problem.row_bounds[rows]
    resting = Rationals(np.where(on_lower, sides.lower, sides.upper), sides.denominator)
    cost = subtract(problem.cost, matrix.transposed_dot(assemble(matrix.rows, (rows, duals))))

    def primal(x: Rationals, ray: bool) -> Rationals:
        known = matrix.dot(assemble(matrix.columns, (kept_columns, x)), rows)
        rest = negated(known) if ray else subtract(assemble(matrix.rows, (rows, resting)), known)
        defined = _substitute(matrix, pivots, rest)
        return assemble(matrix.columns, (kept_columns, x), (columns, defined))

    def dual(y: Rationals, farkas: bool) -> Rationals:
        return assemble(matrix.rows, (kept_rows, y), *([] if farkas else [(rows, duals)]))

    return Step(
        replace(problem, cost=cost).restricted(kept_rows, kept_columns),
        Note("substituted", len(pivots), "defined variable"),
        primal,
        dual,
        defined=problem.column_ids[columns],
    )


def _stays_whole(problem: Problem) -> Array:
    """For each entry: is its variable continuous, or whole whenever the rest of its row is?"""
    matrix = problem.matrix
    integer = problem.integer[matrix.column]
    if not integer.any():
        return ~integer
    mixed = matrix.rows_holding(~integer)
    return ~integer | (
        ~mixed[matrix.row] & (abs(matrix.value) == matrix.row_divisors()[matrix.row])
    )


def _peel(problem: Problem, at_lower: Array, at_upper: Array) -> tuple[Array, Array, Rationals]:
    """The defining entries, outermost first; whether each row is on its lower bound; its dual."""
    matrix = problem.matrix
    candidate = np.zeros(matrix.columns, dtype=bool)
    candidate[matrix.column[at_lower | at_upper]] = True
    first_layer = np.flatnonzero(candidate & (matrix.column_sizes == 1))
    ready = first_layer[np.argsort(problem.integer[first_layer], kind="stable")].tolist()
    entries = np.flatnonzero(candidate[matrix.column] if ready else [])
    row, column, value, lower, upper = (
        part[entries].tolist()
        for part in (matrix.row, matrix.column, matrix.value, at_lower, at_upper)
    )
    start = np.searchsorted(matrix.row[entries], np.arange(matrix.rows + 1)).tolist()
    cost = times(problem.cost.numerators, matrix.denominator).tolist()
    remaining = matrix.column_sizes.tolist()
    # The sum of a column's remaining entries' positions is, in the end, the last one's position.
    positions = np.zeros(matrix.columns, dtype=np.int64)
    np.add.at(positions, matrix.column[entries], np.arange(len(entries)))
    last = positions.tolist()

    pivots, on_lower, duals = [], [], []
    longest = short_bits(matrix.columns) + magnitude(problem.cost.numerators).bit_length()
    for j in ready:  # grows as it goes
        if remaining[j] != 1:
            continue
        pivot = last[j]
        dual = ratio(cost[j], value[pivot])
        if not ((dual >= 0 and lower[pivot]) or (dual <= 0 and upper[pivot])):
            continue
        if max(abs(dual.numerator), dual.denominator) >> longest:
            raise NumbersTooLong  # as gains compound along a chain
        pivots.append(pivot)
        on_lower.append(dual >= 0 and lower[pivot])
        duals.append(dual)
        for k in range(start[row[pivot]], start[row[pivot] + 1]):
            other = column[k]
            cost[other] -= dual * value[k]
            remaining[other] -= 1
            last[other] -= k
            if remaining[other] == 1:
                ready.append(other)
    prices = over_one_denominator(duals, short_bits(matrix.columns))
    return (
        entries[pivots],
        np.array(on_lower),
        replace(prices, denominator=prices.denominator * problem.cost.denominator),
    )


def _substitute(matrix: Matrix, pivots: Array, rest: Rationals) -> Rationals:
    """The values of the pivots' variables, innermost first, when each row's share is `rest`."""
    order = np.full(matrix.columns, -1)
    order[matrix.column[pivots]] = np.arange(len(pivots))
    entries = np.flatnonzero(order[matrix.column] >= 0)
    which, value = order[matrix.column[entries]].tolist(), matrix.value[entries].tolist()
    rows = matrix.row[pivots]
    start, stop = (np.searchsorted(matrix.row[entries], rows + k).tolist() for k in (0, 1))
    share = times(rest.numerators[rows], matrix.denominator).tolist()
    coefficient = matrix.value[pivots].tolist()
    x: list[Any] = [0] * len(pivots)
    for p in reversed(range(len(pivots))):
        inner = sum(value[k] * x[which[k]] for k in range(start[p], stop[p]))
        x[p] = ratio(share[p] - inner, coefficient[p])
    values = packed(x)
    return replace(values, denominator=values.denominator * rest.denominator)
