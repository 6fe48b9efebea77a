"""The few best arcs at each node, in one pass over the arcs."""

from __future__ import annotations

import numpy as np

from solver_core.kernels import helper, lean_kernel


def best_at_each_node(
    tail: np.ndarray,
    head: np.ndarray,
    value: np.ndarray,
    nodes: int,
    count: int,
    jitter: float = 0.0,
) -> np.ndarray:
    """The arcs that are among the `count` lowest in value at their tail or their head.

    Some come twice. A jitter breaks ties differently for each arc, by up to so much.
    """
    worst = np.full(nodes, np.inf, np.float64)
    best, holder = worst.repeat(count), np.full(nodes * count, -1, np.int64)
    lists = worst, np.arange(0, nodes * count, count, dtype=np.int64), best, holder
    _offer_all(tail, head, value.astype(float, copy=False), jitter / 65536, count, lists)
    return holder[holder >= 0]


@lean_kernel
def _offer_all(
    tail: np.ndarray,
    head: np.ndarray,
    value: np.ndarray,
    jitter: float,
    count: int,
    lists: tuple[np.ndarray, ...],
) -> None:
    worst = lists[0]
    for arc in range(tail.size):
        if value[arc] < max(worst[tail[arc]], worst[head[arc]]):
            jittered = value[arc] + ((arc * 40503 + (arc >> 5) * (arc & 1023)) & 65535) * jitter
            if jittered < worst[tail[arc]]:
                _replace_worst(lists, count, tail[arc], jittered, arc)
            if jittered < worst[head[arc]]:
                _replace_worst(lists, count, head[arc], jittered, arc)


@helper
def _replace_worst(
    lists: tuple[np.ndarray, ...], count: int, node: int, value: float, arc: int
) -> None:
    """A node's list is in no order, since a scan for its worst has no branch to mispredict."""
    worst, worst_at, best, holder = lists
    at = worst_at[node]
    best[at], holder[at] = value, arc
    for place in range(node * count, (node + 1) * count):
        at = place if best[place] > value else at
        value = max(value, best[place])
    worst[node], worst_at[node] = value, at
