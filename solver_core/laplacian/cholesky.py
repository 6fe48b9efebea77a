"""Approximate Cholesky factors of L + diag(ground), after Kyng and Sachdeva.

Eliminating a node replaces its star by a clique. In place of the clique we add a random tree on
the neighbours with the same expectation, so the graph never gains edges. Nodes of low degree go
first, which makes the factor exact on trees and chains. Nothing is ever subtracted, so weights
may span any range.
"""

from __future__ import annotations

import numpy as np

from solver_core.kernels import helper, kernel
from solver_core.laplacian.factor import Factor
from solver_core.laplacian.thinning import thin
from solver_core.run import Run

_NONE = -1
_MODULUS = 2**31 - 1  # of a Lehmer generator, which needs no wrapping arithmetic
_SLICE = 1 << 21  # entries made between two chances to interrupt


def cholesky_factor(
    tail: np.ndarray,
    head: np.ndarray,
    weight: np.ndarray,
    ground: np.ndarray,
    lag: int,
    run: Run,
) -> Factor:
    """Factor the graph thinned with this lag. A larger one costs more fill and fewer iterations."""
    nodes = ground.size
    kept = np.flatnonzero(thin(nodes, tail, head, weight, lag))
    # Edge e has the halves 2e and 2e + 1. A half is (far end, next half of the near end).
    half = np.empty((2 * kept.size, 2), np.int32)
    star = np.empty((nodes, 2), np.int32)  # (first half, degree)
    _link(tail, head, kept, half, star)
    weight, inverse_pivot = weight[kept], ground.copy()
    waiting = np.arange(nodes, dtype=np.int32)
    slot = np.full(nodes, _NONE, np.int32)
    state = np.array([nodes, 0, 0, 1, run.seed % (_MODULUS - 1) + 1])
    slices = []
    while state[0]:
        run.deadline.check()
        room = min(_SLICE, 3 * kept.size) + nodes
        ends, share = np.empty((room, 2), np.uint32), np.empty(room)
        size = _eliminate(half, star, weight, inverse_pivot, waiting, slot, state, ends, share)
        slices.append((ends[:size], share[:size]))
    return Factor(slices, inverse_pivot)


@helper
def _attach(half: np.ndarray, star: np.ndarray, index: int, near: int, far: int) -> None:
    half[index, 0] = far
    half[index, 1] = star[near, 0]
    star[near, 0] = index
    star[near, 1] += 1


@kernel
def _link(
    tail: np.ndarray, head: np.ndarray, kept: np.ndarray, half: np.ndarray, star: np.ndarray
) -> None:
    for node in range(star.shape[0]):
        star[node, 0], star[node, 1] = _NONE, 0
    for edge, arc in enumerate(kept):
        _attach(half, star, 2 * edge, tail[arc], head[arc])
        _attach(half, star, 2 * edge + 1, head[arc], tail[arc])


@helper
def _sort_by_weight(weight: np.ndarray, halves: np.ndarray, count: int) -> None:
    """Shell sort, which is an insertion sort on the short lists that are the rule."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, count):
            moving, index, j = weight[i], halves[i], i
            while j >= gap and weight[j - gap] > moving:
                weight[j], halves[j] = weight[j - gap], halves[j - gap]
                j -= gap
            weight[j], halves[j] = moving, index
        gap //= 3


@kernel
def _eliminate(
    half: np.ndarray,
    star: np.ndarray,
    weight: np.ndarray,
    ground: np.ndarray,
    waiting: np.ndarray,
    slot: np.ndarray,
    state: np.ndarray,
    ends: np.ndarray,
    share: np.ndarray,
) -> int:
    """Eliminate nodes until the entries fill up, turning `ground` into the inverse pivots.

    Each sweep over the `waiting` nodes takes those of degree at most `limit`, and the limit
    rises when a sweep takes few.
    """
    remaining, position, passed, limit, random = state[0], state[1], state[2], state[3], state[4]
    nodes, size = ground.size, 0
    halves, weights, above = np.empty(nodes, np.int32), np.empty(nodes), np.empty(nodes + 1)
    while remaining and size + nodes <= share.size:
        node = waiting[position]
        position += 1
        if star[node, 1] > limit:
            waiting[passed] = node
            passed += 1
        else:
            # Gather the star, merging parallel edges. An edge of weight zero is dead.
            count, index = 0, star[node, 0]
            while index != _NONE:
                far, edge_weight = half[index, 0], weight[index >> 1]
                if edge_weight > 0:
                    if slot[far] == _NONE:
                        slot[far] = count
                        halves[count], weights[count] = index, edge_weight
                        count += 1
                    else:
                        weights[slot[far]] += edge_weight
                        weight[index >> 1] = 0.0
                        star[far, 1] -= 1
                index = half[index, 1]
            _sort_by_weight(weights, halves, count)
            above[count] = 0.0
            for i in range(count - 1, -1, -1):
                above[i] = above[i + 1] + weights[i]
            pivot = above[0] + ground[node]
            inverse = 1.0 / pivot if pivot > 0 else 0.0
            for i in range(count):
                index = halves[i]
                far, fraction = half[index, 0], weights[i] * inverse
                slot[far] = _NONE
                ends[size, 0], ends[size, 1], share[size] = node, far, fraction
                size += 1
                ground[far] += fraction * ground[node]
                # The edge to `far` becomes one from `far` to a heavier neighbour, drawn by weight.
                weight[index >> 1] = fraction * above[i + 1]
                if i == count - 1:
                    star[far, 1] -= 1
                    continue
                low, high = i + 1, count - 1
                if low < high:
                    random = random * 48271 % _MODULUS
                    target = above[low] * (random / _MODULUS)
                    while low < high:
                        middle = (low + high + 1) >> 1
                        if above[middle] > target:
                            low = middle
                        else:
                            high = middle - 1
                other = half[halves[low], 0]
                half[index ^ 1, 0] = other
                _attach(half, star, index, other, far)
            ground[node] = inverse
        if position == remaining:
            if 8 * (remaining - passed) <= remaining:
                limit += 1 + limit // 4
            remaining, position, passed = passed, 0, 0
    state[0], state[1], state[2], state[3], state[4] = remaining, position, passed, limit, random
    return size
