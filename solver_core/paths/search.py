"""Dijkstra's algorithm on reduced costs, which touches only the nodes that it reaches.

It walks the halves of arcs (graph/adjacency.py) that are *usable*: those with room for a unit.
Between searches, every distance is `unseen`, which is more than any true one.
"""

from __future__ import annotations

import numpy as np

from solver_core.graph.adjacency import FAR, HALF, along
from solver_core.kernels import helper, kernel, lean_kernel

Arrays = tuple[np.ndarray, ...]

VIA, SEEN, LEVEL = range(3)  # These are the rows of `marks`.
# The entries of `counts`: the place in the list of sources, and two totals.
POSITION, PATHS, WORK = range(3)
_HALF_WORK, _LABEL_WORK, _NODE_WORK = 2, 50, 100  # Each is the work to look at or set one.
_CHILDREN = 4  # of a place in the heap


@helper
def _push(heap: Arrays, size: int, distance: int, node: int) -> None:
    distances, nodes = heap
    while size and distances[(size - 1) // _CHILDREN] > distance:
        above = (size - 1) // _CHILDREN
        distances[size], nodes[size], size = distances[above], nodes[above], above
    distances[size], nodes[size] = distance, node


@helper
def _remove_first(heap: Arrays, size: int) -> None:
    """Fill the top of a heap that now has `size` entries."""
    distances, nodes = heap
    at = 0
    while _CHILDREN * at + 1 < size:
        first = _CHILDREN * at + 1
        child, least = first, distances[first]
        for other in range(first + 1, min(first + _CHILDREN, size)):
            if distances[other] < least:
                child, least = other, distances[other]
        if least >= distances[size]:
            break
        distances[at], nodes[at], at = least, nodes[child], child
    distances[at], nodes[at] = distances[size], nodes[size]


@helper
def _search(
    graph: Arrays,
    potential: np.ndarray,
    excess: np.ndarray,
    unit: int,
    scratch: Arrays,
    unseen: int,
    size: int,
    seen: int,
) -> tuple[int, int, int, int]:
    """Go on from a heap of this size, as far as the nearest node that lacks a unit.

    Returns that node or -1, its distance, how many nodes are listed as seen, and the work.
    """
    start, around, cost, usable = graph
    distance, marks, heap = scratch[0], scratch[1], scratch[2:]
    reach, nearest, end, work = heap[0][0], unseen, -1, 0
    first = last = 0  # Nodes at no further distance wait in LEVEL, and skip the heap.
    while nearest > reach and (first < last or size):
        if first < last:
            node, first = marks[LEVEL, first], first + 1
        else:
            reach, node, size = heap[0][0], heap[1][0], size - 1
            _remove_first(heap, size)
            if reach > distance[node] or reach >= nearest:
                continue
        work += _NODE_WORK + _HALF_WORK * around[start[node] : start[node + 1]].shape[0]
        base = reach - potential[node]
        for place in range(start[node], start[node + 1]):
            half, far = around[place, HALF], around[place, FAR]
            if not usable[half]:
                continue
            length = base + along(cost[half >> 1], half) + potential[far]
            if length >= nearest or length >= distance[far]:
                continue
            if distance[far] == unseen:
                marks[SEEN, seen], seen = far, seen + 1
            distance[far], marks[VIA, far], work = length, half, work + _LABEL_WORK
            if excess[far] <= -unit:
                nearest, end = length, int(far)
            elif length == reach:
                marks[LEVEL, last], last = far, last + 1
            else:
                _push(heap, size, length, far)
                size += 1
    return end, nearest, seen, work


@helper
def _room(arcs: Arrays, half: int) -> int:
    _, _, lower, upper, flow = arcs
    return flow[half >> 1] - lower[half >> 1] if half & 1 else upper[half >> 1] - flow[half >> 1]


@helper
def _augment(
    arcs: Arrays, usable: np.ndarray, via: np.ndarray, ends: tuple[int, int], most: int, unit: int
) -> int:
    """Send as many whole units as the path has room for, up to `most`, and return the amount."""
    tail, head, _, _, flow = arcs
    source, node = ends
    while node != source:
        most = min(most, _room(arcs, via[node]))
        node ^= tail[via[node] >> 1] ^ head[via[node] >> 1]
    amount, node = most - most % unit, ends[1]
    while node != source:
        half = via[node]
        flow[half >> 1] += along(amount, half)
        usable[half], usable[half ^ 1] = _room(arcs, half) >= unit, True
        node ^= tail[half >> 1] ^ head[half >> 1]
    return amount


@lean_kernel
def route(
    graph: Arrays,
    arcs: Arrays,
    potential: np.ndarray,
    excess: np.ndarray,
    unit: int,
    scratch: Arrays,
    unseen: int,
    sources: np.ndarray,
    counts: np.ndarray,
    budget: int,
) -> int:
    """Empty the sources in turn, for so much work or until the potentials have risen far.

    If one can reach no deficit, stop after it, and count the nodes that it left listed as seen.
    """
    distance, marks, heap = scratch[0], scratch[1], scratch[2:]
    limit, risen = counts[WORK] + budget, 0
    while counts[POSITION] < sources.size:
        source = sources[counts[POSITION]]
        if excess[source] < unit:
            counts[POSITION] += 1
            continue
        if counts[WORK] >= limit or risen >= unseen // 8:
            break
        distance[source], marks[SEEN, 0] = 0, source
        _push(heap, 0, 0, source)
        end, reach, seen, work = _search(graph, potential, excess, unit, scratch, unseen, 1, 1)
        counts[WORK] += work
        for node in marks[SEEN, :seen]:
            if end >= 0 and distance[node] < reach:
                potential[node] += reach - distance[node]
            distance[node] = unseen
        if end < 0:
            counts[POSITION] += 1
            return seen
        most = min(excess[source], -excess[end])
        amount = _augment(arcs, graph[3], marks[VIA], (source, end), most, unit)
        excess[source] -= amount
        excess[end] += amount
        counts[PATHS] += 1
        risen += reach
    return 0


@kernel
def lower_distances(
    graph: Arrays, arcs: Arrays, potential: np.ndarray, scratch: Arrays, unseen: int
) -> None:
    """Lower the given distances until no usable half is a short cut."""
    tail, head, cost, usable = arcs[0], arcs[1], graph[2], graph[3]
    distance, heap, size = scratch[0], scratch[2:], 0
    waits = np.zeros(potential.size, np.bool_)
    for arc in range(tail.size):
        near, far = tail[arc], head[arc]
        detour = cost[arc] - potential[near] + potential[far] + distance[near] - distance[far]
        waits[near] |= (detour < 0) & usable[2 * arc]
        waits[far] |= (detour > 0) & usable[2 * arc + 1]
    for node in range(waits.size):
        if waits[node]:
            _push(heap, size, distance[node], node)
            size += 1
    if size:
        _search(graph, potential, np.zeros(potential.size, np.int64), 1, scratch, unseen, size, 0)


@kernel
def make_complementary(
    arcs: Arrays,
    cost: np.ndarray,
    potential: np.ndarray,
    unit: int,
    excess: np.ndarray,
    usable: np.ndarray,
) -> None:
    """Saturate the usable halves of negative reduced cost, and turn the supplies into excess."""
    tail, head, lower, upper, flow = arcs
    for arc in range(flow.size):
        reduced = cost[arc] - potential[tail[arc]] + potential[head[arc]]
        if reduced < 0 and upper[arc] - flow[arc] >= unit:
            flow[arc] = upper[arc]
        elif reduced > 0 and flow[arc] - lower[arc] >= unit:
            flow[arc] = lower[arc]
        usable[2 * arc] = upper[arc] - flow[arc] >= unit
        usable[2 * arc + 1] = flow[arc] - lower[arc] >= unit
        if flow[arc]:
            excess[tail[arc]] -= flow[arc]
            excess[head[arc]] += flow[arc]
