"""A network without its dead nodes, leaves and series nodes, and the way back to the whole."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solver_core.graph.network import LONGEST, Network, Optimum
from solver_core.reduction import removal
from solver_core.reduction.removal import ARCS, NODE, STOP, WAYS_IN, WAYS_OUT, WIDEST

_FEW_NODES = 100  # So many stay, since a search on them takes no time.
_WORTHWHILE = 0.1  # At least this share of the nodes must go.


def _is_promising(network: Network, ways: np.ndarray) -> bool:
    """Judge by the degrees. One removal can lead to many, if a node is dead or the arcs are few."""
    out, into = ways[:, WAYS_OUT], ways[:, WAYS_IN]
    if network.arcs <= 2 * network.nodes or ((out * into == 0) & (network.supply == 0)).any():
        return True
    thin = (out + into <= 2) | ((out == 2) & (into == 2))
    return bool(np.count_nonzero(thin) >= _WORTHWHILE * network.nodes)


class _Removed(NamedTuple):
    """What `removal.remove_nodes` leaves. The new arcs come after the network's own."""

    ends: np.ndarray
    terms: np.ndarray
    halves: np.ndarray
    steps: np.ndarray
    stays: np.ndarray
    supply: np.ndarray


def _remove_nodes(network: Network, ways: np.ndarray) -> _Removed:
    room = 3 * network.arcs + 2 * WIDEST  # Memory that is never touched costs nothing.
    ends, terms = np.empty((room, 2), np.int32), np.empty((3, room), np.int64)
    stays, halves = np.zeros(room, np.bool_), np.empty(room + 1, np.int32)
    given = network.tail, network.head, network.cost, network.lower, network.upper, True
    for row, values in zip((*ends.T, *terms, stays), given, strict=True):
        row[: network.arcs] = values
    steps = np.empty((network.nodes - _FEW_NODES + 1, 6), np.int64)
    steps[0, STOP], steps[0, ARCS] = 0, network.arcs
    supply, dearest = network.supply.copy(), (LONGEST - 1) // network.nodes
    state = ends.ravel(), terms, network.arcs, supply, ways, dearest, stays, halves
    steps = steps[: removal.remove_nodes(*state, steps, removal.scratch_for(network.nodes, room))]
    return _Removed(ends, terms, halves[: steps[-1, STOP]], steps, stays[: steps[-1, ARCS]], supply)


class Pruned:
    """`rest` is the network that is left."""

    @classmethod
    def of(cls, network: Network) -> Pruned | None:
        if network.nodes <= _FEW_NODES:
            return None
        ways = np.zeros((network.nodes, 2), np.int32)
        ends = network.tail.view(np.uint32), network.head.view(np.uint32)
        removal.count_ways(*ends, network.lower, network.upper, ways)
        if not _is_promising(network, ways):
            return None
        removed = _remove_nodes(network, ways)
        return cls(network, removed) if len(removed.steps) > _WORTHWHILE * network.nodes else None

    def __init__(self, network: Network, removed: _Removed) -> None:
        ends, terms, halves, steps, self._stays, supply = removed
        self._arcs, self._kept = network.arcs, np.ones(network.nodes, np.bool_)
        self._kept[steps[1:, NODE]] = False
        name, arcs = np.cumsum(self._kept, dtype=np.int32) - 1, np.flatnonzero(self._stays)
        tail, head = (name.take(ends[:, side][arcs]) for side in range(2))
        cost, lower, upper = (row.take(arcs) for row in terms)
        self.rest = Network(tail, head, cost, supply[self._kept], lower, upper)

        # The way back needs only the old arcs that went, and all the new ones.
        self._needed = needed = ~self._stays
        needed[self._arcs :] = True
        name, arcs = np.cumsum(needed, dtype=np.int32) - 1, np.flatnonzero(needed)
        steps[:, ARCS] += arcs.size - needed.size
        halves = 2 * name.take(halves >> 1) + (halves & 1)
        self._record = ends.take(arcs, axis=0).ravel(), terms.take(arcs, axis=1), halves, steps

    def optimum(self, found: Optimum) -> Optimum:
        flow, potential = np.zeros(self._stays.size, np.int64), np.zeros(self._kept.size, np.int64)
        flow[self._stays], potential[self._kept] = found
        needed = flow[self._needed]
        removal.restore_optimum(*self._record, needed, potential)
        flow[self._needed] = needed
        return Optimum(flow[: self._arcs], potential)

    def cut(self, found: np.ndarray) -> np.ndarray:
        inside = np.zeros(self._kept.size, np.bool_)
        inside[self._kept] = found
        removal.restore_cut(*self._record, inside)
        return inside
