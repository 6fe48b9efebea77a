"""Mehrotra's predictor and corrector, from an infeasible start.

The first attempt is bold: a working set, loose solves, and steps past the arcs that block them.
If it stalls, a cautious one starts afresh with none of these. Whatever comes out, rounding and
repair make it exact.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from solver_core.cuts import violated_level_set
from solver_core.ipm.iterate import PREDICTED, Iterate
from solver_core.ipm.start import flow_scale, start
from solver_core.ipm.working_set import WorkingSet
from solver_core.laplacian.adaptive import AdaptiveSolver
from solver_core.laplacian.system import System
from solver_core.problem import BoxProblem, Point
from solver_core.run import Run

Ending = Literal["converged", "infeasible", "stalled"]

_FINAL_GAP = 2e-3  # complementarity for each node; the data are whole numbers
_LAST_STEPS = 0.1  # below this complementarity, what a step disturbs may not get taken up
_MAX_ITERATIONS = 300
_PATIENCE = 20  # iterations in which the complementarity must halve
_SHRINK_EVERY = 5  # -fold fall of the complementarity
_WORTH_SHRINKING = 2000  # arcs; fewer take no longer than the calls around them


class Style(NamedTuple):
    reach: float  # of a step, relative to the longest that stays inside the bounds
    floor: float  # for each arc's complementarity, relative to the mean
    error: float  # the energy left by the corrector's solve, relative to the complementarity


# The error is a total, not a mean over arcs: it gathers on the few arcs of a bottleneck.
_BOLD = Style(reach=1.5, floor=0.2, error=1.0)
_CAREFUL = Style(reach=0.98, floor=0.2, error=0.05)
_CAUTIOUS = Style(reach=0.9, floor=0.01, error=0.01)


def approximate(problem: BoxProblem, run: Run) -> Point:
    point, ending = _follow_path(problem, run, cautious=False)
    if ending == "stalled":
        run.log("The iteration has stalled: starting again, with shorter steps on all arcs")
        point, _ = _follow_path(problem, run, cautious=True)
    return point


def _follow_path(problem: BoxProblem, run: Run, cautious: bool) -> tuple[Point, Ending]:
    working = WorkingSet(problem, run)
    iterate, potential = working.iterate, np.zeros(problem.nodes)
    solver = AdaptiveSolver(cautious)
    arcs = np.arange(problem.arcs) if cautious else working.screen()
    scale = np.inf if cautious else flow_scale(problem, arcs)
    start(iterate, arcs, scale)
    # Enough leakage that the round-off in a component's total demand cannot move it far.
    round_off = 1e-15 * max(np.abs(problem.supply).max(), problem.capacity.mean())
    leak = round_off / (np.abs(problem.cost).mean() + 1)
    history: list[float] = []
    ending: Ending = "stalled"
    shrunk_at, mispriced = 0.0, False
    run.log("Iteration  complementarity  primal step  dual step  working arcs  Laplacian solves")
    while len(history) < _MAX_ITERATIONS:
        run.deadline.check()
        mu, demand = iterate.linearize(working.supply)
        gap = mu * max(1, iterate.size / problem.nodes)
        # When a few arcs hold up the very end, repair is quicker than more iterations.
        if (gap < _FINAL_GAP and not mispriced) or (
            gap < 10 * _FINAL_GAP and _stuck(history, mu, 4)
        ):
            ending = "converged"
            break
        if not mu < np.inf or _stuck(history, mu, _PATIENCE):
            break
        history.append(mu)
        run.stats.ipm_iterations += 1

        solver.load(System(*iterate.graph, np.full(problem.nodes, leak + 1e-9 / mu), run))
        style = _CAUTIOUS if cautious else _BOLD if mu > _LAST_STEPS else _CAREFUL
        rise, primal, dual, new_mu = _newton_step(iterate, solver, demand, mu, style)
        potential += dual * rise
        if run.logging:
            run.log(
                f"{len(history):9}  {mu:15.2e}  {primal:11.2f}  {dual:9.2f}  {iterate.size:12}"
                f"  {solver.description}"
            )

        if len(history) == 1 and primal < 0.2 and not cautious:
            # The flows began too small, and the predictor has shown by how much.
            start(iterate, arcs, scale + 3 * np.abs(iterate.state[PREDICTED, : arcs.size]))
            potential[:], history[0] = 0.0, np.inf
            continue
        shrunk_at = shrunk_at or mu / 10
        if not cautious and new_mu < shrunk_at / _SHRINK_EVERY and iterate.size > _WORTH_SHRINKING:
            working.shrink()
            shrunk_at = new_mu
        mispriced = working.price(potential, new_mu, late=new_mu < _LAST_STEPS)
        if min(primal, dual) < 0.1 and _shows_infeasible(problem, potential):
            ending = "infeasible"
            break
    if ending == "stalled" and _shows_infeasible(problem, potential):
        ending = "infeasible"
    return Point(working.flow(), potential), ending


def _newton_step(
    iterate: Iterate, solver: AdaptiveSolver, demand: np.ndarray, mu: float, style: Style
) -> tuple[np.ndarray, float, float, float]:
    """Move the iterate. Return the potentials' direction, both steps, and the new mu."""
    # The predictor only chooses the target, so a rough solve will do.
    rise = np.zeros(demand.size)
    energy = solver.improve(rise, demand, goal=0.1 * mu * demand.size, shrink=0.02)
    primal, dual, reachable = iterate.predict(rise, mu)
    target = mu * min(max(reachable / mu, 0.27), 1.0) ** 3
    # After a short predictor its second-order term is mostly noise.
    weight = min(1.0, 2 * (primal * dual) ** 0.5)

    demand -= iterate.correction(target, weight)
    solver.improve(rise, demand, goal=min(style.error * mu, 0.0025 * energy), shrink=1.0)
    longest = iterate.longest_steps(rise, target, weight)
    primal, dual = (min(1.0, style.reach * step) for step in longest)
    mu += min(primal, dual) * (target - mu)
    iterate.advance(target, weight, primal, dual, style.floor * mu)
    return rise, primal, dual, mu


def _stuck(history: list[float], mu: float, iterations: int) -> bool:
    return len(history) >= iterations and mu > history[-iterations] / 2


def _shows_infeasible(problem: BoxProblem, potential: np.ndarray) -> bool:
    graph = problem.tail, problem.head, problem.supply, problem.capacity
    return violated_level_set(*graph, potential) is not None
