"""The exact safety net: from any flow and potentials to an optimum, or to a cut.

Successive shortest paths. The flow is kept complementary, and each round runs Dijkstra's algorithm
from all nodes with excess at once, then serves every deficit that its tree can reach. If as many
rounds as there are nodes do not suffice, capacity scaling (Edmonds and Karp) takes over, which
bounds the rest by O((m + n) log U) rounds.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solver_core.exact.rationals import magnitude, narrow, plus, total, widen
from solver_core.graph.adjacency import FAR, HALF, adjacency
from solver_core.graph.network import Infeasible, Network, Optimum
from solver_core.kernels import helper, kernel
from solver_core.run import Run

_SAFE = 2**59  # costs, potentials and path costs below this keep a round inside int64
_UNSEEN, _SETTLED = -1, -2  # the other values of `place` are positions in the heap


def repair(
    network: Network, flow: np.ndarray, potential: np.ndarray, run: Run, patience: int | None = None
) -> Optimum:
    """The network's bounds and supplies must sum within int64. Raises Infeasible."""
    residual = _Residual(network, flow, potential, run)
    residual.route(1, rounds=network.nodes if patience is None else patience)
    for power in reversed(range(magnitude(residual.excess).bit_length())):
        residual.make_complementary(1 << power)
        residual.route(1 << power)
    return Optimum(residual.flow, narrow(residual.potential))


def lowest_potentials(
    network: Network, flow: np.ndarray, potential: np.ndarray, run: Run
) -> np.ndarray:
    """The least non-negative potentials that are complementary to the flow, as those given are."""
    # Only the directions that have room matter, so wide flows need no wide arithmetic.
    down, up = (flow > network.lower).astype(np.int64), (flow < network.upper).astype(np.int64)
    unit_room = replace(network, supply=np.zeros(network.nodes, np.int64), lower=-down, upper=up)
    residual = _Residual(unit_room, np.zeros(network.arcs, np.int64), potential, run)
    residual.potential = plus(residual.potential, -int(residual.potential.min()))
    everywhere = np.arange(network.nodes, dtype=np.intp)
    order = residual.search(everywhere, residual.potential.copy(), 1, 1)
    residual.potential[order] -= residual.distance[order]
    return narrow(residual.potential)


