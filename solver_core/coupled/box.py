"""A near-network as it is given, and in the form that the interior point method needs.

    minimise cost . x   subject to   matrix x = 0,   lower <= x <= upper

Most rows are *nodes*, and the others are *side rows*. Most columns are *arcs*, which have at most
two entries in the nodes, of any size and sign. The other columns are *hubs*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from solver_core.problem import BoxProblem

TYPICAL = 1000.0  # Flows and costs are scaled to this size, which the IPM's settings are made for.
_FAR = 100  # An absent bound is put at so many times all that the problem has to move.


class NearNetwork(NamedTuple):
    matrix: csr_array
    cost: np.ndarray
    lower: np.ndarray  # A bound that is absent is infinite.
    upper: np.ndarray
    is_node: np.ndarray
    is_hub: np.ndarray


class Box:
    """Each column that is not fixed runs from zero to a capacity. The nodes are the first rows.

    An arc has the entry `out` at its tail and `into` at its head. An end that is missing is at
    the *ground*, which is numbered after the nodes, and its entry is zero.
    """

    def __init__(self, given: NearNetwork) -> None:
        self.columns = np.flatnonzero(given.lower < given.upper)
        idle = np.clip(0.0, given.lower, given.upper)
        matrix = csc_array(given.matrix)[:, self.columns]
        self.rows, self.nodes = _row_order(matrix, given.is_node), int(given.is_node.sum())
        self.row_unit, column_unit = _units(matrix)
        self.matrix = _transformed(matrix, self.rows, self.row_unit, column_unit)
        self.is_hub = given.is_hub[self.columns]

        supply = -(given.matrix @ idle * self.row_unit)[self.rows]
        down, up = ((end - idle)[self.columns] / column_unit for end in (given.lower, given.upper))
        cost = given.cost[self.columns] * column_unit
        flow_unit = _typical_flow(supply[: self.nodes], up - down, cost) / TYPICAL
        self.cost_unit = _median(abs(cost)) / TYPICAL
        far = _FAR * (abs(supply).sum() + TYPICAL * flow_unit * self.nodes)
        origin, up = np.minimum(-down, far) / flow_unit, np.minimum(up, far) / flow_unit

        tail, head, self.out, self.into = self._ends()
        shifted = supply / flow_unit + self.matrix @ origin
        self.problem = BoxProblem(tail, head, cost / self.cost_unit, origin + up, shifted, origin)

    def prices(self, potential: np.ndarray) -> np.ndarray:
        """The dual of the given rows."""
        prices = np.empty_like(potential)
        prices[self.rows] = potential
        return prices * self.row_unit * self.cost_unit

    def _ends(self) -> list[np.ndarray]:
        start, row, value = self.matrix.indptr, self.matrix.indices, self.matrix.data
        ends, entries = [], []
        for place in (start[:-1], start[:-1] + 1):
            at = np.minimum(place, row.size - 1)
            is_there = (place < start[1:]) & (row[at] < self.nodes) & ~self.is_hub
            ends.append(np.where(is_there, row[at], self.nodes).astype(np.int32))
            entries.append(value[at] * is_there)
        return ends + entries


def _row_order(matrix: csc_array, is_node: np.ndarray) -> np.ndarray:
    """In order of their first columns, so that a pass over the columns finds them in the cache."""
    first = np.full(is_node.size, matrix.nnz, np.int64)
    first[matrix.indices[::-1]] = np.arange(matrix.nnz, dtype=np.int64)[::-1]
    return np.lexsort((first, ~is_node))


def _units(matrix: csc_array) -> tuple[np.ndarray, np.ndarray]:
    """Factors that give each row a length of 1, and then each column a largest entry of 1."""
    length = np.sqrt(np.bincount(matrix.indices, matrix.data**2, matrix.shape[0]))
    of_row, largest = 1 / np.where(length, length, 1), np.ones(matrix.shape[1])
    filled = np.flatnonzero(np.diff(matrix.indptr))
    sizes = abs(matrix.data) * of_row[matrix.indices]
    largest[filled] = np.maximum.reduceat(sizes, matrix.indptr[filled])
    return of_row, 1 / largest


def _transformed(
    matrix: csc_array, order: np.ndarray, row_unit: np.ndarray, column_unit: np.ndarray
) -> csc_array:
    values = matrix.data * row_unit[matrix.indices] * column_unit.repeat(np.diff(matrix.indptr))
    rows = np.argsort(order).astype(np.int32)[matrix.indices]
    new = csc_array((values, rows, matrix.indptr.astype(np.int32)), matrix.shape)
    new.sort_indices()
    return new


def _typical_flow(supply: np.ndarray, room: np.ndarray, cost: np.ndarray) -> float:
    """Supplies draw flow, and so do capacities where there is something to gain."""
    drawn = abs(supply).sum() / max(1, np.count_nonzero(supply))
    return max(drawn, _median(room[np.isfinite(room)])) if cost.min() < 0 or not drawn else drawn


def _median(sizes: np.ndarray) -> float:
    """Of those that are not zero."""
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
