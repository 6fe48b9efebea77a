"""The central path of a network.

The simplex makes any point exact, and the caller may stop us for it after any iteration. There is
no more to do once the point can be rounded, or shows a cut. An attempt that ends with a gap too
large to round has *stalled*, and gives way to the next:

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
from solver_core.ipm.balances import Balances
from solver_core.ipm.central_path import CentralPath
from solver_core.ipm.renumbering import Renumbered, grouped_arcs, hubs, renumbered
from solver_core.ipm.settings import Style
from solver_core.ipm.start import flow_scale, start
from solver_core.ipm.working_set import ARC, WorkingSet
from solver_core.problem import BoxProblem, Progress
from solver_core.run import Run

Attempt = Literal["screened", "bold", "cautious"]


def follow_path(problem: BoxProblem, run: Run) -> Iterator[Progress]:
    """Report after each iteration, and at the end of each attempt."""
    local = renumbered(problem)
    problem = local.problem if local else problem
    attempts: list[Attempt] = ["screened", "bold", "cautious"]
    for attempt in attempts[not problem.is_dense :]:
        if (yield from _attempt(problem, run, attempt, local)):
            break
        run.log(f"The {attempt} attempt has stalled")


def _attempt(
    problem: BoxProblem, run: Run, attempt: Attempt, local: Renumbered | None
) -> Generator[Progress, None, bool]:
    """Return whether it came near enough to an optimum, or found a cut."""

    def report(*state: Any) -> Progress:
        if not local:
            return Progress(working.flow, lambda: path.potential, *state)
        flow, node = local.old_flow, local.new_node
        return Progress(lambda: flow(working.flow()), lambda: path.potential[node], *state)

    def doubtful() -> float:
        return working.doubtful() + balances.mispriced

    cautious, working = attempt == "cautious", WorkingSet(problem, run)
    if attempt == "screened":
        working.append(working.screen())
    else:
        working.append(np.arange(problem.arcs, dtype=np.intp) if local else grouped_arcs(problem))
    start(
        working.iterate,
        problem,
        working.ends[ARC, : working.iterate.size],
        np.inf if cautious else flow_scale(problem),
    )
    balances = Balances(working, hubs(problem) if attempt == "bold" else None, cautious)
    path = CentralPath(balances, run)
    for step in path.steps(*_styles(problem, cautious)):
        is_blocked = min(step.primal, step.dual) < settings.BLOCKED_STEP
        if is_blocked and _shows_infeasible(problem, path.potential):
            break
        work = balances.solver.work + problem.arcs  # The resting arcs are priced too.
        if not cautious:
            working.shrink(balances.solver.system.graph, step.mu)
        balances.mispriced = working.price(path.potential, step.mu)
        first, last = path.history[0], path.history[-1]
        yield report(doubtful, work, _share_done(first, step.mu, path.gap / last))
    yield report()
    return path.gap < settings.REPAIRABLE_GAP or _shows_infeasible(problem, path.potential)


def _styles(problem: BoxProblem, cautious: bool) -> tuple[Style, Style, Style]:
    if cautious:
        return settings.CAUTIOUS, settings.CAUTIOUS, settings.CAUTIOUS
    usual = settings.STEADY if problem.is_dense else settings.BOLD
    return settings.rough(usual, problem.nodes), usual, settings.finishing(problem.capacity.mean())


def _share_done(first: float, mu: float, arcs_a_node: float) -> float:
    """How far the complementarity has fallen, on a scale of logarithms."""
    whole_way = math.log(first * arcs_a_node / settings.FINAL_GAP)
    return min(math.log(first / mu) / whole_way, 1) if whole_way > 0 and mu > 0 else 1


def _shows_infeasible(problem: BoxProblem, potential: np.ndarray) -> bool:
    # In floats, the round-off from many wide capacities would pass for a surplus.
    amounts = problem.supply.astype(np.int64), problem.capacity.astype(np.int64)
    return violated_level_set(problem.tail, problem.head, *amounts, potential) is not None
