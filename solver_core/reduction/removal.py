"""Removing nodes one by one, and putting them back in the reverse order.

    dead    It has no supply, and flow has no way in or no way out. Its arcs stay empty.
    leaf    It has one neighbour, which takes over its supply.
    series  It has two, and new arcs between them stand for it (bundles.py).

A new arc may run parallel to old ones, or against them. They all form one bundle when a neighbour's
turn comes, so a network that is built in series and in parallel goes altogether.

Half h leaves the node `ends[h]`. A node that cannot get rid of its supply is left where it is.
"""

from __future__ import annotations

import numpy as np

from solver_core.graph.adjacency import along
from solver_core.kernels import helper, kernel, lean_kernel
from solver_core.reduction.bundles import (
    COST,
    FROM,
    LOWER,
    SLOPE,
    UPPER,
    cheapest_split,
    fill,
    in_series,
    insert,
    least,
    most,
    price,
)

# The columns of `steps`: the node and its supply; where its two bundles end in the list of removed
# halves; where its new arcs end; and what it sends into its second bundle when they are empty.
NODE, SUPPLY, MIDDLE, STOP, ARCS, SPLIT = range(6)
DEAD = -1  # This is the MIDDLE of a dead node.
WAYS_OUT, WAYS_IN = range(2)  # These are the columns of `ways`.
WIDEST = 16  # A node with more arcs in a bundle stays, which keeps the work linear.
_NONE = -1
_FAR = 2**62


@kernel
def count_ways(
    tail: np.ndarray, head: np.ndarray, lower: np.ndarray, upper: np.ndarray, ways: np.ndarray
) -> None:
    for arc in range(tail.size):
        ways[tail[arc], WAYS_OUT] += upper[arc] > 0
        ways[head[arc], WAYS_IN] += upper[arc] > 0
        if lower[arc]:
            ways[tail[arc], WAYS_IN] += 1
            ways[head[arc], WAYS_OUT] += 1


@helper
def _tally(ends: np.ndarray, terms: np.ndarray, ways: np.ndarray, arc: int, change: int) -> None:
    for half in (2 * arc, 2 * arc + 1):
        if most(terms, half):
            ways[ends[half], WAYS_OUT] += change
            ways[ends[half ^ 1], WAYS_IN] += change


@helper
def _link(ends: np.ndarray, first: np.ndarray, following: np.ndarray, arc: int) -> None:
    for half in (2 * arc, 2 * arc + 1):
        following[half], first[ends[half]] = first[ends[half]], half


@helper
def _gather(
    ends: np.ndarray,
    terms: np.ndarray,
    stays: np.ndarray,
    first: np.ndarray,
    following: np.ndarray,
    node: int,
    bundles: np.ndarray,
) -> tuple[int, int]:
    """List the node's bundles and return their sizes. The first is -1 if the node has to stay."""
    one = other = 0
    before, half = _NONE, first[node]
    while half != _NONE:
        if stays[half >> 1]:
            before, far = half, ends[half ^ 1]
            if other < WIDEST and (not other or far == ends[bundles[1, 0] ^ 1]):
                insert(terms, bundles[1], other, half)
                other += 1
            elif one < WIDEST and other < WIDEST and (not one or far == ends[bundles[0, 0] ^ 1]):
                insert(terms, bundles[0], one, half)
                one += 1
            else:
                return _NONE, _NONE
        elif before == _NONE:
            first[node] = following[half]
        else:
            following[before] = following[half]
        half = following[half]
    return one, other


@helper
def _bridge(
    ends: np.ndarray,
    terms: np.ndarray,
    arcs: int,
    pieces: np.ndarray,
    count: int,
    supply: np.ndarray,
    nodes: tuple[int, int, int],
) -> int:
    """Put new arcs and supplies in place of the middle one of three nodes. Return its split."""
    one, middle, other = nodes
    split = cheapest_split(pieces, count, supply[middle])
    supply[one] += supply[middle] - split
    supply[other] += split
    for piece in range(count):
        arc, near, far, slope = arcs + piece, one, other, pieces[SLOPE, piece]
        low, high = pieces[FROM, piece] - split, pieces[FROM, piece + 1] - split
        if high <= 0:
            near, far, slope, low, high = far, near, -slope, -high, -low
        ends[2 * arc], ends[2 * arc + 1], terms[COST, arc] = near, far, slope
        terms[LOWER, arc], terms[UPPER, arc] = min(low, 0), high - max(low, 0)
    return split


@helper
def _list_halves(
    stays: np.ndarray, following: np.ndarray, half: int, removed: np.ndarray, stop: int
) -> int:
    """Append a node's halves that are still there, from its first, and return the new end."""
    while half != _NONE:
        removed[stop] = half
        stop, half = stop + int(stays[half >> 1]), following[half]
    return stop


