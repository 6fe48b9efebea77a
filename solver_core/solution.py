"""The exact answer to a minimum-cost flow problem."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np

from solver_core.exact.rationals import Rationals
from solver_core.run import Statistics


@dataclass(frozen=True, eq=False)
class Solution:
    """What each status provides; the rest is None.

    optimal     `objective`, `flow`, and `potential`, under which an arc's reduced cost is
                cost - potential[tail] + potential[head].
    infeasible  `cut`, a connected set of nodes whose supplies its arcs cannot balance. `potential`
                is +1 on it for too much supply, or -1 for too much demand, and 0 elsewhere. Or
                `crossed_arc`, whose lower bound is above its capacity; the cut is then empty.
    unbounded   a feasible `flow`, and the arcs of a negative `cycle` with no bound in its way.
                `cycle_direction` is +1 where it runs along an arc and -1 where against.
    stopped     nothing: the time limit came first.
    """

    status: Literal["optimal", "infeasible", "unbounded", "stopped"]
    stats: Statistics
    objective: int | Fraction | None = None
    scaled_flow: Rationals | None = field(default=None, repr=False)
    scaled_potential: Rationals | None = field(default=None, repr=False)
    cut: np.ndarray | None = None
    crossed_arc: int | None = None
    cycle: np.ndarray | None = None
    cycle_direction: np.ndarray | None = None
    # (argument, index, new value) for each float that was moved to absorb noise
    adjustments: tuple[tuple[str, int, int | Fraction], ...] = ()
    # The engine's own count of the work of a cold solve, which limits a try from this start.
    _cold_work: float = field(default=0, repr=False)

    @cached_property
    def flow(self) -> np.ndarray | None:
        """An array of Python ints and Fractions, so that arithmetic on it stays exact."""
        return None if self.scaled_flow is None else self.scaled_flow.exact()

    @cached_property
    def potential(self) -> np.ndarray | None:
        return None if self.scaled_potential is None else self.scaled_potential.exact()
