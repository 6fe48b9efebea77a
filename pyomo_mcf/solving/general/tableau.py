"""The rows and columns of a simplex tableau, in time that grows with their nonzeros alone.

The *quantities* are the columns x and then the rows r of a problem, tied by [A, -I] (x, r) = 0.
The basic ones follow from the others. A *rate* is how fast a basic quantity rises with another.
A row whose own quantity is basic is *loose*: it is left out of the factor, and found by a product.

An exchange of two quantities keeps the factor, and records the column that entered. Later columns
and rows are corrected by those records, as in the product form of the inverse.
"""

from __future__ import annotations

from collections.abc import Collection
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sympy import QQ

from pyomo_mcf.solving.general.dense_core import Watch
from pyomo_mcf.solving.general.factor import Cancelling, ExactFactor, Sparse
from pyomo_mcf.solving.long_fractions import cleared, packed, quotients
from pyomo_mcf.solving.problem import Matrix
from solver_core.exact import Array, Rationals, integers, sums, take, times


class Line(NamedTuple):
    """The nonzeros of a row or a column."""

    places: Array
    rates: Rationals

    @classmethod
    def of(cls, sparse: Sparse) -> Line:
        return cls(np.fromiter(sparse, np.int64), cleared(packed(list(sparse.values()))))

    def only(self, kept: Array) -> Line:
        return Line(self.places[kept], take(self.rates, kept))

    def sparse(self) -> Sparse:
        values = quotients(self.rates.numerators, self.rates.denominator)
        return dict(zip(self.places.tolist(), values.tolist(), strict=True))


class Equations:
    """The entries of [A, -I], which all the tableaus of a matrix share."""

    def __init__(self, matrix: Matrix) -> None:
        self.rows, self.columns, own = matrix.rows, matrix.columns, np.arange(matrix.rows)
        self.row = np.append(matrix.row, own)
        self.quantity = np.append(matrix.column, matrix.columns + own)
        self.numerators = np.append(matrix.value, integers([-matrix.denominator]).repeat(len(own)))
        self.denominator = matrix.denominator

    @cached_property
    def _by_row(self) -> tuple[Array, Array]:
        return _grouped(self.row, self.rows)

    @cached_property
    def _by_quantity(self) -> tuple[Array, Array]:
        return _grouped(self.quantity, self.columns + self.rows)

    def times(self, moves: Line, wanted: Array | None = None) -> Line:
        """[A, -I] moves, in the `wanted` rows."""
        return self._product(moves, self._by_quantity, self.row, wanted)

    def weighted(self, weights: Sparse, wanted: Array | None = None) -> Line:
        """The weighted sum of the rows of [A, -I], in the `wanted` quantities."""
        return self._product(Line.of(weights), self._by_row, self.quantity, wanted)

    def _product(
        self, vector: Line, groups: tuple[Array, Array], target: Array, wanted: Array | None
    ) -> Line:
        order, start = groups
        sizes = start[vector.places + 1] - start[vector.places]
        owner = np.repeat(np.arange(len(sizes)), sizes)
        entries = order[np.arange(len(owner)) + (start[vector.places + 1] - sizes.cumsum())[owner]]
        if wanted is not None:
            kept = wanted[target[entries]]
            entries, owner = entries[kept], owner[kept]
        places, place = np.unique(target[entries], return_inverse=True)
        terms = times(self.numerators[entries], vector.rates.numerators[owner])
        total = sums(place, terms, len(places))
        denominator = self.denominator * vector.rates.denominator
        return Line(places, Rationals(total, denominator)).only(total != 0)


