"""Sparse Gaussian elimination in exact fractions.

Any nonzero is a safe pivot, so the order serves sparsity alone: the shortest column or row goes
first. Most of a basis is triangular, and is eliminated in that order with no arithmetic at all.
Once even the shortest line is long, the rest is a dense core, which has a quicker method.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

from pyomo_mcf.solving.general.dense_core import MAX_SIZE, DenseCore, Watch

_WATCH_EVERY = 64
# What is left is dense if it has so many rows, and no line is shorter than this or than this share.
_DENSE_SIZE, _DENSE_LENGTH, _DENSE_SHARE = 20, 4, 1 / 100


class _Pivot(NamedTuple):
    row: int
    column: int
    value: Any
    rest: dict[int, Any]  # the other entries of its row, by column
    multiples: list[tuple[int, Any]]  # of its row, that were taken from other rows


class Factor:
    """Of the largest nonsingular part of a matrix, whose rows and columns `pivots` lists."""

    def __init__(
        self, entries: Iterable[tuple[int, int, Any]], watch: Watch, reserves: Container[int] = ()
    ) -> None:
        """A column among the `reserves` gets a pivot only in a row where no other can."""
        self._sparse: list[_Pivot] = []
        self._core: DenseCore | None = None
        self._watch = watch
        self._rows: dict[int, dict[int, Any]] = defaultdict(dict)
        self._columns: dict[int, set[int]] = defaultdict(set)
        for i, j, value in entries:
            self._rows[i][j] = value
            self._columns[j].add(i)
        rows, columns = self._rows, self._columns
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
                dense = [[row.get(j, 0) for j in columns] for row in rows.values()]
                if core := DenseCore.of(dense, watch):
                    self._core = core
                    break
            if key < 0:
                self._eliminate(~key, min(line, key=lambda j: (j in reserves, len(columns[j]))))
            elif key not in reserves:
                self._eliminate(min(line, key=lambda i: len(rows[i])), key)
        paired = zip(rows, columns, strict=True) if self._core else ()
        self.pivots = self._sparse + [_Pivot(i, j, None, {}, []) for i, j in paired]

    def _is_dense(self, shortest: int) -> bool:
        size = len(self._rows)
        is_square = _DENSE_SIZE <= size == len(self._columns) <= MAX_SIZE
        return is_square and shortest >= max(_DENSE_LENGTH, _DENSE_SHARE * size)

    def _eliminate(self, i: int, j: int) -> None:
        rows, columns = self._rows, self._columns
        rest, others = rows.pop(i), columns.pop(j)
        pivot = _Pivot(i, j, rest.pop(j), rest, [])
        others.remove(i)
        if (rest and others) or not len(self._sparse) % _WATCH_EVERY:
            self._watch(pivot.value, 0)
        self._sparse.append(pivot)
        for other in others:
            row = rows[other]
            multiple = row.pop(j) / pivot.value
            pivot.multiples.append((other, multiple))
            for k, value in rest.items():
                if entry := row.get(k, 0) - multiple * value:
                    row[k] = entry
                    columns[k].add(other)
                else:
                    del row[k]
                    columns[k].remove(other)
            self._wait(~other, len(row))
        for k in rest:
            columns[k].remove(i)
            self._wait(k, len(columns[k]))

    def _wait(self, key: int, length: int) -> None:
        if length == 1:
            self._single.append(key)
        elif length:
            heappush(self._waiting, (length, key))

    def solve(self, right: list[Any], size: int) -> list[Any]:
        """The x with B x = right, which is used up. Columns with no pivot get zero."""
        x: list[Any] = [0] * size
        for i, _, _, _, multiples in self._sparse:
            if multiples and (value := right[i]):
                self._watch(value, 0)
                for other, multiple in multiples:
                    right[other] -= multiple * value
        if self._core:
            inner = self._core.solve([right[i] for i in self._rows])
            for j, value in zip(self._columns, inner, strict=True):
                x[j] = value
        for count, (i, j, pivot, rest, _) in enumerate(reversed(self._sparse)):
            total = right[i]
            for k, value in rest.items():
                if x[k]:
                    total -= value * x[k]
            if total:
                x[j] = total / pivot
            if not count % _WATCH_EVERY:
                self._watch(total, _WATCH_EVERY)
        return x

    def solve_transposed(self, right: list[Any], size: int) -> list[Any]:
        """The y with B' y = right, which is used up. Rows with no pivot get zero."""
        y: list[Any] = [0] * size
        for count, (i, j, pivot, rest, _) in enumerate(self._sparse):
            if right[j]:
                y[i] = share = right[j] / pivot
                for k, value in rest.items():
                    right[k] -= value * share
            if not count % _WATCH_EVERY:
                self._watch(y[i], _WATCH_EVERY)
        if self._core:
            inner = self._core.solve_transposed([right[j] for j in self._columns])
            for i, value in zip(self._rows, inner, strict=True):
                y[i] = value
        for i, _, _, _, multiples in reversed(self._sparse):
            if multiples:
                for other, multiple in multiples:
                    if y[other]:
                        y[i] -= multiple * y[other]
                self._watch(y[i], 1)
        return y
