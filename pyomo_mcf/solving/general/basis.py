"""A basis of a problem, with its exact primal and dual solutions.

The *quantities* are the columns x and then the rows r, tied by A x - r = 0. Each has a *place*: it
is basic, or rests on a bound, or rests at zero between them. The resting ones determine the
basic ones. Under a dual y, a column's reduced cost is cost - A'y and a row's is its cost plus y,
and those of the basic quantities are zero.

A *fault* keeps a basis from being optimal. It is how far a quantity lies beyond a bound or, if none
does, a reduced cost that would draw one from its place. A *size* is a logarithm to base 2, because
exact values can be far beyond the range of floats.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyomo_mcf.errors import LimitError
from pyomo_mcf.solving.general.factor import Sparse
from pyomo_mcf.solving.general.tableau import Equations, Line, Tableau
from pyomo_mcf.solving.long_fractions import cleared, log_sizes, packed
from pyomo_mcf.solving.problem import Answer, Problem
from solver_core.exact import (
    Array,
    Rationals,
    add,
    assemble,
    joined,
    lowest_terms,
    negated,
    subtract,
    take,
    zeros,
)
from solver_core.run import Deadline
from verification.io import MAX_VECTOR_DIGITS

LOWER, BASIC, UPPER, ZERO = range(4)  # as HiGHS numbers them

MAX_DIGITS = 100_000  # of one denominator, as in a certificate's file
EASY = 20  # A floating-point solver copes with numbers whose size is within this of zero.


def unproven(cause: str) -> LimitError:
    return LimitError(
        f"fastmcf could not prove an answer for the part that is not a network: {cause}."
    )


class Start(NamedTuple):
    place: Array
    prices: Rationals  # of the rows, as in `Quantities`
    is_feasible: bool = False  # as far as floats can tell


class Quantities:
    """A problem, with its columns and then its rows in one list."""

    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self.problem, self.deadline = problem, deadline
        self.matrix = matrix = problem.matrix
        self.size = matrix.columns + matrix.rows
        self.equations = Equations(matrix)
        self.bounds = bounds = problem.bounds.joined(problem.row_bounds)
        self.fixed = bounds.fixed()
        self.digits = 0.0  # in the present solution, as estimated from samples
        self.prices = zeros(matrix.rows)  # This is the dual of each row that is basic.

    def keep_prices(self, prices: Rationals) -> None:
        """Only an equality can have a price while it is basic."""
        is_equality = self.fixed[self.matrix.columns :]
        self.prices = lowest_terms(prices.numerators * is_equality, prices.denominator)

    @cached_property
    def cost(self) -> Rationals:
        return joined(self.problem.cost, zeros(self.matrix.rows))

    @cached_property
    def entry_sizes(self) -> Array:
        return log_sizes(Rationals(self.matrix.value, self.matrix.denominator))

    @cached_property
    def units(self) -> Array:
        """The size of each quantity's unit."""
        matrix = self.matrix
        return easy_units(matrix.row, matrix.column, self.entry_sizes, matrix.rows, matrix.columns)

    def slack_basis(self) -> Array:
        return np.repeat([ZERO, BASIC], [self.matrix.columns, self.matrix.rows])

    def watch(self, number: Any, entries: int) -> None:
        self.deadline.check()
        digits = number.denominator.bit_length() * 0.3
        self.digits += digits * entries
        if digits > MAX_DIGITS or self.digits > MAX_VECTOR_DIGITS:
            raise unproven(
                f"its exact solution passes the limit of {MAX_DIGITS:,} digits in a denominator, "
                f"or of {MAX_VECTOR_DIGITS:,} in all"
            )


