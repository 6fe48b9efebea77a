"""What a floating-point method is given, and what it returns.

    minimise cost . flow   subject to   outflow - inflow = supply,   0 <= flow <= capacity

An arc's reduced cost is cost - potential[tail] + potential[head].
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver_core.graph.network import Network, is_dense

OFF_BOUND = 0.3  # Rounding heeds a flow that is this far from both its bounds.
TIED = 0.1  # The costs are whole, so a smaller reduced cost than this is taken for zero.


@dataclass(frozen=True)
class BoxProblem:
    """Whole numbers held as float64, with finite capacities of at least 1, and no loops.

    Supplies sum to zero in each component, but there may be no interior point or no feasible one.
    """

    tail: np.ndarray  # int32
    head: np.ndarray
    cost: np.ndarray
    capacity: np.ndarray
    supply: np.ndarray
    origin: np.ndarray | None = None  # the flow that stands for "nothing moves", if not zero

    @classmethod
    def of(cls, network: Network) -> BoxProblem:
        supply, capacity = (amounts.astype(float) for amounts in network.from_lower_bounds())
        origin = -network.lower.astype(float) if network.lower.any() else None
        return cls(network.tail, network.head, network.cost.astype(float), capacity, supply, origin)

    @property
    def nodes(self) -> int:
        return self.supply.size

    @property
    def arcs(self) -> int:
        return self.tail.size

    @property
    def is_dense(self) -> bool:
        return is_dense(self.nodes, self.arcs)


class Point(NamedTuple):
    """An iterate of a method. Rounding accepts any, and is cheap from near the optimum."""

    flow: np.ndarray
    potential: np.ndarray


class Progress(NamedTuple):
    """What a method tells after each iteration. It holds only until the next one."""

    flow: Callable[[], np.ndarray]
    potential: Callable[[], np.ndarray]
    doubtful: Callable[[], float] = lambda: math.inf  # counts the arcs that rounding would move far
    work: float = 0  # of this iteration, in units of one arc of a product with the Laplacian
    done: float = 1  # roughly what share of the way it has come

    def point(self) -> Point:
        return Point(self.flow(), self.potential())
