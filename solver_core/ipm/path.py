"""Following the central path with a predictor and a corrector, from an infeasible start.

The simplex makes any point exact, and the caller may stop us for it after any iteration. There is
no more to do once the point can be rounded, or shows a cut. Until then, the larger the gap, the
longer we wait for it to halve. An attempt that ends with a gap too large to round has *stalled*,
and gives way to the next:

    screened  as bold, but starting from a few arcs a node; for dense networks only
    bold      a working set, loose solves, and steps that may pass the few arcs that block them
    cautious  none of these, from the middle of the box
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from typing import Any, Literal

import numpy as np

import solver_core.ipm.settings as settings
from solver_core.graph.cuts import violated_level_set
from solver_core.ipm.adaptive_solver import AdaptiveSolver
from solver_core.ipm.primal_dual import Iterate
from solver_core.ipm.renumbering import Renumbered, grouped_arcs, hubs, renumbered
from solver_core.ipm.start import flow_scale, start
from solver_core.ipm.step import finishing, newton_step, recentred
from solver_core.ipm.working_set import WorkingSet
from solver_core.laplacian.graph import Graph
from solver_core.problem import BoxProblem, Progress
from solver_core.run import Run

Attempt = Literal["screened", "bold", "cautious"]


def follow_path(problem: BoxProblem, run: Run) -> Iterator[Progress]:
    """Report after each iteration, and at the end of each attempt."""
    local = renumbered(problem)
    problem = local.problem if local else problem
    attempts: list[Attempt] = ["screened", "bold", "cautious"]
    for attempt in attempts[not problem.is_dense :]:
        potential = np.zeros(problem.nodes)
        gap = yield from _attempt(problem, run, attempt, local, potential)
        if gap < settings.REPAIRABLE_GAP or _shows_infeasible(problem, potential):
            break
        run.log(f"The {attempt} attempt has stalled")


def _attempt(
    problem: BoxProblem, run: Run, attempt: Attempt, local: Renumbered | None, potential: np.ndarray
) -> Generator[Progress, None, float]:
    """Move `potential` from zero, and return the last gap."""

    def report(*state: Any) -> Progress:
        if not local:
            return Progress(working.flow, lambda: potential, *state)
        flow, node = local.old_flow, local.new_node
        return Progress(lambda: flow(working.flow()), lambda: potential[node], *state)

    def doubtful() -> float:
        return iterate.doubtful() + mispriced

    cautious, nodes = attempt == "cautious", problem.nodes
    working, solver = WorkingSet(problem, run), AdaptiveSolver(cautious, run)
    iterate = working.iterate
    if attempt == "screened":
        iterate.append(working.screen())
    else:
        iterate.append(np.arange(problem.arcs, dtype=np.intp) if local else grouped_arcs(problem))
    start(iterate, np.inf if cautious else flow_scale(problem))
    capacity = problem.capacity.mean()
    round_off = settings.ROUND_OFF * max(np.abs(problem.supply).max(), capacity)
    leak = round_off / (np.abs(problem.cost).mean() + 1)
    style = settings.STEADY if problem.is_dense else settings.BOLD
    centring, mispriced = settings.FIRST_CENTRING, 0
    is_hub = hubs(problem) if attempt == "bold" else None
    history: list[float] = []
    run.log("Iteration  complementarity  primal step  dual step  working arcs  Laplacian solves")
    for iteration in range(1, settings.MAX_ITERATIONS):
        mu = iterate.complementarity()
        gap = mu * max(1, iterate.size / nodes)
        history.append(mu)
        if _can_round(iterate, gap, mispriced) or not _worth_waiting(history, gap):
            break
        run.stats.ipm_iterations += 1

        if cautious:
            style = settings.CAUTIOUS
        elif centring * gap < settings.FINAL_GAP:
            style = finishing(capacity)
        demand = working.supply - iterate.linearize(centring * mu)
        run.deadline.check()
        solver.load(
            Graph(iterate.arcs, np.full(nodes, leak + settings.LEAK / mu, np.float64), is_hub)
        )
        rough = iteration == 1 and not cautious
        error = max(style.error, settings.FIRST_ERROR * nodes * rough)
        step = newton_step(iterate, solver, demand, mu, centring * mu, style._replace(error=error))
        if run.logging:
            run.log(
                f"{iteration:9}  {mu:15.2e}  {step.primal:11.2f}  {step.dual:9.2f}"
                f"  {iterate.size:12}  {solver.description}"
            )
        potential += step.dual * step.rise
        work = solver.work + problem.arcs  # The resting arcs are priced too.
        centring = recentred(centring, step.room)
        blocked = min(step.primal, step.dual) < settings.BLOCKED_STEP
        if blocked and _shows_infeasible(problem, potential):
            break

        if not cautious:
            working.shrink(solver.system.graph, step.mu)
        mispriced = working.price(potential, step.mu)
        yield report(doubtful, work, _share_done(history[0], step.mu, gap / mu))
        run.deadline.check()
    yield report()
    return gap


def _share_done(first: float, mu: float, arcs_a_node: float) -> float:
    """How far the complementarity has fallen, on a scale of logarithms."""
    whole_way = math.log(first * arcs_a_node / settings.FINAL_GAP)
    return min(math.log(first / mu) / whole_way, 1) if whole_way > 0 and mu > 0 else 1


def _can_round(iterate: Iterate, gap: float, mispriced: int) -> bool:
    return gap < settings.FINAL_GAP and not mispriced and iterate.doubt() < settings.FINAL_DOUBT


def _worth_waiting(history: list[float], gap: float) -> bool:
    """Has the complementarity halved in as many iterations as this gap deserves?"""
    if not settings.NEGLIGIBLE_GAP < gap < math.inf:
        return False
    patience = math.ceil(settings.PATIENCE * math.log10(gap / settings.NEGLIGIBLE_GAP))
    return len(history) <= patience or history[-1] <= history[-1 - patience] / 2


def _shows_infeasible(problem: BoxProblem, potential: np.ndarray) -> bool:
    # In floats, the round-off from many wide capacities would pass for a surplus.
    amounts = problem.supply.astype(np.int64), problem.capacity.astype(np.int64)
    return violated_level_set(problem.tail, problem.head, *amounts, potential) is not None
