"""Spanning subgraphs that keep a weighted graph's heavy structure.

Arcs are bucketed by the binary exponent of their weight and taken from heavy to light, as in
Kruskal's algorithm. An arc is kept unless arcs at least `lag` buckets heavier join its ends.
"""

from __future__ import annotations

import numpy as np

from solver_core.graph.components import find, join
from solver_core.kernels import kernel

_BUCKETS = 2048


def thin(
    nodes: int, tail: np.ndarray, head: np.ndarray, weight: np.ndarray, lag: int
) -> np.ndarray:
    """The mask of arcs kept, for weights >= 0. With lag 0 they are a heaviest spanning forest."""
    keep = np.zeros(tail.size, np.bool_)
    leader = np.arange(nodes, dtype=np.uint32)
    order, start = np.empty(tail.size, np.uint32), np.zeros(_BUCKETS + 1, np.int64)
    _sort(weight.view(np.int64), order, start)
    ends = tail.view(np.uint32), head.view(np.uint32)
    kept_through = np.zeros(_BUCKETS + lag, np.int64)
    buckets = start.nonzero()[0][::-1].copy()
    _thin(*ends, order, start, buckets, lag, leader, kept_through, keep)
    return keep


@kernel
def _sort(bits: np.ndarray, order: np.ndarray, start: np.ndarray) -> None:
    """Counting sort, heaviest first. Afterwards bucket b is order[start[b + 1]:start[b]]."""
    lightest, heaviest = _BUCKETS, 0
    for arc in range(bits.size):
        bucket = (bits[arc] >> 52) & (_BUCKETS - 1)
        start[bucket] += 1
        lightest, heaviest = min(lightest, bucket), max(heaviest, bucket)
    position = 0
    for bucket in range(heaviest, lightest - 1, -1):
        start[bucket], position = position, position + start[bucket]
    for arc in range(bits.size):
        bucket = (bits[arc] >> 52) & (_BUCKETS - 1)
        order[start[bucket]] = arc
        start[bucket] += 1


@kernel
def _thin(
    tail: np.ndarray,
    head: np.ndarray,
    order: np.ndarray,
    start: np.ndarray,
    buckets: np.ndarray,
    lag: int,
    leader: np.ndarray,
    kept_through: np.ndarray,
    keep: np.ndarray,
) -> None:
    kept = joined = 0  # order[:kept] is reused for the arcs kept, and order[:joined] are merged
    for bucket in buckets:
        while joined < kept_through[bucket + lag]:
            join(leader, tail[order[joined]], head[order[joined]])
            joined += 1
        for position in range(start[bucket + 1], start[bucket]):
            arc = order[position]
            if lag == 0:
                keep[arc] = join(leader, tail[arc], head[arc])
            elif find(leader, tail[arc]) != find(leader, head[arc]):
                keep[arc] = True
                order[kept] = arc
                kept += 1
        kept_through[bucket] = kept