class _Residual:
    """The residual graph, whose edges are the halves of arcs."""

    def __init__(self, network: Network, flow: np.ndarray, potential: np.ndarray, run: Run) -> None:
        self.network, self.run = network, run
        self.flow, self.potential = np.clip(flow, network.lower, network.upper), potential.copy()
        self.make_complementary(1)
        self.around = adjacency(network.tail, network.head, network.nodes, with_halves=True)
        self.via = np.empty(network.nodes, np.int32)
        self.longest_path = min(magnitude(network.cost) * network.nodes, total(abs(network.cost)))

    def make_complementary(self, unit: int) -> None:
        """Saturate the arcs that are at least `unit` away from the bound they belong on."""
        proper = self.network.complementary(self.flow, self.network.reduced_costs(self.potential))
        self.flow = np.where(np.abs(proper - self.flow) >= unit, proper, self.flow)
        self.excess = self.network.excess(self.flow)

    def route(self, unit: int, rounds: float = np.inf) -> None:
        """Send excess to deficits in whole units, while there is a way."""
        while rounds > 0:
            rounds -= 1
            sources = np.flatnonzero(self.excess >= unit)
            wanted = min((self.excess[sources] // unit).sum(), (-self.excess // unit).clip(0).sum())
            if not wanted:
                return
            order = self.search(sources, np.zeros(sources.size, np.int64), unit, wanted)
            self.potential[order] += self.distance[order[-1]] - self.distance[order]
            network = self.network
            arrays = network.tail, network.head, network.lower, network.upper
            paths = _augment(*arrays, self.flow, self.excess, order, self.via, unit)
            self.run.stats.repair_steps += paths
            if not paths and unit == 1:
                raise Infeasible(np.isin(np.arange(network.nodes, dtype=np.intp), order))
            if not paths:
                return

    def search(self, sources: np.ndarray, labels: np.ndarray, unit: int, wanted: int) -> np.ndarray:
        """Settle nodes by distance until `wanted` units of deficit are found, and list them."""
        self.run.deadline.check()
        network = self.network
        cost, search = network.cost, _search.__call__
        if max(self.longest_path, magnitude(self.potential)) < _SAFE:
            self.potential = narrow(self.potential)
        else:
            self.potential, cost, search = widen(self.potential), widen(cost), _search.plain
        self.distance = np.empty_like(self.potential)
        self.distance[sources] = labels
        graph = *self.around, cost, network.lower, network.upper
        state = self.flow, self.excess, self.potential
        return search(*graph, *state, sources, unit, wanted, self.distance, self.via)


@helper
def _room(half: int, lower: np.ndarray, upper: np.ndarray, flow: np.ndarray) -> int:
    arc = half >> 1
    return flow[arc] - lower[arc] if half & 1 else upper[arc] - flow[arc]


@helper
def _sift_up(heap: np.ndarray, place: np.ndarray, key: np.ndarray, node: int, at: int) -> None:
    while at and key[heap[(at - 1) >> 1]] > key[node]:
        heap[at] = heap[(at - 1) >> 1]
        place[heap[at]] = at
        at = (at - 1) >> 1
    heap[at], place[node] = node, at


@helper
def _remove_first(heap: np.ndarray, place: np.ndarray, key: np.ndarray, size: int) -> None:
    """Fill the top of a heap that now has `size` nodes."""
    node, at = heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[heap[child]] >= key[node]:
            break
        heap[at], place[heap[child]] = heap[child], at
        at = child
    heap[at], place[node] = node, at


@kernel
def _search(
    start: np.ndarray,
    around: np.ndarray,
    cost: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    flow: np.ndarray,
    excess: np.ndarray,
    potential: np.ndarray,
    sources: np.ndarray,
    unit: int,
    wanted: int,
    distance: np.ndarray,
    via: np.ndarray,
) -> np.ndarray:
    """Dijkstra's algorithm. New nodes at no further distance skip the heap, breadth first."""
    place = np.full(excess.size, _UNSEEN, np.int64)
    heap, order = np.empty(excess.size, np.int64), np.empty(excess.size, np.int64)
    size = settled = scanned = 0
    for node in sources:
        via[node] = -1
        _sift_up(heap, place, distance, node, size)
        size += 1
    while wanted > 0 and (size or scanned < settled):
        while size and (scanned == settled or distance[heap[0]] == distance[order[scanned]]):
            order[settled] = heap[0]
            size -= 1
            _remove_first(heap, place, distance, size)
            place[order[settled]] = _SETTLED
            settled += 1
        node = order[scanned]
        scanned += 1
        wanted -= max(0, -excess[node] // unit)
        for position in range(start[node], start[node + 1]):
            half, far = around[position, HALF], around[position, FAR]
            if place[far] == _SETTLED or _room(half, lower, upper, flow) < unit:
                continue
            price = -cost[half >> 1] if half & 1 else cost[half >> 1]
            length = distance[node] + price - potential[node] + potential[far]
            if place[far] == _UNSEEN or length < distance[far]:
                distance[far], via[far] = length, half
                if place[far] != _UNSEEN:
                    _sift_up(heap, place, distance, far, place[far])
                elif length == distance[node]:
                    order[settled], place[far] = far, _SETTLED
                    settled += 1
                else:
                    _sift_up(heap, place, distance, far, size)
                    size += 1
    return order[:settled]


@kernel
def _augment(
    tail: np.ndarray,
    head: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    flow: np.ndarray,
    excess: np.ndarray,
    order: np.ndarray,
    via: np.ndarray,
    unit: int,
) -> int:
    """Send a maximum flow down the search tree, and count the deficits it reaches."""
    asked, held = np.zeros(excess.size, np.int64), np.zeros(excess.size, np.int64)
    for node in order[::-1]:
        half = via[node]
        if half >= 0:
            asked[node] += max(0, -excess[node] // unit)
            asked[node] = np.minimum(asked[node], _room(half, lower, upper, flow) // unit)
            asked[head[half >> 1] if half & 1 else tail[half >> 1]] += asked[node]
    paths = 0
    for node in order:
        half = via[node]
        if half < 0:
            held[node] = min(asked[node], excess[node] // unit)
            excess[node] -= held[node] * unit
        elif asked[node]:
            parent = head[half >> 1] if half & 1 else tail[half >> 1]
            sent = min(asked[node], held[parent])
            held[parent] -= sent
            flow[half >> 1] += -sent * unit if half & 1 else sent * unit
            used = min(sent, max(0, -excess[node] // unit))
            excess[node] += used * unit
            held[node] = sent - used
            if used:
                paths += 1
    return paths
