"""Mehrotra's predictor and corrector, from an infeasible start.

An attempt that stalls gives way to the next. Whatever comes out, rounding and repair make it exact.

    screened  as bold, but starting from a few arcs a node; for dense networks only
    bold      a working set, loose solves, and steps past the few arcs that block them
    cautious  none of these, from the middle of the box
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from solver_core.cuts import violated_level_set
from solver_core.ipm.iterate import PREDICTED, Iterate
from solver_core.ipm.locality import renumbered
from solver_core.ipm.start import flow_scale, start
from solver_core.ipm.working_set import WorkingSet, is_dense
from solver_core.laplacian.adaptive import AdaptiveSolver
from solver_core.laplacian.system import System
from solver_core.problem import BoxProblem, Point
from solver_core.run import Run

Attempt = Literal["screened", "bold", "cautious"]

_FINAL_GAP = 2e-3  # complementarity for each node; the data are whole numbers
_LAST_STEPS = 0.1  # below this complementarity, what a step disturbs may not get taken up
_MAX_ITERATIONS = 300
_PATIENCE = 20  # iterations in which the complementarity must halve
_MISJUDGED = 10  # arcs a node resting on the wrong bound: the cheap arcs were no guide


class Style(NamedTuple):
    reach: float  # of a step, relative to the longest that stays inside the bounds
    floor: float  # for each arc's complementarity, relative to the mean
    error: float  # the energy left by the corrector's solve, relative to the complementarity


# The error is a total, not a mean over arcs: it gathers on the few arcs of a bottleneck.
_BOLD = Style(reach=1.5, floor=0.2, error=1.0)
_CAREFUL = Style(reach=0.98, floor=0.2, error=0.05)
_CAUTIOUS = Style(reach=0.9, floor=0.01, error=0.01)


def approximate(problem: BoxProblem, run: Run) -> Point:
    if (local := renumbered(problem)) is not None:
        return local.restore(_attempt_in_turn(local.problem, run))
    return _attempt_in_turn(problem, run)


def _attempt_in_turn(problem: BoxProblem, run: Run) -> Point:
    attempts: list[Attempt] = ["screened", "bold", "cautious"]
    for attempt in attempts[not is_dense(problem) :]:
        point, stalled = _follow_path(problem, run, attempt)
        if not stalled or _shows_infeasible(problem, point.potential):
            break
        run.log(f"The {attempt} attempt has stalled")
    return point


def _follow_path(problem: BoxProblem, run: Run, attempt: Attempt) -> tuple[Point, bool]:
    """Return the last point, and whether the iteration stalled there."""
    cautious, nodes = attempt == "cautious", problem.nodes
    working, solver = WorkingSet(problem, run), AdaptiveSolver(cautious)
    iterate, potential = working.iterate, np.zeros(nodes)
    arcs = working.screen() if attempt == "screened" else np.arange(problem.arcs)
    scale = np.inf if cautious else flow_scale(problem)
    start(iterate, arcs, scale)
    # Enough leakage that the round-off in a component's total demand cannot move it far.
    round_off = 1e-15 * max(np.abs(problem.supply).max(), problem.capacity.mean())
    leak = round_off / (np.abs(problem.cost).mean() + 1)
    history: list[float] = []
    mispriced = 0
    run.log("Iteration  complementarity  primal step  dual step  working arcs  Laplacian solves")
    for iteration in range(1, _MAX_ITERATIONS):
        run.deadline.check()
        mu, demand = iterate.linearize(working.supply)
        gap = mu * max(1, iterate.size / nodes)
        # When a few arcs hold up the very end, repair is quicker than more iterations.
        nearly = gap < 10 * _FINAL_GAP and _stuck(history, mu, 4)
        if nearly or (gap < _FINAL_GAP and not mispriced):
            return Point(working.flow(), potential), False
        if not mu < np.inf or _stuck(history, mu, _PATIENCE):
            break
        history.append(mu)
        run.stats.ipm_iterations += 1

        solver.load(System(*iterate.graph, np.full(nodes, leak + 1e-9 / mu), run))
        style = _CAUTIOUS if cautious else _BOLD if mu > _LAST_STEPS else _CAREFUL
        rise, primal, dual, new_mu = _newton_step(iterate, solver, demand, mu, style)
        if run.logging:
            run.log(
                f"{iteration:9}  {mu:15.2e}  {primal:11.2f}  {dual:9.2f}  {iterate.size:12}"
                f"  {solver.description}"
            )
        if iteration == 1 and primal < 0.2 and not cautious:
            # The flows began too small, and the predictor has shown by how much.
            start(iterate, arcs, scale + 3 * np.abs(iterate.state[PREDICTED, : arcs.size]))
            history.clear()
            continue
        potential += dual * rise
        if min(primal, dual) < 0.1 and _shows_infeasible(problem, potential):
            return Point(working.flow(), potential), False

        if not cautious:
            working.shrink(new_mu)
        mispriced = working.price(potential, new_mu, late=new_mu < _LAST_STEPS)
        if attempt == "screened" and mispriced > _MISJUDGED * nodes:
            break
    return Point(working.flow(), potential), True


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
    by_block = iterate.longest_steps(rise, target, weight)
    longest = by_block.min(axis=0)
    if style.reach > 1 and len(by_block) > 1:
        # The worst of a million arcs is far out. The median block's keeps steps long at any size.
        longest = np.minimum(np.median(by_block, axis=0), 3 * longest)
    primal, dual = (min(1.0, style.reach * step) for step in longest.tolist())
    mu += min(primal, dual) * (target - mu)
    iterate.advance(target, weight, primal, dual, style.floor * mu)
    return rise, primal, dual, mu


def _stuck(history: list[float], mu: float, iterations: int) -> bool:
    return len(history) >= iterations and mu > history[-iterations] / 2


def _shows_infeasible(problem: BoxProblem, potential: np.ndarray) -> bool:
    graph = problem.tail, problem.head, problem.supply, problem.capacity
    return violated_level_set(*graph, potential) is not None
