"""A cheap preconditioner: the heaviest spanning forest, with every other arc on the diagonal.

It is exact on clusters that heavy arcs hold together, and Jacobi's between them. That suits
graphs that mix well, on which Cholesky fills in most.
"""

from __future__ import annotations

import numpy as np

from solver_core.kernels import kernel
from solver_core.laplacian.factor import Entries, Factor, twin_entries
from solver_core.laplacian.graph import Graph
from solver_core.laplacian.thinning import thin
from solver_core.prefetch import prefetch
from solver_core.run import Run

_BLOCK = 4096  # nodes that are peeled as far as they go, while they are in the cache
_SOON = 8  # leaves


def tree_factor(graph: Graph, run: Run) -> Factor:
    nodes, inverse_pivot = graph.nodes, graph.ground.copy()
    ends, share = np.empty((nodes, 2), np.uint32), np.empty(nodes)
    in_tree = thin(nodes, *graph.arcs, lag=0)
    size = _eliminate(*graph.arcs, in_tree, inverse_pivot[:nodes], ends, share)
    entries = [*twin_entries(graph), Entries(ends[:size], share[:size])]
    return Factor([], entries, inverse_pivot, run.team)


@kernel
def _eliminate(
    tail: np.ndarray,
    head: np.ndarray,
    weight: np.ndarray,
    in_tree: np.ndarray,
    ground: np.ndarray,
    ends: np.ndarray,
    share: np.ndarray,
) -> int:
    """Peel leaves, turning `ground` into the inverse pivots."""
    nodes = ground.size
    tree, size = np.empty(nodes + 1, np.uint32), 0
    for arc in range(tail.size):
        outside = weight[arc] * (not in_tree[arc])
        ground[tail[arc]] += outside
        ground[head[arc]] += outside
        tree[size] = arc
        size += 1 if in_tree[arc] else 0
    # A node's degree, and the XOR of its neighbours and of its arcs: for a leaf, the only ones.
    star = np.zeros((nodes, 3), np.uint32)
    for arc in tree[:size]:
        for near, far in ((tail[arc], head[arc]), (head[arc], tail[arc])):
            star[near, 0] += 1
            star[near, 1] ^= far
            star[near, 2] ^= arc
    leaves, queued = tree, 0
    size = position = scanned = 0
    while position < nodes:
        if position == queued:
            for node in range(scanned, min(scanned + _BLOCK, nodes)):
                leaves[queued] = node
                queued += 1 if star[node, 0] <= 1 else 0
            scanned += _BLOCK
            continue
        if position + _SOON < queued:
            node = leaves[position + _SOON]
            prefetch(ground, node)
            prefetch(ground, star[node, 1])
            prefetch(star, 3 * star[node, 1])
            prefetch(weight, star[node, 2])
        node = leaves[position]
        position += 1
        if star[node, 0] == 0:
            ground[node] = 1.0 / ground[node] if ground[node] > 0 else 0.0
            continue
        parent, arc = star[node, 1], star[node, 2]
        inverse = 1.0 / (weight[arc] + ground[node])
        ends[size, 0], ends[size, 1], share[size] = node, parent, weight[arc] * inverse
        ground[parent] += share[size] * ground[node]
        ground[node] = inverse
        size += 1
        star[parent, 0] -= 1
        star[parent, 1] ^= node
        star[parent, 2] ^= arc
        leaves[queued] = parent
        queued += 1 if (star[parent, 0] == 1) & (parent < scanned) else 0
    return size
