"""The equations of a network: the balances of its nodes, over the working arcs.

Each pass keeps its random accesses in a short loop of their own, where their cache misses overlap.
"""

from __future__ import annotations

import numpy as np

import solver_core.ipm.settings as settings
from solver_core.ipm.adaptive_solver import AdaptiveSolver
from solver_core.ipm.working_set import HEAD, TAIL, WorkingSet
from solver_core.kernels import kernel
from solver_core.kernels.team import PARTS, Span
from solver_core.laplacian.graph import Graph
from solver_core.laplacian.system import System


class Balances:
    def __init__(self, working: WorkingSet, is_hub: np.ndarray | None, cautious: bool) -> None:
        self.working, self.iterate, self.supply = working, working.iterate, working.supply
        self.solver = AdaptiveSolver(cautious, System(working.run))
        self.mispriced = 0  # resting arcs that the last step left on the wrong bound
        problem, self._team, self._is_hub = working.problem, working.run.team, is_hub
        self._outflow = np.empty((PARTS, problem.nodes))
        self._leak = settings.leak(problem.supply, problem.capacity.mean(), problem.cost)

    def outflow(self, flow: np.ndarray) -> np.ndarray:
        parts = self._team.split(_scatter, flow.size, self.working.ends, flow, self._outflow)
        return self._outflow[0] if len(parts) == 1 else self._outflow[0] + self._outflow[1]

    def drops(self, rise: np.ndarray, drop: np.ndarray) -> None:
        self._team.split(_gather, drop.size, self.working.ends, rise, drop)

    def load(self, mu: float) -> None:
        ground = np.full(self.supply.size, self._leak + settings.LEAK / mu, np.float64)
        self.solver.load(Graph(self.working.arcs, ground, self._is_hub))

    def gap(self, mu: float) -> float:
        return mu * max(1, self.iterate.size / self.supply.size)

    def is_converged(self, gap: float) -> bool:
        """Can the point be rounded?"""
        if gap >= settings.FINAL_GAP or self.mispriced:
            return False
        return self.iterate.doubt() < settings.FINAL_DOUBT


@kernel
def _gather(part: int, span: Span, ends: np.ndarray, rise: np.ndarray, drop: np.ndarray) -> None:
    at = slice(span[0], span[1])
    tail, head, drop = ends[TAIL, at], ends[HEAD, at], drop[at]
    for a in range(drop.size):
        drop[a] = rise[tail[a]] - rise[head[a]]


@kernel
def _scatter(part: int, span: Span, ends: np.ndarray, flow: np.ndarray, sums: np.ndarray) -> None:
    at = slice(span[0], span[1])
    tail, head, flow, outflow = ends[TAIL, at], ends[HEAD, at], flow[at], sums[part]
    for node in range(outflow.size):
        outflow[node] = 0.0
    for a in range(flow.size):
        outflow[tail[a]] += flow[a]
        outflow[head[a]] -= flow[a]
