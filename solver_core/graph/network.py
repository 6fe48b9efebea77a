"""The integer problem that the exact layers pass to one another.

    minimise cost . flow   subject to   outflow - inflow = supply,   lower <= flow <= upper

An arc's reduced cost is cost - potential[tail] + potential[head]. A flow and potentials are
*complementary* when arcs of positive reduced cost are at their lower bound, and those of negative
reduced cost at their upper. A complementary flow with no *excess* (supply not yet sent) is optimal.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver_core.exact.rationals import magnitude, narrow, plus, sums

FEW_ARCS = 10_000  # On fewer arcs, no preparation saves what it costs.
DENSE = 16  # Above so many arcs a node, most carry nothing, and a shortlist of them pays.

# Why the numbers fit 64 bits. Scaling keeps the sum of all flows below 2**61. An exact method runs
# in int64 only if the cost of any path, and each potential that it starts from, is below LONGEST.
# It moves a potential by a few times that at most, and a reduced cost is a sum of three numbers.
LONGEST = 2**58


def is_dense(nodes: int, arcs: int) -> bool:
    return arcs > max(FEW_ARCS, DENSE * nodes)


def sample(size: int, count: int) -> np.ndarray:
    """So many indices below `size`, scattered so that they follow no row, column or diagonal."""
    return (np.arange(count, dtype=np.int64) * 0.6180339887498949 % 1 * size).astype(np.int64)


def net_outflow(nodes: int, tail: np.ndarray, head: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Outflow less inflow at each node. It is exact for integers of any size."""
    if flow.dtype.kind == "f":  # With no arcs, bincount would give integers.
        leaving, entering = np.bincount(tail, flow, nodes), np.bincount(head, flow, nodes)
        return np.subtract(leaving, entering, dtype=float)
    used = np.flatnonzero(flow != 0)
    if not used.size:
        return np.zeros(nodes, np.int64)
    return plus(sums(tail[used], flow[used], nodes), -sums(head[used], flow[used], nodes))


@dataclass(frozen=True)
class Network:
    """Integers of any size, with lower <= 0 <= upper: the zero flow is within the bounds."""

    tail: np.ndarray  # int32
    head: np.ndarray
    cost: np.ndarray
    supply: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @property
    def nodes(self) -> int:
        return self.supply.size

    @property
    def arcs(self) -> int:
        return self.tail.size

    @property
    def is_dense(self) -> bool:
        return is_dense(self.nodes, self.arcs)

    @cached_property
    def largest_cost(self) -> int:
        return magnitude(self.cost)

    def excess(self, flow: np.ndarray) -> np.ndarray:
        return plus(self.supply, -net_outflow(self.nodes, self.tail, self.head, flow))

    def from_lower_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The supplies and capacities when flows are measured from their lower bounds."""
        if not self.lower.any():
            return self.supply, self.upper
        return self.excess(self.lower), self.upper - self.lower

    def reduced_costs(self, potential: np.ndarray) -> np.ndarray:
        return plus(self.cost, narrow(potential[self.head] - potential[self.tail]))

    def complementary(self, flow: np.ndarray, reduced: np.ndarray) -> np.ndarray:
        """The flow with each arc of nonzero reduced cost put on its proper bound."""
        return np.where(reduced > 0, self.lower, np.where(reduced < 0, self.upper, flow))

    def only(self, arcs: np.ndarray | slice, supply: np.ndarray | None = None) -> Network:
        """The network on these arcs alone, with other supplies if given."""
        supply = self.supply if supply is None else supply
        tail, head, cost = self.tail[arcs], self.head[arcs], self.cost[arcs]
        return Network(tail, head, cost, supply, self.lower[arcs], self.upper[arcs])


class Absent(NamedTuple):
    """Masks of the arcs that lack a bound. The network holds a zero in its place."""

    lower: np.ndarray
    upper: np.ndarray


class Optimum(NamedTuple):
    flow: np.ndarray
    potential: np.ndarray

    @classmethod
    def zero(cls, network: Network) -> Optimum:
        """The earlier answer, in a network that is measured from it."""
        return cls(np.zeros(network.arcs, np.int64), np.zeros(network.nodes, np.int64))


# A solver raises Infeasible. Its second argument is the optimum of a similar network, if one is
# known, with a flow within the bounds of this one.
Solve = Callable[[Network, Optimum | None], Optimum]


class Infeasible(Exception):
    """The nodes in the mask `inside` supply more than their arcs can carry away."""

    def __init__(self, inside: np.ndarray) -> None:
        self.inside = inside
