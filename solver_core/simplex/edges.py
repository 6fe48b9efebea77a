"""Which arcs are on the list of edges, and the flow that the list and the tree stand for.

An arc that is neither listed nor in the tree *waits*, at the flow that it started with. For the
others, `flow` holds only the lower bound until the end.
"""

from __future__ import annotations

import numpy as np

from solver_core.graph.shortlist import Shortlists, listed, offer, shortlists
from solver_core.kernels import helper, kernel, lean_kernel
from solver_core.simplex.pivots import ALONG, FAR, NEAR, PRICE, WIDTH
from solver_core.simplex.tree import DOWN, HALF, PARENT, UP

RISES, FALLS = 1, 2  # These are the bits of `ways`, in which a waiting arc has room.
_NEVER = 2**63 - 1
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
    arcs: tuple[np.ndarray, ...], potential: np.ndarray, margin: int, count: int
) -> tuple[np.ndarray, int]:
    """The waiting arcs of reduced cost below `margin`, and the least such cost if it is negative.

    `arcs` holds the tails, heads, costs and ways. With a `count`, the arcs returned are only the
    best so many at each node, and some may come twice.
    """
    if count:
        lists = shortlists(potential.size, count, margin)
        least = _offer_wanted(arcs, potential, count, lists)
        return listed(lists).view(np.uint32), least
    wanted = np.empty(arcs[0].size, np.uint32)
    size, least = _list_wanted(arcs, potential, margin, wanted)
    return wanted[:size], least


@helper
def _best_reduced_cost(arcs: tuple[np.ndarray, ...], potential: np.ndarray, arc: int) -> int:
    """Of the ways in which the arc waits."""
    tail, head, cost, ways = arcs
    reduced = cost[arc] - potential[tail[arc]] + potential[head[arc]]
    if ways[arc] == RISES:
        return reduced
    return -reduced if ways[arc] == FALLS else -abs(reduced) if ways[arc] else _NEVER


@lean_kernel
def _list_wanted(
    arcs: tuple[np.ndarray, ...], potential: np.ndarray, margin: int, wanted: np.ndarray
) -> tuple[int, int]:
    size = least = 0
    for arc in range(wanted.size):
        reduced = _best_reduced_cost(arcs, potential, arc)
        wanted[size], least = arc, min(least, reduced)
        size += int(reduced < margin)
    return size, least


@lean_kernel
def _offer_wanted(
    arcs: tuple[np.ndarray, ...], potential: np.ndarray, count: int, lists: Shortlists
) -> int:
    tail, head, worst, least = arcs[0], arcs[1], lists[0], 0
    for arc in range(tail.size):
        reduced = _best_reduced_cost(arcs, potential, arc)
        value, least = float(reduced), min(least, reduced)
        if value < max(worst[tail[arc]], worst[head[arc]]):
            offer(lists, count, tail[arc], value, arc)
            offer(lists, count, head[arc], value, arc)
    return least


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
