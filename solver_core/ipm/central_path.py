"""Following the central path with a predictor and a corrector, from an infeasible start.

A step aims at the complementarity `centring * mu`. The worst of ten million arcs is far worse than
that of ten thousand, so a step that heeded it alone would shrink as networks grow. The path ends
when the gap stops halving: the larger the gap, the longer we wait for that.

The path sees its problem only through `Equations`, so it serves networks and near-networks alike.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

import solver_core.ipm.settings as settings
from solver_core.ipm.adaptive_solver import AdaptiveSolver
from solver_core.ipm.primal_dual import CORRECTED, PREDICTED, Iterate
from solver_core.ipm.settings import Style
from solver_core.run import Run


class Equations(Protocol):
    """A flow = supply, where the columns of A are the arcs of the iterate."""

    iterate: Iterate
    supply: np.ndarray
    solver: AdaptiveSolver  # of A D A' rise = demand, where D has the conductances

    def outflow(self, flow: np.ndarray) -> np.ndarray:
        """The product of A and the flow."""

    def drops(self, rise: np.ndarray, drop: np.ndarray) -> None:
        """Set drop = A' rise."""

    def load(self, mu: float) -> None:
        """Give the solver the iterate's conductances."""

    def gap(self, mu: float) -> float:
        """The complementarity in the units that `settings` speaks in."""

    def is_converged(self, gap: float) -> bool: ...


class Stride(NamedTuple):
    primal: float
    dual: float
    room: float  # the smaller of the primal and the dual
    mu: float  # the new complementarity, roughly


class CentralPath:
    def __init__(self, equations: Equations, run: Run) -> None:
        self.equations, self.run, self.iterate = equations, run, equations.iterate
        self.potential = np.zeros(equations.supply.size)
        self.history: list[float] = []  # of the complementarity
        self.gap = math.inf

    def steps(self, first: Style, usual: Style, last: Style) -> Iterator[Stride]:
        """Between two steps, the caller may change the iterate and its equations together."""
        equations, run, centring = self.equations, self.run, settings.FIRST_CENTRING
        run.log("Iteration  complementarity  primal step  dual step  working arcs  Laplacian solve")
        style = first
        for iteration in range(1, settings.MAX_ITERATIONS):
            mu = self.iterate.complementarity()
            self.history.append(mu)
            self.gap = equations.gap(mu)
            if equations.is_converged(self.gap) or not worth_waiting(self.history, self.gap):
                return
            run.stats.ipm_iterations += 1
            if centring * self.gap < settings.FINAL_GAP:
                style = usual = last
            step = self._step(mu, centring * mu, style)
            if run.logging:
                run.log(
                    f"{iteration:9}  {mu:15.2e}  {step.primal:11.2f}  {step.dual:9.2f}"
                    f"  {self.iterate.size:12}  {equations.solver.description}"
                )
            centring, style = _recentred(centring, step.room), usual
            yield step
            run.deadline.check()

    def _step(self, mu: float, target: float, style: Style) -> Stride:
        equations, iterate, solver = self.equations, self.iterate, self.equations.solver
        check = self.run.deadline.check  # A rival that has won waits for us to stop.

        # Predict.
        demand = equations.supply - equations.outflow(iterate.linearize(target))
        check()
        equations.load(mu)
        rise, goal = np.zeros(demand.size), settings.PREDICTOR_ERROR * mu * demand.size
        energy = solver.improve(rise, demand, goal, settings.PREDICTOR_SHRINK)
        check()
        equations.drops(rise, iterate.row(PREDICTED))
        primal, dual = iterate.predict(target).min(axis=0).tolist()
        weight = min(1.0, style.trust * (primal * dual) ** 0.5)

        # Correct.
        check()
        demand -= equations.outflow(iterate.correction(target, weight))
        solver.improve(rise, demand, min(style.error * mu, settings.CORRECTOR_SHRINK * energy), 1.0)
        check()
        equations.drops(rise, iterate.row(CORRECTED))
        by_block = iterate.longest_steps(target, weight)

        # Move.
        room = by_block.min(axis=0)
        if len(by_block) > 1:
            lenience = style.lenience * max(1.0, len(by_block) / settings.BLOCKS) ** 0.5
            room = np.minimum(np.median(by_block, axis=0), lenience * room)
        primal, dual = (min(1.0, style.reach * each) for each in room.tolist())
        mu += min(primal, dual) * (target - mu)
        check()
        iterate.advance(target, weight, primal, dual, style.floor * mu)
        self.potential += dual * rise
        return Stride(primal, dual, min(room.tolist()), mu)


def worth_waiting(history: list[float], gap: float) -> bool:
    """Has the complementarity halved in as many iterations as this gap deserves?"""
    if not settings.NEGLIGIBLE_GAP < gap < math.inf:
        return False
    patience = math.ceil(settings.PATIENCE * math.log10(gap / settings.NEGLIGIBLE_GAP))
    return len(history) <= patience or history[-1] <= history[-1 - patience] / 2


def _recentred(centring: float, room: float) -> float:
    if room > 1:  # Nothing blocks, as near the end.
        centring *= settings.FASTEST_FALL
    change = settings.WANTED_ROOM / max(room, settings.WANTED_ROOM / settings.FASTEST_RISE)
    centring *= max(settings.FASTEST_FALL, change)
    return min(max(centring, settings.LEAST_CENTRING), settings.MOST_CENTRING)
