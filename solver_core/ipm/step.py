"""One step along the central path: where it aims, how well it is solved for, and how far it goes.

A step aims at the complementarity `centring * mu`. The worst of ten million arcs is far worse than
that of ten thousand, so a step that heeded it alone would shrink as networks grow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import solver_core.ipm.settings as settings
from solver_core.ipm.adaptive_solver import AdaptiveSolver
from solver_core.ipm.primal_dual import Iterate
from solver_core.ipm.settings import Style


def finishing(capacity: float) -> Style:
    """A flow is wrong by about sqrt(error) of itself, and rounding needs less than a unit."""
    return settings.STEADY._replace(error=max(settings.LEAST_ERROR, capacity**-2))


class Step(NamedTuple):
    rise: np.ndarray  # the direction of the potentials
    primal: float
    dual: float
    room: float  # the smaller of the primal and the dual
    mu: float  # the new complementarity, roughly


def newton_step(
    iterate: Iterate,
    solver: AdaptiveSolver,
    demand: np.ndarray,
    mu: float,
    target: float,
    style: Style,
) -> Step:
    """Move the iterate, which is linearized for this target."""
    check = solver.system.run.deadline.check  # A rival that has won waits for us to stop.
    rise, goal = np.zeros(demand.size), settings.PREDICTOR_ERROR * mu * demand.size
    energy = solver.improve(rise, demand, goal, settings.PREDICTOR_SHRINK)
    check()
    primal, dual = iterate.predict(rise, target).min(axis=0).tolist()
    weight = min(1.0, style.trust * (primal * dual) ** 0.5)

    check()
    demand -= iterate.correction(target, weight)
    solver.improve(rise, demand, min(style.error * mu, settings.CORRECTOR_SHRINK * energy), 1.0)
    check()
    by_block = iterate.longest_steps(rise, target, weight)
    room = by_block.min(axis=0)
    if len(by_block) > 1:
        room = np.minimum(np.median(by_block, axis=0), style.lenience * room)
    primal, dual = (min(1.0, style.reach * each) for each in room.tolist())
    mu += min(primal, dual) * (target - mu)
    check()
    iterate.advance(target, weight, primal, dual, style.floor * mu)
    return Step(rise, primal, dual, min(room.tolist()), mu)


def recentred(centring: float, room: float) -> float:
    if room > 1:  # Nothing blocks, as near the end.
        centring *= settings.FASTEST_FALL
    change = settings.WANTED_ROOM / max(room, settings.WANTED_ROOM / settings.FASTEST_RISE)
    centring *= max(settings.FASTEST_FALL, change)
    return min(max(centring, settings.LEAST_CENTRING), settings.MOST_CENTRING)
