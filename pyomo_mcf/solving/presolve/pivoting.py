"""Gaussian pivots, for a network that shows only in combinations of the equality rows.

A pivot solves a row for one of its variables, so the two change places: the row's value becomes a
variable, and the variable a row. An equality row thus becomes a fixed variable, and a free variable
a redundant row, and the other reductions remove both. Whether what remains is a network does not
depend on which pivots were chosen. Rows fill in, so this is the last resort.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from pyomo_mcf.solving.blocks import Blocks
from pyomo_mcf.solving.long_fractions import over_one_denominator, quotients
from pyomo_mcf.solving.presolve.defined import implied_free, ratio
from pyomo_mcf.solving.presolve.step import Note, Step, all_but_cancel
from pyomo_mcf.solving.problem import Matrix, Problem
from solver_core.exact import (
    Array,
    Bounds,
    Rationals,
    assemble,
    divided,
    multiples,
    take,
)
from solver_core.run import Deadline

# The limits for one block.
MAX_ENTRIES = 30_000
MAX_UPDATES = 1_000_000  # of whole numbers; one of fractions counts as _FRACTION_COST
_FRACTION_COST, _SHORT_BITS = 20, 256  # Longer fractions cost as the square of their length.
# In a network the entries stay products of a few scales. Longer ones show that it is none.
_MAX_ENTRY_BITS, _MAX_MATRIX_BITS = 1024, 2**27


class _Tableau:
    """Sparse rows, the last of which is the objective, and which element each row or column is.

    Elements number the problem's columns and then its rows.
    """

    def __init__(self, problem: Problem) -> None:
        matrix = problem.matrix
        self.rows: list[dict[int, Any]] = [{} for _ in range(matrix.rows + 1)]
        self.holders: list[set[int]] = [set() for _ in range(matrix.columns)]
        values = _numbers(matrix.value, matrix.denominator)
        entries = zip(matrix.row.tolist(), matrix.column.tolist(), values, strict=True)
        costs = (
            (matrix.rows, j, c)
            for j, c in enumerate(_numbers(problem.cost.numerators, problem.cost.denominator))
            if c
        )
        for i, j, value in chain(entries, costs):
            self.rows[i][j] = value
            self.holders[j].add(i)
        self.has_cancelled = False
        self.column_element = np.arange(matrix.columns)
        self.row_element = matrix.columns + np.arange(matrix.rows)

    def pivot(self, i: int, j: int) -> int:
        """Return the work done, or all that is allowed if the numbers show it to be in vain."""
        pivot = self.rows[i][j]
        solved = {k: ratio(-value, pivot) for k, value in self.rows[i].items()}
        solved[j] = ratio(1, pivot)
        whole = all(type(value) is int for value in solved.values())
        bits = max(max(abs(v.numerator), v.denominator) for v in solved.values()).bit_length()
        if bits > _MAX_ENTRY_BITS:
            return MAX_UPDATES + 1
        self.rows[i], work = solved, 0
        for other in self.holders[j] - {i}:
            row = self.rows[other]
            factor = row.pop(j)
            work += len(solved) * (1 if whole and type(factor) is int else _FRACTION_COST)
            for k, value in solved.items():
                before = row.get(k, 0)
                if total := before + factor * value:
                    if before and type(total) is not int and other < len(self.rows) - 1:
                        self.has_cancelled |= all_but_cancel(total, before)
                    row[k] = total
                    self.holders[k].add(other)
                else:
                    del row[k]
                    self.holders[k].remove(other)
        self.row_element[i], self.column_element[j] = self.column_element[j], self.row_element[i]
        return work * (1 + (bits // _SHORT_BITS) ** 2)

    def matrix(self) -> Matrix:
        rows = self.rows[:-1]
        entries = [value for row in rows for value in row.values()]
        values = over_one_denominator(entries, _MAX_MATRIX_BITS // len(entries))
        return Matrix(
            np.repeat(np.arange(len(rows)), [len(row) for row in rows]),
            np.fromiter(chain.from_iterable(rows), np.int64),
            values.numerators,
            values.denominator,
            len(rows),
            len(self.holders),
        )

    def cost(self) -> Rationals:
        cost = [self.rows[-1].get(j, 0) for j in range(len(self.holders))]
        return over_one_denominator(cost, _MAX_MATRIX_BITS // len(cost))


def _numbers(numerators: Array, denominator: int) -> list[Any]:
    """Ints where they are whole, as `ratio` gives them."""
    whole = multiples(numerators, denominator)
    return np.where(
        whole, divided(numerators, denominator), quotients(numerators, denominator)
    ).tolist()


def _without_implied_bounds(problem: Problem) -> Problem:
    """Free the variables whose bounds an equality implies, but never on each other's word."""
    matrix, bounds = problem.matrix, problem.bounds
    implied = implied_free(problem, bounds)[0] & problem.row_bounds.fixed()[matrix.row]
    entries = np.flatnonzero(implied & ~bounds.free()[matrix.column])
    freed, relied_on = np.zeros((2, matrix.columns), dtype=bool)
    for i, j in zip(matrix.row[entries].tolist(), matrix.column[entries].tolist(), strict=True):
        row = matrix.column[matrix.row_start[i] : matrix.row_start[i + 1]]
        if not freed[j] and not (relied_on[j] and freed[row].any()):
            relied_on[row] = freed[j] = True
    lower, upper = np.where(freed, 0, bounds.lower), np.where(freed, 0, bounds.upper)
    absent = bounds.no_lower | freed, bounds.no_upper | freed
    return replace(problem, bounds=Bounds(lower, upper, *absent, bounds.denominator))


