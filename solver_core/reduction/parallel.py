"""Merging *twins*: parallel arcs of equal cost, and opposed arcs whose costs sum to zero.

Flow is indifferent between twins, so one arc with the sums of their bounds stands for them all.
Opposed arcs that cost more than nothing together are no twins: their cost has a kink at zero.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solver_core.graph.network import Network, Optimum
from solver_core.kernels import kernel

# A first look takes the arcs of one node in 64: those whose 32-bit product begins with six zeros.
_ODD, _SAMPLED = np.int32(1_640_531_527), 26
_WORTHWHILE = 0.1  # At least this share of the arcs must go.


class Merged:
    """`rest` has the first of each set of twins."""

    @classmethod
    def of(cls, network: Network) -> Merged | None:
        some = np.flatnonzero(np.minimum(network.tail, network.head) * _ODD >> _SAMPLED == 0)
        for part in (network.only(some), network):
            first = _first_twins(part)
            later = np.flatnonzero(first != np.arange(part.arcs, dtype=np.int32))
            if later.size <= _WORTHWHILE * part.arcs:
                return None
        return cls(network, later, first[later])

    def __init__(self, network: Network, later: np.ndarray, first: np.ndarray) -> None:
        self._network, self._later, self._first = network, later, first
        self._kept = np.ones(network.arcs, np.bool_)
        self._kept[later] = False
        lower, upper = network.lower.copy(), network.upper.copy()
        along = network.tail[later] == network.tail[first]
        np.add.at(lower, first, np.where(along, lower[later], -upper[later]))
        np.add.at(upper, first, np.where(along, upper[later], -network.lower[later]))
        self.rest = replace(network, lower=lower, upper=upper).only(self._kept)

    def optimum(self, found: Optimum) -> Optimum:
        network, flow = self._network, np.zeros(self._kept.size, np.int64)
        flow[self._kept] = found.flow
        _share(network.tail, network.lower, network.upper, self._later, self._first, flow)
        return found._replace(flow=flow)

    def cut(self, found: np.ndarray) -> np.ndarray:
        return found


def _first_twins(network: Network) -> np.ndarray:
    table = np.full(2 << network.arcs.bit_length(), -1, np.int32)
    first = np.empty(network.arcs, np.int32)
    _look_up(network.tail, network.head, network.cost, table, first)
    return first


@kernel
def _look_up(
    tail: np.ndarray, head: np.ndarray, cost: np.ndarray, table: np.ndarray, first: np.ndarray
) -> None:
    """The table is hashed, with linear probing. Its size is a power of two."""
    for arc in range(tail.size):
        low, high = np.int64(min(tail[arc], head[arc])), np.int64(max(tail[arc], head[arc]))
        key = (low * 1_000_003 + high * 2_654_435_761 + abs(cost[arc])) % 2_147_483_647
        place = (key * 1_640_531_527 >> 20) & (table.size - 1)
        while table[place] >= 0:
            other = table[place]
            if tail[other] == tail[arc] and head[other] == head[arc] and cost[other] == cost[arc]:
                break
            if tail[other] == head[arc] and head[other] == tail[arc] and cost[other] == -cost[arc]:
                break
            place = (place + 1) & (table.size - 1)
        else:
            table[place] = arc
        first[arc] = table[place]


@kernel
def _share(
    tail: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    later: np.ndarray,
    first: np.ndarray,
    flow: np.ndarray,
) -> None:
    """Each later twin takes as much as it can of the flow that the first still holds."""
    for index, arc in enumerate(later):
        sign = 1 if tail[arc] == tail[first[index]] else -1
        flow[arc] = min(max(sign * flow[first[index]], lower[arc]), upper[arc])
        flow[first[index]] -= sign * flow[arc]
