"""Sparse Gaussian elimination in exact fractions, and solves whose time grows with their nonzeros.

Any nonzero is a safe pivot, so the order serves sparsity alone: the shortest column or row goes
first. Most of a basis is triangular, and is eliminated in that order with no arithmetic at all.
Once even the shortest line is long, the rest falls into dense cores, which have a quicker method.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np
from sympy import QQ

from pyomo_mcf.solving.blocks import Blocks
from pyomo_mcf.solving.general.dense_core import MAX_SIZE, DenseCore, Watch, cleared

Sparse = dict[int, Any]
Links = list[list[tuple[int, Any]]]  # for each pivot: the others that it changes, and by how much

_WATCH_EVERY = 64
# What is left is dense if it has so many rows, and no line is shorter than this or than this share.
_DENSE_SIZE, _DENSE_LENGTH, _DENSE_SHARE = 10, 4, 1 / 100


@dataclass
class Cancelling:
    """In these rows, an entry that elimination shrinks to this share of itself is float noise."""

    rows: set[int]
    share: Any
    met: bool = False


class ExactFactor:
    """Of the largest nonsingular part of a matrix, whose `rows` and `columns` it lists in pairs."""

    def __init__(
        self,
        entries: Iterable[tuple[int, int, Any]],
        watch: Watch,
        reserves: Container[int] = (),
        noise: Cancelling | None = None,
    ) -> None:
        """A column among the `reserves` gets a pivot only in a row where no other can.

        Noise is dropped, and so is never a pivot. If any was met, the solves are not exact.
        """
        self._watch, self._noise = watch, noise
        self.rows: list[int] = []
        self.columns: list[int] = []
        # For each sparse pivot: itself, the rest of its row, and the multiples taken of that row.
        self._diagonal: list[Any] = []
        self._rests: list[Sparse] = []
        self._multiples: list[Sparse] = []
        self._cores: list[tuple[range, DenseCore]] = []  # each with the places of its pivots
        self._open_rows: dict[int, Sparse] = defaultdict(dict)
        self._open_columns: dict[int, set[int]] = defaultdict(set)
        rows, columns = self._open_rows, self._open_columns
        for i, j, value in entries:
            rows[i][j] = value
            columns[j].add(i)
        # Column j waits as j and row i as ~i. A line whose length has changed waits again. Most
        # lines end with a single entry, and then they wait on a stack, which is quicker.
        self._waiting = [(len(line), j) for j, line in columns.items()]
        self._waiting += [(len(line), ~i) for i, line in rows.items()]
        self._single: list[int] = []
        heapify(self._waiting)
        may_lift = True
        while columns and (self._single or self._waiting):
            length, key = (1, self._single.pop()) if self._single else heappop(self._waiting)
            line = columns.get(key) if key >= 0 else rows.get(~key)
            if not line or len(line) != length:
                continue
            if may_lift and length > 1 and self._is_dense(length):
                may_lift = False
                if self._take_cores():
                    break
            if key < 0:
                self._eliminate(~key, min(line, key=lambda j: (j in reserves, len(columns[j]))))
            elif key not in reserves:
                self._eliminate(min(line, key=lambda i: len(rows[i])), key)
        self._row_place = {i: k for k, i in enumerate(self.rows)}
        self._column_place = {j: k for k, j in enumerate(self.columns)}

    def _is_dense(self, shortest: int) -> bool:
        size = len(self._open_rows)
        is_square = _DENSE_SIZE <= size == len(self._open_columns)
        return is_square and shortest >= max(_DENSE_LENGTH, _DENSE_SHARE * min(size, MAX_SIZE))

    def _take_cores(self) -> bool:
        """All the independent parts of what is left, or else none."""
        rows, columns = np.array(list(self._open_rows)), np.array(list(self._open_columns))
        lines, place = self._open_rows.values(), {j: k for k, j in enumerate(self._open_columns)}
        row = np.repeat(np.arange(len(rows)), [len(line) for line in lines])
        column = np.array([place[j] for line in lines for j in line])
        blocks, cores = Blocks.of(row, column, len(rows), len(columns)), []
        for block in range(blocks.count):
            own = rows[blocks.of_row == block].tolist(), columns[blocks.of_column == block].tolist()
            if not len(own[0]) == len(own[1]) <= MAX_SIZE:
                return False
            place = {j: k for k, j in enumerate(own[1])}
            dense = [{place[j]: value for j, value in self._open_rows[i].items()} for i in own[0]]
            if not (
                core := DenseCore.of(
                    dense, self._watch, float(self._noise.share) if self._noise else 0
                )
            ):
                return False
            cores.append((*own, core))
        for own_rows, own_columns, core in cores:
            self._cores.append((range(len(self.rows), len(self.rows) + len(own_rows)), core))
            self.rows += own_rows
            self.columns += own_columns
        return True

    def _eliminate(self, i: int, j: int) -> None:
        rows, columns, noise = self._open_rows, self._open_columns, self._noise
        rest, others, multiples = rows.pop(i), columns.pop(j), {}
        pivot = rest.pop(j)
        others.remove(i)
        if (rest and others) or not len(self.rows) % _WATCH_EVERY:
            self._watch(pivot, 0)
        if noise and i in noise.rows:
            noise.rows |= others
        for other in others:
            row = rows[other]
            multiple = multiples[other] = row.pop(j) / pivot
            is_noisy = noise is not None and other in noise.rows
            for k, value in rest.items():
                entry = row.get(k, 0) - multiple * value
                if is_noisy and noise and 0 < abs(entry) <= noise.share * abs(row.get(k, 0)):
                    entry, noise.met = 0, True
                if entry:
                    row[k] = entry
                    columns[k].add(other)
                else:
                    del row[k]
                    columns[k].remove(other)
            self._wait(~other, len(row))
        for k in rest:
            columns[k].remove(i)
            self._wait(k, len(columns[k]))
        self.rows.append(i)
        self.columns.append(j)
        self._diagonal.append(pivot)
        self._rests.append(rest)
        self._multiples.append(multiples)

    def _wait(self, key: int, length: int) -> None:
        if length == 1:
            self._single.append(key)
        elif length:
            heappush(self._waiting, (length, key))

    @cached_property
    def _lower(self) -> tuple[Links, Links]:
        return _both_ways(self._multiples, self._row_place)

    @cached_property
    def _upper(self) -> tuple[Links, Links]:
        return _both_ways(self._rests, self._column_place)

    def solve(self, right: Sparse) -> Sparse:
        """The x with B x = right. Rows with no pivot are left out."""
        vector = {k: value for i, value in right.items() if (k := self._row_place.get(i, -1)) >= 0}
        self._sweep(vector, self._lower[0], 1, divide=False)
        self._solve_cores(vector, self._upper[1], transposed=False)
        self._sweep(vector, self._upper[1], -1, divide=True)
        return {self.columns[k]: value for k, value in vector.items() if value}

    def solve_transposed(self, right: Sparse) -> Sparse:
        """The y with B' y = right. Columns with no pivot are left out."""
        place = self._column_place
        vector = {k: value for j, value in right.items() if (k := place.get(j, -1)) >= 0}
        self._sweep(vector, self._upper[0], 1, divide=True)
        self._solve_cores(vector, self._lower[1], transposed=True)
        self._sweep(vector, self._lower[1], -1, divide=False)
        return {self.rows[k]: value for k, value in vector.items() if value}

    def _sweep(self, vector: Sparse, links: Links, way: int, divide: bool) -> None:
        """Solve in place with a triangle of the sparse pivots, whose links all lead one way."""
        diagonal, count = self._diagonal, 0
        sparse = len(diagonal)
        waiting = [way * k for k in vector if k < sparse]
        heapify(waiting)
        while waiting:
            k = way * heappop(waiting)
            if not (value := vector[k]):
                continue
            if divide:
                value = vector[k] = value / diagonal[k]
            if not count % _WATCH_EVERY:
                self._watch(value, _WATCH_EVERY * (way < 0))
            count += 1
            for other, entry in links[k]:
                if other in vector:
                    vector[other] -= entry * value
                else:
                    vector[other] = -entry * value
                    if other < sparse:
                        heappush(waiting, way * other)

    def _solve_cores(self, vector: Sparse, back: Links, transposed: bool) -> None:
        for places, core in self._cores:
            if not any(right := [vector.get(k, 0) for k in places]):
                continue
            inner = core.solve_transposed(right) if transposed else core.solve(right)
            vector.update(zip(places, inner, strict=True))
            # A core's values share a long denominator, and sums without it need no long gcd.
            denominator, numerators = cleared(inner)
            totals: Sparse = defaultdict(lambda: QQ.zero)
            for k, numerator in zip(places, numerators, strict=True):
                for other, entry in back[k]:
                    totals[other] += entry * numerator
            for other, total in totals.items():
                vector[other] = vector.get(other, 0) - total / denominator


def _both_ways(lines: list[Sparse], place: dict[int, int]) -> tuple[Links, Links]:
    """A triangle's links from each pivot to later ones, and from each to earlier ones."""
    later: Links = [
        [(place[key], value) for key, value in line.items() if key in place] for line in lines
    ]
    earlier: Links = [[] for _ in place]
    for k, line in enumerate(later):
        for other, value in line:
            earlier[other].append((k, value))
    return later, earlier
