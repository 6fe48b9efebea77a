"""Which arcs are on the list of edges, and the flow that the list and the tree stand for.

An arc that is neither listed nor in the tree *waits*, at the flow that it started with. For the
others, `flow` holds only the lower bound until the end.
"""

from __future__ import annotations

import numpy as np

from solver_core.graph.shortlist import best_at_each_node
from solver_core.kernels import kernel, lean_kernel
from solver_core.kernels.team import Span
from solver_core.simplex.pivots import ALONG, FAR, NEAR, PRICE, WIDTH
from solver_core.simplex.tree import DOWN, HALF, PARENT, UP

RISES, FALLS = 1, 2  # These are the bits of `ways`, in which a waiting arc has room.
_RUN = 4  # Arcs are mixed in runs of this many, which share their lines of the cache.


@kernel
def find_ways(
    lower: np.ndarray, upper: np.ndarray, flow: np.ndarray, tree: np.ndarray, ways: np.ndarray
) -> int:
    """Let all the arcs outside the tree wait, and return a bound on the number of edges."""
    edges = 0
    for arc in range(flow.size):
        rises, falls = int(flow[arc] < upper[arc]), int(flow[arc] > lower[arc])
        ways[arc] = RISES * rises + FALLS * falls
        edges += rises + falls
    root = tree.shape[1] - 1
    for node in range(root):
        if tree[PARENT, node] != root:
            arc = tree[HALF, node] >> 1
            ways[arc], flow[arc] = 0, lower[arc]
    return edges


@kernel
def enlist(
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    flow: np.ndarray,
    ways: np.ndarray,
    place: np.ndarray,
    arcs: np.ndarray,
    ends: np.ndarray,
    terms: np.ndarray,
    edge: int,
) -> int:
    """Append the edges of these arcs, mixed so that a block has some from all over."""
    runs = -(-arcs.size // _RUN)
    stride = int(np.sqrt(runs))
    for first in range(stride):
        for run in range(first, runs, stride):
            for arc in arcs[run * _RUN : (run + 1) * _RUN]:
                near, far = place[tail[arc]], place[head[arc]]
                if ways[arc] & RISES:
                    ends[NEAR, edge], ends[FAR, edge], ends[ALONG, edge] = near, far, 2 * arc
                    terms[PRICE, edge], terms[WIDTH, edge] = cost[arc], upper[arc] - flow[arc]
                    edge += 1
                if ways[arc] & FALLS:
                    ends[NEAR, edge], ends[FAR, edge], ends[ALONG, edge] = far, near, 2 * arc + 1
                    terms[PRICE, edge], terms[WIDTH, edge] = -cost[arc], flow[arc] - lower[arc]
                    flow[arc] = lower[arc]
                    edge += 1
                ways[arc] = 0
    return edge


def most_wanted(
    part: int,
    span: Span,
    arcs: tuple[np.ndarray, ...],
    potential: np.ndarray,
    margin: int,
    count: int,
) -> tuple[np.ndarray, int]:
    """The waiting arcs of reduced cost below `margin`, and the least such cost if it is negative.

    `arcs` holds the tails, heads, costs and ways. With a `count`, the arcs returned are only the
    best so many at each node, and some may come twice.
    """
    tail, head, cost, ways = (each[span[0] : span[1]] for each in arcs)
    wanted, reduced = np.empty(ways.size, np.uint32), np.empty(ways.size, np.int64)
    size = _price(tail, head, cost, ways, potential, margin, wanted, reduced)
    wanted, reduced = wanted[:size], reduced[:size]
    least = int(reduced.min(initial=0))
    if count:
        ends = tail.take(wanted), head.take(wanted)
        wanted = wanted.take(best_at_each_node(*ends, reduced, potential.size, count))
    return wanted + np.uint32(span[0]), least


@lean_kernel
def _price(
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    ways: np.ndarray,
    potential: np.ndarray,
    margin: int,
    wanted: np.ndarray,
    values: np.ndarray,
) -> int:
    size = 0
    for arc in range(tail.size):
        reduced = cost[arc] - potential[tail[arc]] + potential[head[arc]]
        if ways[arc] >= FALLS:
            reduced = -reduced if ways[arc] == FALLS else -abs(reduced)
        wanted[size], values[size] = arc, reduced
        size += int((reduced < margin) & (ways[arc] != 0))
    return size


@kernel
def add_room_to_fall(
    tree: np.ndarray,
    values: np.ndarray,
    ends: np.ndarray,
    terms: np.ndarray,
    edges: int,
    flow: np.ndarray,
) -> None:
    """An arc's flow is its lower bound, plus the room against it in the list or the tree."""
    for edge in range(edges):
        if ends[ALONG, edge] & 1:
            flow[ends[ALONG, edge] >> 1] += terms[WIDTH, edge]
    root = tree.shape[1] - 1
    for node in range(root):
        if tree[PARENT, node] != root:
            half = tree[HALF, node]
            flow[half >> 1] += values[UP if half & 1 else DOWN, node]
