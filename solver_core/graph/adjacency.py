"""The arcs at each node. Half 2a runs along arc a, and half 2a + 1 against it."""

from __future__ import annotations

import numpy as np

from solver_core.kernels import helper, kernel

FAR, HALF = range(2)  # the columns of `around`


@helper
def along(value: int, half: int) -> int:
    """An arc's cost or flow, as it counts in the direction of one of its halves."""
    return -value if half & 1 else value


def adjacency(
    tail: np.ndarray, head: np.ndarray, nodes: int, with_halves: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return `start` and `around`: the halves that leave v are around[start[v]:start[v + 1]]."""
    start = np.zeros(nodes + 2, np.int32)
    around = np.empty((2 * tail.size, 1 + with_halves), np.int32)
    _fill(tail.view(np.uint32), head.view(np.uint32), start, around)
    return start[:-1], around


@kernel
def _fill(tail: np.ndarray, head: np.ndarray, start: np.ndarray, around: np.ndarray) -> None:
    degree, end = start[2:], start[1:]
    for arc in range(tail.size):
        degree[tail[arc]] += 1
        degree[head[arc]] += 1
    for node in range(1, degree.size):
        degree[node] += degree[node - 1]
    for arc in range(tail.size):
        for half, near, far in (
            (2 * arc, tail[arc], head[arc]),
            (2 * arc + 1, head[arc], tail[arc]),
        ):
            around[end[near], FAR] = far
            if around.shape[1] > HALF:
                around[end[near], HALF] = half
            end[near] += 1