class Basis:
    def __init__(self, quantities: Quantities, place: Array) -> None:
        """Any places will do: those of a basis that is singular are mended."""
        self.quantities, bounds, quantities.digits = quantities, quantities.bounds, 0
        self.tableau = Tableau(quantities.equations, place == BASIC, quantities.watch)
        self.basic = basic = self.tableau.basic
        at_upper = ~bounds.no_upper & ((place == UPPER) | bounds.no_lower)
        is_inside = (bounds.no_lower | (bounds.lower < 0)) & (bounds.no_upper | (bounds.upper > 0))
        at_zero = bounds.free() | (is_inside & (place == ZERO))
        self.place = np.select([basic, at_zero, at_upper], [BASIC, ZERO, UPPER], LOWER)

    def levels(self, resting: Rationals) -> tuple[Rationals, Rationals]:
        """Given the quantities that rest, and zero for the others: the columns, and all."""
        matrix = self.quantities.matrix
        x, rows = take(resting, slice(matrix.columns)), take(resting, slice(matrix.columns, None))
        loose = self.basic[matrix.columns :]
        right = _sparse(subtract(rows, matrix.dot(x)), ~loose)
        x = add(x, _dense(self.tableau.factor.solve(right), matrix.columns))
        quick = cleared(x)
        return x, joined(quick, add(rows, matrix.dot(quick, np.flatnonzero(loose))))

    def prices(self, cost: Rationals) -> tuple[Rationals, Rationals]:
        """The dual, and every quantity's reduced cost."""
        matrix = self.quantities.matrix
        own, of_rows = take(cost, slice(matrix.columns)), take(cost, slice(matrix.columns, None))
        inside, loose = np.split(self.basic, [matrix.columns])
        y = assemble(matrix.rows, (loose, negated(take(of_rows, loose))))
        right = _sparse(subtract(own, matrix.transposed_dot(y)), inside)
        y = add(y, _dense(self.tableau.factor.solve_transposed(right), matrix.rows))
        quick, outside = cleared(y), replace(own, numerators=own.numerators * ~inside)
        reduced = subtract(outside, matrix.transposed_dot(quick, np.flatnonzero(~inside)))
        return y, joined(reduced, add(of_rows, quick))

    @cached_property
    def primal(self) -> tuple[Rationals, Rationals]:
        bounds = self.quantities.bounds
        ends = bounds.lower * (self.place == LOWER) + bounds.upper * (self.place == UPPER)
        return self.levels(Rationals(ends, bounds.denominator))

    @cached_property
    def dual(self) -> tuple[Rationals, Rationals]:
        return self.prices(joined(self.quantities.problem.cost, negated(self.quantities.prices)))

    @cached_property
    def room(self) -> tuple[Rationals, Rationals]:
        """Each quantity's lower bound less its level, and its upper bound less its level."""
        lower, upper = (subtract(end, self.primal[1]) for end in self.quantities.bounds.ends())
        return lower, upper

    @cached_property
    def breach(self) -> Array:
        """-1 where a quantity is below its lower bound, +1 where above its upper, and else 0."""
        (below, above), bounds = self.room, self.quantities.bounds
        high, low = (
            (above.numerators < 0) & ~bounds.no_upper,
            (below.numerators > 0) & ~bounds.no_lower,
        )
        return high.astype(np.int64) - low

    @cached_property
    def improving(self) -> Array:
        """A mask of the quantities that would lower the cost by leaving their places."""
        reduced = self.dual[1].numerators
        rising, falling = (
            (reduced < 0) & (self.place != UPPER),
            (reduced > 0) & (self.place != LOWER),
        )
        return (rising | falling) & ~self.quantities.fixed

    @property
    def is_feasible(self) -> bool:
        return not self.breach.any()

    @cached_property
    def faults(self) -> Array:
        """The size of each quantity's fault."""
        sizes = np.full(self.quantities.size, -np.inf)
        parts = zip(self.room, (self.breach < 0, self.breach > 0), strict=True)
        for values, faulty in [(self.dual[1], self.improving)] if self.is_feasible else parts:
            sizes[faulty] = log_sizes(take(values, faulty))
        return sizes

    def worst_fault(self, units: Array) -> tuple[int, float]:
        """Its quantity, and its size in these units."""
        sizes = self.faults + units if self.is_feasible else self.faults - units
        return int(sizes.argmax()), float(sizes.max())

    def optimum(self) -> Answer | None:
        if self.is_feasible and not self.improving.any():
            return Answer("optimal", self.primal[0], self.dual[0])
        return None


def _sparse(values: Rationals, wanted: Array) -> Sparse:
    return Line(np.arange(len(values)), values).only(wanted & (values.numerators != 0)).sparse()


def _dense(values: Sparse, size: int) -> Rationals:
    return assemble(size, (np.fromiter(values, np.int64), packed(list(values.values()))))


def easy_units(row: Array, column: Array, size: Array, rows: int, columns: int) -> Array:
    """For the columns and then the rows: units in which no line's largest entry is far from 1."""
    of_row = _if_extreme(row, size, rows)
    return np.append(-_if_extreme(column, size - of_row[row], columns), of_row)


def _if_extreme(line: Array, size: Array, count: int) -> Array:
    """The size of each line's largest entry, or zero where floats cope with that."""
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, line, size)
    return np.where(np.isfinite(largest) & (abs(largest) > EASY), largest.round(), 0)
