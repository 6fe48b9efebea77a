"""Sums of rows from which a cut may be rounded.

The *quantities* z are the columns and then the rows, so any weighted sum of the rows of [A, -I] is
an equation t . z = 0. Gomory's equations are rows of the simplex tableau. The others follow flow
through a few rows, and write an arc that a switch limits as that limit less its slack (Marchand and
Wolsey, 2001). Rounding those gives knapsack covers, flow covers and the cuts of lot sizing.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack, identity, vstack

from pyomo_mcf.solving.branching.lemmas import Tree
from pyomo_mcf.solving.branching.relaxation import Relaxation
from solver_core.exact import Array, multiples

MOST_TABLEAU_ROWS, MOST_STARTS, LONGEST_PATH = 100, 2000, 6
MOST_ENTRIES = 200_000  # in the equations of each kind and length; the shortest are kept
NEAR = 1e-6  # A quantity this near a bound is on it.
NO_BOUND = 1e12  # This is how far a free quantity is taken to be from one.


class Candidate(NamedTuple):
    """A cut's coefficients, of which the largest is near 1, and a tree that should bound them."""

    columns: Array
    normal: Array
    tree: Tree


class Point:
    """The relaxation's optimum, and how each quantity lies between its bounds."""

    def __init__(self, relaxation: Relaxation, x: Array) -> None:
        matrix, problem = relaxation.matrix, relaxation.lemmas.problem
        self.relaxation, self.x, self.columns = relaxation, x, len(x)
        self.rows = csr_array(hstack([matrix, -identity(matrix.shape[0])], format="csr"))
        self.in_columns = csr_array(vstack([identity(len(x)), matrix], format="csr"))
        self.level = self.in_columns @ x
        self.lower = np.append(relaxation.lower, relaxation.row_lower)
        self.upper = np.append(relaxation.upper, relaxation.row_upper)
        self.is_fixed = self.lower == self.upper
        self.is_open = np.isinf(relaxation.upper - relaxation.lower).any()
        own = problem.matrix
        breaks = ~(problem.integer[own.column] & multiples(own.value, own.denominator))
        is_whole = np.bincount(own.row[breaks], minlength=matrix.shape[0]) == 0
        self.is_whole = np.append(problem.integer, is_whole & (relaxation.facts < own.rows))
        self.is_whole &= ~self.is_fixed
        self.is_high = self.upper - self.level < self.level - self.lower
        self.room = np.minimum(self.upper - self.level, self.level - self.lower).clip(0, NO_BOUND)
        self.is_fractional = self.is_whole & (abs(self.level - np.rint(self.level)) > NEAR)


def tableau_rows(point: Point) -> Iterator[csr_array]:
    miss = abs(point.x - np.rint(point.x)) * point.is_fractional[: point.columns]
    count = min(MOST_TABLEAU_ROWS, np.count_nonzero(miss))
    if weights := point.relaxation.live.inverse_rows(np.argsort(-miss, kind="stable")[:count]):
        sums = csr_array(np.where(abs(np.array(weights)) > 1e-11, weights, 0)) @ point.rows
        yield _shortest(_tidy(sums))