def scratch_for(nodes: int, arcs: int) -> tuple[np.ndarray, ...]:
    """Each node's linked list of halves, the stack of nodes to look at, and room for one node."""
    lists = np.full(nodes, _NONE, np.int32), np.empty(2 * arcs, np.int32)
    stack = np.arange(nodes, dtype=np.int32), np.ones(nodes, np.bool_)
    return *lists, *stack, np.empty((2, WIDEST), np.int32), np.empty((2, 2 * WIDEST + 1), np.int64)


@lean_kernel
def remove_nodes(
    ends: np.ndarray,
    terms: np.ndarray,
    arcs: int,
    supply: np.ndarray,
    ways: np.ndarray,
    dearest: int,
    stays: np.ndarray,
    removed: np.ndarray,
    steps: np.ndarray,
    scratch: tuple[np.ndarray, ...],
) -> int:
    """Fill `steps`, whose first row is the beginning, and return how many rows are in use.

    The arrays have room for new arcs after the first `arcs`. None will cost more than `dearest`.
    """
    first, following, waiting, waits, bundles, pieces = scratch
    for arc in range(arcs):
        _link(ends, first, following, arc)
    size, step, stop = supply.size, 1, 0
    while size and step < len(steps) and arcs + 2 * WIDEST <= stays.size:
        size -= 1
        node, start, middle, count, split = waiting[size], stop, DEAD, 0, 0
        waits[node] = False
        if not (supply[node] or (ways[node, WAYS_OUT] and ways[node, WAYS_IN])):
            stop = _list_halves(stays, following, first[node], removed, stop)
        else:
            ones, others = _gather(ends, terms, stays, first, following, node, bundles)
            if others <= 0:
                continue
            one, other = bundles[0, :ones], bundles[1, :others]
            count = in_series(terms, one, other, supply[node], pieces)
            if count < 0 or (count and max(-pieces[SLOPE, 0], pieces[SLOPE, count - 1]) > dearest):
                continue
            near, far = ends[bundles[int(not ones), 0] ^ 1], ends[other[0] ^ 1]
            split = _bridge(ends, terms, arcs, pieces, count, supply, (near, node, far))
            for _ in range(count):
                _link(ends, first, following, arcs)
                _tally(ends, terms, ways, arcs, 1)
                stays[arcs], arcs = True, arcs + 1
            middle, stop = start + ones, start + ones + others
            for place in range(ones + others):
                removed[start + place] = one[place] if place < ones else other[place - ones]

        for half in removed[start:stop]:
            stays[half >> 1] = False
            _tally(ends, terms, ways, half >> 1, -1)
            if not waits[ends[half ^ 1]]:
                waits[ends[half ^ 1]], waiting[size], size = True, ends[half ^ 1], size + 1
        for column, value in enumerate((np.int64(node), supply[node], middle, stop, arcs, split)):
            steps[step, column] = value
        step += 1
    return step


@lean_kernel
def restore_optimum(
    ends: np.ndarray,
    terms: np.ndarray,
    removed: np.ndarray,
    steps: np.ndarray,
    flow: np.ndarray,
    potential: np.ndarray,
) -> None:
    """Give each node the flows that its new arcs stood for, and a potential that agrees."""
    for step in range(len(steps) - 1, 0, -1):
        node, supply, middle, stop, arcs, split = steps[step]
        start = steps[step - 1, STOP]
        if middle != DEAD:
            far = ends[removed[middle] ^ 1]
            for arc in range(steps[step - 1, ARCS], arcs):
                split += flow[arc] if ends[2 * arc + 1] == far else -flow[arc]
            fill(terms, removed[start:middle], supply - split, flow)
            fill(terms, removed[middle:stop], split, flow)
        lowest, highest = -_FAR, _FAR
        for half in removed[start:stop]:
            sent = along(flow[half >> 1], half)
            tied = potential[ends[half ^ 1]] + price(terms, half)
            if sent > least(terms, half):
                lowest = max(lowest, tied)
            if sent < most(terms, half):
                highest = min(highest, tied)
        potential[node] = lowest if lowest > -_FAR else highest if highest < _FAR else 0


@lean_kernel
def restore_cut(
    ends: np.ndarray, terms: np.ndarray, removed: np.ndarray, steps: np.ndarray, inside: np.ndarray
) -> None:
    """Put each node on the side that leaves the cut the larger surplus (graph/cuts.py)."""
    for step in range(len(steps) - 1, 0, -1):
        gain = steps[step, SUPPLY]
        for half in removed[steps[step - 1, STOP] : steps[step, STOP]]:
            gain -= least(terms, half) if inside[ends[half ^ 1]] else most(terms, half)
        inside[steps[step, NODE]] = gain > 0