class Tableau:
    def __init__(
        self,
        equations: Equations,
        offered: Array,
        watch: Watch = lambda *_: None,
        reserves: Collection[int] = (),
        noise: Cancelling | None = None,
    ) -> None:
        """The basis takes all that it can of the `offered` quantities and then of the `reserves`.

        Rows make up the rest.
        """
        self._equations, columns = equations, equations.columns
        entering = offered.copy()
        entering[list(reserves)] = True
        inside = entering[equations.quantity] & ~offered[columns + equations.row]
        values = quotients(equations.numerators[inside], equations.denominator)
        parts = equations.row[inside], equations.quantity[inside], values
        entries = zip(*(part.tolist() for part in parts), strict=True)
        self.factor = ExactFactor(entries, watch, reserves, noise)
        self._loose = np.ones(equations.rows, bool)
        self._loose[self.factor.rows] = False
        self.basic = np.append(np.zeros(columns, bool), self._loose)
        self.basic[self.factor.columns] = True
        self._resting = ~self.basic  # before any exchange
        self._exchanges: list[tuple[int, Sparse]] = []  # who left, and the column scaled to it

    def copy(self) -> Tableau:
        """One whose exchanges leave this one as it is."""
        other = copy(self)
        other.basic, other._exchanges = self.basic.copy(), list(self._exchanges)
        return other

    def column(self, q: int) -> Sparse:
        """The rates of the basic quantities with `q`, which rests. It has the rate 1 itself."""
        left = [k for k, (leaving, _) in enumerate(self._exchanges) if leaving == q]
        if left:
            rates = dict(self._exchanges[left[-1]][1])
        else:
            rates = {p: rate for part in self.first_column(q) for p, rate in part.sparse().items()}
        for leaving, other in self._exchanges[left[-1] + 1 if left else 0 :]:
            if share := rates.get(leaving):
                for p, rate in other.items():
                    rates[p] = rates.get(p, 0) - share * rate
        return {p: rate for p, rate in rates.items() if rate}

    def row(self, basic: int) -> Line:
        """The resting quantities that a basic one changes with, and its rates with them."""
        weights, direct = {basic: QQ.one}, {}
        for leaving, other in reversed(self._exchanges):
            if share := sum(weight * other[p] for p, weight in weights.items() if p in other):
                weights[leaving] = weights.get(leaving, 0) - share
                direct[leaving] = share
        line = self._first_rates({p: w for p, w in weights.items() if not self._resting[p]})
        if not self._exchanges:
            return line
        rates = line.sparse()
        for p, weight in [*direct.items(), *(w for w in weights.items() if self._resting[w[0]])]:
            rates[p] = rates.get(p, 0) + weight
        return Line.of({p: rate for p, rate in rates.items() if rate})

    def exchange(self, entering: int, leaving: int, column: Sparse) -> None:
        self._exchanges.append((leaving, {p: rate / column[leaving] for p, rate in column.items()}))
        self.basic[entering], self.basic[leaving] = True, False

    def first_column(self, q: int) -> tuple[Line, Line]:
        """A column before any exchange, in two parts, of which the second is the loose rows'."""
        equations, own = self._equations, Line.of({q: QQ.one})
        right = equations.times(own, ~self._loose).sparse()
        inner = Line.of({q: QQ.one} | self.factor.solve({i: -v for i, v in right.items()}))
        rows, rates = equations.times(inner, self._loose)
        return inner, Line(equations.columns + rows, rates)

    def _first_rates(self, weights: Sparse) -> Line:
        """Of a weighted sum of basic quantities, before any exchange."""
        equations, columns = self._equations, self._equations.columns
        y = {
            p - columns: w for p, w in weights.items() if p >= columns and self._loose[p - columns]
        }
        right = equations.weighted(y, ~self._resting).sparse() if y else {}
        right = {p: -weights.get(p, 0) - right.get(p, 0) for p in {*weights, *right}}
        return equations.weighted(y | self.factor.solve_transposed(right), self._resting)


def _grouped(line: Array, count: int) -> tuple[Array, Array]:
    """The entries in order of their lines, and where each line starts."""
    sizes = np.bincount(line, minlength=count)
    return np.argsort(line, kind="stable"), np.append(0, np.cumsum(sizes))