def paths(point: Point) -> Iterator[csr_array]:
    """Single rows, and then sums that cancel the continuous variable furthest from a bound."""
    columns, size, flows = point.columns, len(point.level), _Flows(point)
    counts = (
        flows.room
        + abs(flows.substitution) @ point.is_fractional.astype(float)
        + point.is_fractional
    )
    matters = abs(point.rows[: point.relaxation.own_rows]) @ counts
    starts = np.flatnonzero(matters > NEAR)
    starts = starts[np.argsort(point.room[columns + starts], kind="stable")[:MOST_STARTS]]
    sums = point.rows[starts]
    for _ in range(LONGEST_PATH):
        point.relaxation.deadline.check()
        yield _shortest(flows.switched(sums := _shortest(sums)))
        entries = sums.tocoo()
        at = np.flatnonzero((flows.room[entries.col] > NEAR) & (flows.exits[0, entries.col] >= 0))
        owner, flow = entries.row[at].astype(np.int64), entries.col[at]
        used, ways = entries.row.astype(np.int64) * size + entries.col, flows.exits[:, flow]
        used = used[entries.col >= columns]  # These are the rows that each sum has already.
        is_open = (ways >= 0) & ~np.isin(owner * size + columns + flows.row[ways], used)
        # A flow with no switch goes first, since only cancelling can make use of it.
        urgency = flows.room[flow] * np.where(np.isinf(flows.opening[flow]), 1e9, 1)
        chosen = least_in_each(owner, -urgency, is_open[0] | is_open[1])
        if not len(chosen):
            return
        way = np.where(is_open[0], ways[0], ways[1])[chosen]
        weights = entries.data[at[chosen]] / flows.value[way], (np.arange(len(way)), flows.row[way])
        added = csr_array(weights, (len(way), size - columns)) @ point.rows
        sums = _tidy(sums[owner[chosen]] - added)


class _Flows:
    """The continuous variables. A *switch* is a row of one of them and one integer variable."""

    def __init__(self, point: Point) -> None:
        self.point, size, columns = point, len(point.level), point.columns
        own = point.relaxation.matrix[: point.relaxation.own_rows].tocoo()
        row, column, value = self.row, _, self.value = own.row, own.col, own.data
        is_flow = ~point.relaxation.lemmas.problem.integer[column] & ~point.is_fixed[column]
        is_switch = ((np.bincount(row) == 2) & (np.bincount(row, is_flow) == 1))[row]
        slack = point.room[columns + row] / abs(value)

        switches = least_in_each(column, slack, is_flow & is_switch)
        flow = column[switches]
        weights = csr_array((1 / value[switches], (flow, row[switches])), (size, size - columns))
        self.substitution = weights @ point.rows  # Taking this from a flow writes it by its switch.
        self.opening = np.full(size, np.inf)  # the value of each flow's integer variable
        self.opening[flow] = np.bincount(row, point.x[column] * ~is_flow)[row[switches]]
        self.room = point.room * (np.arange(size) < columns) * ~point.is_whole
        self.is_nearer = np.zeros(size, bool)  # whether its switch is as near as its own bounds
        self.is_nearer[flow] = slack[switches] <= self.room[flow] + NEAR
        self.room[flow] = np.minimum(self.room[flow], slack[switches])

        # Each flow can be cancelled by its entry in either of the two tightest rows that it is in.
        self.exits, is_free = np.full((2, size), -1), is_flow & ~is_switch
        for found in self.exits:
            best = least_in_each(column, slack, is_free)
            found[column[best]], is_free[best] = best, False

    def switched(self, sums: csr_array) -> csr_array:
        """Use each switch that is near, or that is less open than its flow's share of the total."""
        point, quantity = self.point, sums.indices
        end = np.where(point.is_high, point.upper, point.lower)
        total = sums @ -np.where(np.isfinite(end) & np.isinf(self.opening), end, 0)
        share = sums.data * point.level[quantity] / np.repeat(total, np.diff(sums.indptr))
        is_used = self.is_nearer[quantity] | (share > self.opening[quantity])
        used = csr_array((sums.data * is_used, quantity, sums.indptr), sums.shape)
        return _tidy(sums - used @ self.substitution)


def least_in_each(group: Array, key: Array, among: Array) -> Array:
    """For each group, the index of its member with the least key."""
    members = np.flatnonzero(among)
    members = members[np.lexsort((key[members], group[members]))]
    return members[np.diff(group[members], prepend=-1) > 0]


def _tidy(sums: csr_array) -> csr_array:
    sums.data[abs(sums.data) < 1e-11] = 0
    sums.eliminate_zeros()
    return sums


def _shortest(sums: csr_array) -> csr_array:
    if sums.nnz <= MOST_ENTRIES:
        return sums
    order = np.argsort(sizes := np.diff(sums.indptr), kind="stable")
    return sums[np.sort(order[: 1 + np.searchsorted(sizes[order].cumsum(), MOST_ENTRIES)])]
