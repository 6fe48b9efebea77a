"""The central path of a near-network, and what its end says about a basis."""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import solver_core.ipm.settings as settings
from solver_core.coupled.box import TYPICAL, Box, NearNetwork
from solver_core.coupled.system import CoupledSystem
from solver_core.ipm.adaptive_solver import AdaptiveSolver
from solver_core.ipm.central_path import CentralPath
from solver_core.ipm.primal_dual import D, Iterate, S, W, X, Z
from solver_core.ipm.start import start
from solver_core.kernels.team import CORES, Team
from solver_core.run import Run

_ACCURACY = 1e-9  # The path ends when the duality gap is this share of the terms of the cost.
_EFFORT = 5  # A column takes as long as so many arcs of a pure network.
_MOST_STEPS = 8000  # A path that needs more conjugate gradient steps has stalled.
_USUAL, _LAST = settings.BOLD._replace(error=10.0), settings.STEADY._replace(error=0.01)


class InteriorPoint(NamedTuple):
    freedom: np.ndarray  # This is a column's distance from its nearer bound, over that one's price.
    is_high: np.ndarray  # whether that is its upper bound
    prices: np.ndarray  # of the rows; a reduced cost is cost - matrix' prices
    has_converged: bool


def interior_point(given: NearNetwork, run: Run, threads: int | None) -> InteriorPoint | None:
    """As far along the central path as we can get. None if that ends in no numbers at all."""
    run = replace(run, team=Team(threads or CORES), deadline=copy(run.deadline))
    with run.working(_EFFORT * given.cost.size), run.phase("ipm"):
        return follow(given, run)


def follow(given: NearNetwork, run: Run) -> InteriorPoint | None:
    box = Box(given)
    equations = _Equations(box, run)
    path, steps = CentralPath(equations, run), 0
    with suppress(np.linalg.LinAlgError):
        for _ in path.steps(settings.rough(_USUAL, box.nodes), _USUAL, _LAST):
            if (steps := steps + equations.solver.system.iterations) > _MOST_STEPS:
                break
    x, s, z, w = map(equations.iterate.row, (X, S, Z, W))
    if not np.isfinite(path.potential).all():
        return None
    freedom, is_high = np.zeros(given.cost.size), np.zeros(given.cost.size, np.bool_)
    freedom[box.columns], is_high[box.columns] = np.minimum(x / z, s / w), w * x > z * s
    has_converged = path.gap < settings.REPAIRABLE_GAP
    return InteriorPoint(freedom, is_high, box.prices(path.potential), has_converged)


class _Equations:
    def __init__(self, box: Box, run: Run) -> None:
        self._problem = problem = box.problem
        self._system = CoupledSystem(box, run)
        self.outflow, self.drops = self._system.columns.times, self._system.columns.drops
        self.supply, self.solver = problem.supply, AdaptiveSolver(False, self._system)
        self.iterate = Iterate(problem.arcs, run.team)
        self.iterate.size = problem.arcs
        start(self.iterate, problem, np.arange(problem.arcs, dtype=np.uint32), TYPICAL)
        self._leak = settings.leak(problem.supply, TYPICAL, problem.cost)

    def load(self, mu: float) -> None:
        leak = self._leak + settings.LEAK / mu
        self.solver.load(self._system.weigh(self.iterate.row(D), leak))

    def gap(self, mu: float) -> float:
        """No unit of flow or cost has a meaning here, so the gap is relative."""
        terms = abs(self._problem.cost * (self.iterate.row(X) - self._problem.origin)).sum()
        return 2 * self.iterate.size * mu / (terms + TYPICAL**2) * settings.FINAL_GAP / _ACCURACY

    def is_converged(self, gap: float) -> bool:
        return gap < settings.FINAL_GAP
