"""The network inside a problem that is not one, and what keeps it from being one.

A few long columns are set aside as *hubs*. Rows then become *nodes*, shortest first, for as long as
no other column has more than two entries among them. The rest are *side rows*. The other columns
are the arcs, and one whose two entries differ in size has a *gain*.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_mcf.solving.long_fractions import floats
from pyomo_mcf.solving.problem import Matrix, Problem
from solver_core.exact import Array

MOST_HUBS, MOST_SIDE_ROWS = 64, 128  # Each costs the IPM a pass over the nodes in every iteration.
LEAST_COLUMNS = 20_000  # On fewer, the simplex method of HiGHS is quicker.
_EXTREME = 1e6  # No row's or column's largest coefficient may be further from 1 than this.
_ROUNDS = 12  # Rows that are still undecided after so many rounds are side rows.


@dataclass(frozen=True, eq=False)
class Coupling:
    problem: Problem

    @cached_property
    def is_hub(self) -> Array:
        """The columns that are far longer than is usual, if they are few."""
        matrix = self.problem.matrix
        is_hub = matrix.column_sizes > max(4, 2 * np.median(matrix.column_sizes))
        return is_hub & (np.count_nonzero(is_hub) <= min(MOST_HUBS, max(1, matrix.columns // 5)))

    @cached_property
    def is_node(self) -> Array:
        matrix = self.problem.matrix
        arcs = matrix.only(~self.is_hub[matrix.column])
        is_node = _nodes(arcs, np.argsort(arcs.row_sizes, kind="stable"))
        is_inequality = ~self.problem.row_bounds.fixed()
        if np.count_nonzero(~is_node) > 1 and (is_node & is_inequality).any():
            # Limits on a few flows each can be shorter than the balances, and crowd them out.
            other = _nodes(arcs, np.lexsort((arcs.row_sizes, is_inequality)))
            is_node = max(is_node, other, key=np.count_nonzero)
        return is_node

    @cached_property
    def side_rows(self) -> Array:
        return np.flatnonzero(~self.is_node)

    @cached_property
    def hubs(self) -> Array:
        return np.flatnonzero(self.is_hub)

    @cached_property
    def gainful(self) -> Array:
        """The arcs with two entries that differ in size."""
        matrix = self.problem.matrix
        at = np.flatnonzero(self.is_node[matrix.row] & ~self.is_hub[matrix.column])
        column, size = matrix.column[at], abs(matrix.value[at])
        some = np.zeros(matrix.columns, size.dtype)
        some[column] = size
        return np.unique(column[some[column] != size])

    @cached_property
    def suits_the_ipm(self) -> bool:
        """Is it large, near enough to a network, and in units that floats can cope with?"""
        matrix = self.problem.matrix
        if matrix.columns < LEAST_COLUMNS or len(self.side_rows) > MOST_SIDE_ROWS:
            return False
        sizes = floats(abs(matrix.value), matrix.denominator)
        is_fair = sizes > 1 / _EXTREME
        has_units = all(
            np.array_equal(np.bincount(line) > 0, np.bincount(line, is_fair) > 0)
            for line in (matrix.row, matrix.column)
        )
        return bool(self.is_node.any() and has_units and (sizes < _EXTREME).all())


def _nodes(matrix: Matrix, order: Array) -> Array:
    """Take each row in this order, unless one of its columns has two rows already.

    A round takes at once all the rows that no earlier undecided row can stand in the way of.
    """
    rank = np.empty(matrix.rows, np.int64)
    rank[order] = np.arange(matrix.rows)
    crowded = np.flatnonzero((matrix.column_sizes > 2)[matrix.column])
    keys = np.sort(matrix.column[crowded] * matrix.rows + rank[matrix.row[crowded]])
    column, row = keys // matrix.rows, order[keys % matrix.rows]
    room, is_node = np.full(matrix.columns, 2), np.ones(matrix.rows, bool)
    for _ in range(_ROUNDS):
        if not len(row):
            break
        place = np.arange(len(row))
        ahead = place - np.maximum.accumulate(place * (np.diff(column, prepend=-1) > 0))
        waits = np.zeros(matrix.rows, bool)
        waits[row[ahead >= room[column]]] = True
        room -= np.bincount(column[~waits[row]], minlength=matrix.columns)
        is_node[row[waits[row] & (room[column] == 0)]] = False
        column, row = column[undecided := waits[row] & is_node[row]], row[undecided]
    is_node[row] = False
    return is_node
