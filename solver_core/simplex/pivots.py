"""Pivoting, on a list of *edges*: the ways in which arcs outside the tree have room.

An edge leads from NEAR to FAR along a HALF of an arc, with a PRICE for each unit and a WIDTH. An
arc strictly between its bounds makes two edges. So an edge is worth entering just when its reduced
cost is negative, and the edge that leaves the tree takes its place in the list.
"""

from __future__ import annotations

import numpy as np

from solver_core.graph.network import LONGEST
from solver_core.kernels import helper, kernel
from solver_core.simplex.tree import (
    DOWN,
    HALF,
    LAST,
    NEXT,
    PARENT,
    POTENTIAL,
    PREVIOUS,
    SIZE,
    UP,
    cut,
    graft,
    shift,
    turn,
)

NEAR, FAR, ALONG = range(3)  # These are the rows of `ends`.
PRICE, WIDTH = range(2)  # These are the rows of `terms`.
# The entries of `counts`: the list's length, where pricing stands in it, what a pivot has lately
# cost, and three totals.
EDGES, POSITION, EFFORT, PIVOTS, WALKED, WORK = range(6)
_STEP_WORK, _PIVOT_WORK = 8, 60  # These are for a step round a cycle, and for the rest of a pivot.
_MEMORY = 256  # The effort is a sum over about this many pivots.


@helper
def _most_negative(
    ends: np.ndarray, terms: np.ndarray, potential: np.ndarray, start: int, stop: int
) -> tuple[int, int]:
    least, best = 0, 0
    price, near, far = terms[PRICE, start:stop], ends[NEAR, start:stop], ends[FAR, start:stop]
    for offset in range(price.size):
        reduced = price[offset] - potential[near[offset]] + potential[far[offset]]
        if reduced < least:
            least, best = reduced, start + offset
    return least, best


@helper
def _cycle(
    tree: np.ndarray, values: np.ndarray, near: int, far: int
) -> tuple[int, int, int, int, int, int]:
    """Find the apex, and the last arc to block on the way down to `near` and on that from `far`."""
    down = up = 2**63 - 1
    down_at, up_at, steps = near, far, 0
    while near != far:
        steps += 1
        if tree[SIZE, near] < tree[SIZE, far]:
            if values[DOWN, near] < down:
                down, down_at = values[DOWN, near], near
            near = tree[PARENT, near]
        else:
            if values[UP, far] <= up:
                up, up_at = values[UP, far], far
            far = tree[PARENT, far]
    return near, down, down_at, up, up_at, steps


@helper
def _send_up(tree: np.ndarray, values: np.ndarray, node: int, apex: int, amount: int) -> None:
    while node != apex:
        values[UP, node] -= amount
        values[DOWN, node] += amount
        node = tree[PARENT, node]


@kernel
def pivot(
    tree: np.ndarray,
    values: np.ndarray,
    ends: np.ndarray,
    terms: np.ndarray,
    counts: np.ndarray,
    budget: int,
) -> bool:
    """Pivot until no edge is worth entering, and return True; or until the budget is spent."""
    potential, root = values[POTENTIAL], tree.shape[1] - 1
    edges, position, effort = counts[EDGES], counts[POSITION], counts[EFFORT]
    shortest = 8 + int(np.sqrt(edges)) // 5
    work = fruitless = 0
    while fruitless < edges and work < budget:
        # Take the best edge of the next block. Blocks grow when pivots take more work.
        block = max(shortest, min(effort // _MEMORY, 16 * shortest))
        start = position if position < edges else 0
        position = min(start + block, edges)
        reduced, edge = _most_negative(ends, terms, potential, start, position)
        work += position - start
        fruitless = 0 if reduced else fruitless + position - start
        if not reduced:
            continue

        # Send what the cycle has room for.
        near, far, width = ends[NEAR, edge], ends[FAR, edge], terms[WIDTH, edge]
        half = ends[ALONG, edge]
        apex, down, down_at, up, up_at, steps = _cycle(tree, values, near, far)
        sent = min(width, down, up)
        counts[PIVOTS] += 1
        work += _PIVOT_WORK + _STEP_WORK * steps
        effort += _PIVOT_WORK + _STEP_WORK * steps - effort // _MEMORY
        if sent:
            _send_up(tree, values, near, apex, -sent)
            _send_up(tree, values, far, apex, sent)
        if sent == width and sent < up:
            ends[NEAR, edge], ends[FAR, edge], ends[ALONG, edge] = far, near, half ^ 1
            terms[PRICE, edge] = -terms[PRICE, edge]
            continue

        # The last arc to block leaves the tree, and is listed in the direction that has room.
        on_far_side = sent == up
        top = up_at if on_far_side else down_at
        parent = tree[PARENT, top]
        if parent == root:
            edges -= 1
            for row in range(ALONG + 1):
                ends[row, edge] = ends[row, edges]
            for row in range(WIDTH + 1):
                terms[row, edge] = terms[row, edges]
        else:
            source, target = (parent, top) if on_far_side else (top, parent)
            ends[NEAR, edge], ends[FAR, edge] = source, target
            ends[ALONG, edge] = tree[HALF, top] ^ on_far_side
            terms[PRICE, edge] = potential[source] - potential[target]
            terms[WIDTH, edge] = values[UP, top] + values[DOWN, top]

        # What hung from it now hangs from the entering edge.
        inner, outer = (far, near) if on_far_side else (near, far)
        cut(tree, top, apex)
        turn(tree, values, top, inner)
        graft(tree, inner, outer, apex)
        tree[HALF, inner] = half ^ on_far_side
        values[UP, inner] = sent if on_far_side else width - sent
        values[DOWN, inner] = width - values[UP, inner]

        # Move its potentials so that this edge is tied, or those of the rest if they are fewer.
        first, last, size = inner, tree[LAST, inner], int(tree[SIZE, inner])
        by = -reduced if on_far_side else reduced
        if 2 * size > root and abs(potential[root] - by) < 2 * LONGEST:
            first, last, size, by = tree[NEXT, last], tree[PREVIOUS, first], root + 1 - size, -by
        shift(tree, potential, first, last, size, by)
        counts[WALKED] += size + _STEP_WORK * steps
        work, effort = work + size, effort + size
    counts[EDGES], counts[POSITION], counts[EFFORT] = edges, position, effort
    counts[WORK] += work
    return fruitless >= edges
