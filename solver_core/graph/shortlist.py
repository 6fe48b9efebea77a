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
    best, holder = (
        np.full((count, nodes), np.inf, np.float64),
        np.full((count, nodes), -1, np.int64),
    )
    _offer_all(tail, head, value.astype(float, copy=False), jitter / 65536, best, holder)
    holder = holder.T
    return holder[holder >= 0]


@lean_kernel
def _offer_all(
    tail: np.ndarray,
    head: np.ndarray,
    value: np.ndarray,
    jitter: float,
    best: np.ndarray,
    holder: np.ndarray,
) -> None:
    worst = best[0]
    for arc in range(tail.size):
        if value[arc] < max(worst[tail[arc]], worst[head[arc]]):
            jittered = value[arc] + ((arc * 40503 + (arc >> 5) * (arc & 1023)) & 65535) * jitter
            if jittered < worst[tail[arc]]:
                _insert(best, holder, tail[arc], jittered, arc)
            if jittered < worst[head[arc]]:
                _insert(best, holder, head[arc], jittered, arc)


@helper
def _insert(best: np.ndarray, holder: np.ndarray, node: int, value: float, arc: int) -> None:
    """The node's column runs from the worst value kept to the best."""
    place = 0
    while place + 1 < len(best) and best[place + 1, node] > value:
        best[place, node], holder[place, node] = best[place + 1, node], holder[place + 1, node]
        place += 1
    best[place, node], holder[place, node] = value, arc