def _eliminate(
    problem: Problem, only_free: bool, blocks: Blocks, allowed: list[int], deadline: Deadline
) -> _Tableau | None:
    """Pivot on free variables and equalities; with `only_free`, on free continuous variables.

    `allowed` is the work left to each block, and ends negative for those that ran out.
    """
    matrix, tableau = problem.matrix, _Tableau(problem)
    equality, free = problem.row_bounds.fixed(), problem.bounds.free()
    free = free & ~problem.integer if only_free else free
    integer = problem.integer.tolist()
    open_rows, open_columns = set(range(matrix.rows)), set(range(matrix.columns))

    block, changed = blocks.of_row.tolist(), set[int]()

    def pivot(i: int, j: int) -> None:
        if allowed[block[i]] >= 0:
            deadline.check()
            open_rows.remove(i)
            open_columns.remove(j)
            allowed[block[i]] -= tableau.pivot(i, j)
            changed.add(block[i])

    by_size = np.argsort(matrix.row_sizes, kind="stable")
    for i in by_size[equality[by_size]].tolist():
        choices = [
            (not free[j], integer[j], len(tableau.holders[j]), j)
            for j in tableau.rows[i].keys() & open_columns
            if free[j] or not only_free
        ]
        if choices:
            pivot(i, min(choices)[-1])
    for j in sorted(open_columns.intersection(np.flatnonzero(free).tolist())):
        rows = [(len(tableau.rows[i]), i) for i in tableau.holders[j] & open_rows]
        if rows:
            pivot(min(rows)[-1], j)
    return tableau if any(allowed[each] >= 0 for each in changed) else None


def pivots(problem: Problem, only_free: bool, deadline: Deadline) -> Iterator[Step]:
    """A step that notes the blocks which are past a limit, and one that pivots in the others."""
    matrix, equality = problem.matrix, problem.row_bounds.fixed()
    free = problem.bounds.free() & (matrix.column_sizes > 0)
    blocks = matrix.blocks
    wanted = blocks.holding(free) | (
        np.bincount(blocks.of_row[equality], minlength=blocks.count) > 0
    )
    small = np.bincount(blocks.of_row[matrix.row], minlength=blocks.count) <= MAX_ENTRIES
    allowed, tableau = np.where(small, MAX_UPDATES, -1).tolist(), None
    if (wanted & small).any():
        freed = _without_implied_bounds(problem)
        if not only_free or (freed.bounds.free() & ~freed.integer).any():
            tableau = _eliminate(freed, only_free, blocks, allowed, deadline)
    for count, ending in (
        ((wanted & ~small).sum(), f"of over {MAX_ENTRIES:,} nonzeros"),
        ((small & (np.array(allowed) < 0)).sum(), "whose entries grew too many or too long"),
    ):
        if count:
            yield Step(
                problem, Note("gave up pivoting in", int(count), "block", ending, is_limit=True)
            )
    if tableau:
        yield _pivoted(freed, tableau)


def _pivoted(problem: Problem, tableau: _Tableau) -> Step:
    rows, columns = problem.matrix.rows, problem.matrix.columns
    row_element, column_element = tableau.row_element, tableau.column_element
    matrix, cost = tableau.matrix(), tableau.cost()
    bounds = problem.bounds.joined(problem.row_bounds)
    ids = np.concatenate((problem.column_ids, problem.row_ids))
    integer = np.concatenate((problem.integer, np.zeros(rows, dtype=bool)))

    def by_element(of_columns: Rationals, of_rows: Rationals) -> Rationals:
        return assemble(columns + rows, (column_element, of_columns), (row_element, of_rows))

    def primal(x: Rationals, ray: bool) -> Rationals:
        return take(by_element(x, matrix.dot(x)), np.arange(columns))

    def dual(y: Rationals, farkas: bool) -> Rationals:
        return take(by_element(reduced.reduced_costs(y, farkas), y), columns + np.arange(rows))

    reduced = Problem(
        matrix,
        cost,
        bounds[column_element],
        bounds[row_element],
        integer[column_element],
        ids[column_element],
        ids[row_element],
    )
    note = Note("solved", int((row_element < columns).sum()), "row", "for a variable, by pivoting")
    return Step(reduced, replace(note, has_cancelled=tableau.has_cancelled), primal, dual)
