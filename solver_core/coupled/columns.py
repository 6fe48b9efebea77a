"""Products with a sparse matrix that is held by columns, on two cores."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from solver_core.kernels import lean_kernel
from solver_core.kernels.team import PARTS, Span, Team

Entries = tuple[np.ndarray, np.ndarray, np.ndarray]  # each column's start; the rows; the values


class Columns:
    def __init__(self, matrix: csc_array, team: Team) -> None:
        start, row = (each.astype(np.uint32) for each in (matrix.indptr, matrix.indices))
        self._entries, self._team, self._size = (start, row, matrix.data), team, matrix.shape[1]
        self._sums = np.empty((PARTS, matrix.shape[0]))

    def times(self, flow: np.ndarray) -> np.ndarray:
        """The product of A and the flow."""
        return self._total(self._team.split(_spread, self._size, self._entries, flow, self._sums))

    def drops(self, rise: np.ndarray, drop: np.ndarray) -> None:
        """Set drop = A' rise."""
        self._team.split(_collect, self._size, self._entries, rise, drop)

    def normal(self, weight: np.ndarray, rise: np.ndarray) -> np.ndarray:
        """A diag(weight) A' rise."""
        given = self._entries, weight, rise, self._sums
        return self._total(self._team.split(_collect_and_spread, self._size, *given))

    def _total(self, parts: list[None]) -> np.ndarray:
        return self._sums[0] + self._sums[1] if len(parts) > 1 else self._sums[0].copy()


@lean_kernel
def _spread(part: int, span: Span, entries: Entries, flow: np.ndarray, sums: np.ndarray) -> None:
    (start, row, value), total = entries, sums[part]
    total.fill(0.0)
    for column in range(span[0], span[1]):
        for at in range(start[column], start[column + 1]):
            total[row[at]] += value[at] * flow[column]


@lean_kernel
def _collect(part: int, span: Span, entries: Entries, rise: np.ndarray, drop: np.ndarray) -> None:
    start, row, value = entries
    for column in range(span[0], span[1]):
        total = 0.0
        for at in range(start[column], start[column + 1]):
            total += value[at] * rise[row[at]]
        drop[column] = total


@lean_kernel
def _collect_and_spread(
    part: int, span: Span, entries: Entries, weight: np.ndarray, rise: np.ndarray, sums: np.ndarray
) -> None:
    (start, row, value), total = entries, sums[part]
    start, weight = start[span[0] : span[1] + 1], weight[span[0] : span[1]]
    total.fill(0.0)
    for column in range(weight.size):
        flow = 0.0
        for at in range(start[column], start[column + 1]):
            flow += value[at] * rise[row[at]]
        flow *= weight[column]
        for at in range(start[column], start[column + 1]):
            total[row[at]] += value[at] * flow
