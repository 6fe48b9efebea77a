"""The few best arcs at each node, in one pass over the arcs."""

from __future__ import annotations

import numpy as np

from solver_core.kernels import helper

# These are each node's worst listed value and its place, then each place's value and arc.
Shortlists = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def shortlists(nodes: int, count: int, limit: float) -> Shortlists:
    """Each node has room for `count` arcs whose value is below the limit."""
    worst = np.full(nodes, limit, np.float64)
    first = np.arange(0, nodes * count, count, dtype=np.uint32)
    return worst, first, worst.repeat(count), np.full(nodes * count, -1, np.int32)


def listed(lists: Shortlists) -> np.ndarray:
    """An arc may come twice, for its tail and for its head."""
    return lists[3].compress(lists[3] >= 0)


@helper
def offer(lists: Shortlists, count: int, node: int, value: float, arc: int) -> None:
    """A node's list is in no order, since a scan for its worst has no branch to mispredict."""
    worst, worst_at, best, holder = lists
    if value < worst[node]:
        at = worst_at[node]
        best[at], holder[at] = value, arc
        for place in range(node * count, (node + 1) * count):
            at = np.uint32(place) if best[place] > value else at
            value = max(value, best[place])
        worst[node], worst_at[node] = value, at
