"""A network without its dead nodes, leaves and series nodes, and the way back to the whole."""

from __future__ import annotations

import numpy as np

from solver_core.graph.network import Network, Optimum
from solver_core.reduction import removal
from solver_core.reduction.removal import ARCS, NODE, STOP, WAYS_IN, WAYS_OUT, WIDEST

_FEW_NODES = 100  # So many stay, since a search on them takes no time.
_WORTHWHILE = 0.1  # At least this share of the nodes must go.
_LONGEST = 2**57  # The simplex needs the nodes times the largest cost to stay below twice this.


def _is_promising(network: Network, ways: np.ndarray) -> bool:
    """Judge by the degrees. One removal can lead to many, if a node is dead or the arcs are few."""
    out, into = ways[:, WAYS_OUT], ways[:, WAYS_IN]
    if network.arcs <= 2 * network.nodes or ((out * into == 0) & (network.supply == 0)).any():
        return True
    thin = (out + into <= 2) | ((out == 2) & (into == 2))
    return bool(np.count_nonzero(thin) >= _WORTHWHILE * network.nodes)


class Pruned:
    @classmethod
    def of(cls, network: Network) -> Pruned | None:
        if network.nodes <= _FEW_NODES:
            return None
        ways = np.zeros((network.nodes, 2), np.int32)
        ends = network.tail.view(np.uint32), network.head.view(np.uint32)
        removal.count_ways(*ends, network.lower, network.upper, ways)
        if not _is_promising(network, ways):
            return None
        reduction = cls(network, ways)
        return reduction if len(reduction._steps) > _WORTHWHILE * network.nodes else None

    def __init__(self, network: Network, ways: np.ndarray) -> None:
        self._network, given = network, slice(network.arcs)
        room = 3 * network.arcs + 2 * WIDEST  # Memory that is never touched costs nothing.
        ends, terms = np.empty((room, 2), np.int32), np.empty((3, room), np.int64)
        ends[given, 0], ends[given, 1] = network.tail, network.head
        terms[0, given], terms[1, given], terms[2, given] = (
            network.cost,
            network.lower,
            network.upper,
        )
        stays, removed = np.zeros(room, np.bool_), np.empty(room + 1, np.int32)
        stays[given] = True
        steps = np.empty((network.nodes - _FEW_NODES + 1, 6), np.int64)
        steps[0, STOP], steps[0, ARCS] = 0, network.arcs
        self._supply, dearest = network.supply.copy(), _LONGEST // network.nodes
        state = ends.ravel(), terms, network.arcs, self._supply, ways
        scratch = removal.scratch_for(network.nodes, room)
        self._steps = steps[: removal.remove_nodes(*state, dearest, stays, removed, steps, scratch)]
        self._record = ends.ravel(), terms, removed, self._steps
        self._arcs = np.flatnonzero(stays[: self._steps[-1, ARCS]])
        self._kept = np.ones(network.nodes, np.bool_)
        self._kept[self._steps[1:, NODE]] = False

    @property
    def rest(self) -> Network:
        ends, terms, *_ = self._record
        name = np.cumsum(self._kept, dtype=np.int32) - 1
        tail, head = (name.take(ends[side::2][self._arcs]) for side in range(2))
        cost, lower, upper = (row.take(self._arcs) for row in terms)
        return Network(tail, head, cost, self._supply[self._kept], lower, upper)

    def optimum(self, found: Optimum) -> Optimum:
        flow = np.zeros(self._steps[-1, ARCS], np.int64)
        potential = np.zeros(self._kept.size, np.int64)
        flow[self._arcs], potential[self._kept] = found
        removal.restore_optimum(*self._record, flow, potential)
        return Optimum(flow[: self._network.arcs], potential)

    def cut(self, found: np.ndarray) -> np.ndarray:
        inside = np.zeros(self._kept.size, np.bool_)
        inside[self._kept] = found
        removal.restore_cut(*self._record, inside)
        return inside
