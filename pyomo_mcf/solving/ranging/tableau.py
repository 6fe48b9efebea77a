"""The rows and columns of a simplex tableau, in time that grows with their nonzeros alone.

The *quantities* are the columns x and then the rows r of a problem, tied by [A, -I] (x, r) = 0.
The basic ones follow from the others. A *rate* is how fast a basic quantity rises with another.
"""

from __future__ import annotations

from collections import defaultdict
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np
from sympy import QQ

from pyomo_mcf.solving.general.factor import Factor
from pyomo_mcf.solving.long_fractions import packed, quotients
from pyomo_mcf.solving.problem import Matrix
from solver_core.exact import Array, Rationals, integers, sums, times

Sparse = dict[int, Any]
Links = dict[int, list[tuple[int, Any]]]


class Tableau:
    def __init__(self, matrix: Matrix, first: Array, second: Array) -> None:
        """The basis takes all that it can from one mask, then from the other, and then rows."""
        own = np.arange(matrix.rows)
        row, quantity = np.append(matrix.row, own), np.append(matrix.column, matrix.columns + own)
        value = np.append(matrix.value, integers([-matrix.denominator]).repeat(matrix.rows))
        # Every entry is its numerator alone, which changes no rate.
        self._by_row = _Lines(row, quantity, value, matrix.rows)
        self._by_quantity = _Lines(quantity, row, value, len(first))

        offered = (first | second)[quantity]
        parts = row[offered], quantity[offered], quotients(value[offered], 1)
        entries = zip(*(part.tolist() for part in parts), strict=True)
        pivots = Factor(entries, lambda *_: None, set(np.flatnonzero(second).tolist())).pivots
        self._rows = [pivot.row for pivot in pivots]
        spare = np.setdiff1d(own, self._rows).tolist()
        self._rows += spare
        self.basic = [pivot.column for pivot in pivots] + [matrix.columns + i for i in spare]
        self._diagonal = [pivot.value for pivot in pivots] + [QQ(-matrix.denominator)] * len(spare)
        self.position = {q: k for k, q in enumerate(self.basic)}
        self._row_position = {i: k for k, i in enumerate(self._rows)}

        # The basis is L D U in the order of the pivots. Each triangle is kept by row and by column.
        self._down, self._left, self._right, self._up = (defaultdict(list) for _ in range(4))
        for k, pivot in enumerate(pivots):
            for i, multiple in pivot.multiples:
                self._down[k].append((self._row_position[i], multiple))
                self._left[self._row_position[i]].append((k, multiple))
            for q, entry in pivot.rest.items():
                if (later := self.position.get(q)) is not None:
                    self._right[k].append((later, share := entry / pivot.value))
                    self._up[later].append((k, share))

    def column(self, q: int) -> Sparse:
        """The rates of the basic quantities with `q`, which is not one of them."""
        rows, entries, _ = (part.tolist() for part in self._by_quantity.of(np.array([q])))
        right = {self._row_position[i]: -entry for i, entry in zip(rows, entries, strict=True)}
        solved = self._solve(right, self._down, self._up)
        return {self.basic[k]: rate for k, rate in solved.items()}

    def row(self, basic: int) -> tuple[Array, Rationals]:
        """The quantities that a basic one changes with, and its rates with them."""
        solved = self._solve({self.position[basic]: -1}, self._right, self._left)
        weights = packed(list(solved.values()))
        quantity, entry, line = self._by_row.of(np.array([self._rows[k] for k in solved]))
        others, place = np.unique(quantity, return_inverse=True)
        rates = sums(place, times(entry, weights.numerators[line]), len(others))
        kept = (rates != 0) & (others != basic)
        return others[kept], Rationals(rates[kept], weights.denominator)

    def _solve(self, right: Sparse, forward: Links, backward: Links) -> Sparse:
        half = {k: value / self._diagonal[k] for k, value in _sweep(right, forward, 1).items()}
        return _sweep(half, backward, -1)


class _Lines:
    """The entries of a matrix, by row or by column."""

    def __init__(self, line: Array, place: Array, value: Array, count: int) -> None:
        order = np.argsort(line, kind="stable")
        self._start = np.append(0, np.cumsum(np.bincount(line, minlength=count)))
        self._place, self._value = place[order], value[order]

    def of(self, lines: Array) -> tuple[Array, Array, Array]:
        """For each entry of these lines: its place, its value, and which of them it is in."""
        sizes = self._start[lines + 1] - self._start[lines]
        line = np.repeat(np.arange(len(lines)), sizes)
        entries = np.arange(len(line)) + (self._start[lines + 1] - np.cumsum(sizes))[line]
        return self._place[entries], self._value[entries], line


def _sweep(vector: Sparse, links: Links, way: int) -> Sparse:
    """Solve with a unit triangle, whose links all lead one way. `vector` is used up."""
    waiting, solved = [way * k for k in vector], {}
    heapify(waiting)
    while waiting:
        k = way * heappop(waiting)
        if value := vector[k]:
            solved[k] = value
            for other, entry in links.get(k, ()):
                if other in vector:
                    vector[other] -= entry * value
                else:
                    vector[other] = -entry * value
                    heappush(waiting, way * other)
    return solved
