"""Which exact method is tried, and when.

The simplex and the shortest paths are right from any start, so these choices bear only on time.
Nobody can tell beforehand what they will need. So they get *tries*, each with a budget of work, and
a failed try leaves the search as it was. Work is counted and never timed, so the choices are the
same in every run.

    paths  Amounts are small, so a few paths empty each source. They start from the search's
           potentials, and go on for as long as the sources dwindle fast.
    near   Few arcs are in doubt. The simplex starts from the search's flow and potentials.
    far    An iteration costs about what all the pivots of an easy network would. The simplex starts
           from the potentials alone, and goes on between iterations unless its pivots grow dear.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

import solver_core.handover.settings as settings
from solver_core.exact.rationals import magnitude
from solver_core.graph.cuts import violated_level_set
from solver_core.graph.network import Infeasible, Network, Optimum, sample
from solver_core.handover.tries import ByPaths, ByPivots
from solver_core.paths import repair
from solver_core.problem import Point, Progress
from solver_core.rounding.crossover import keep_balances
from solver_core.rounding.nearest import HIGHEST, from_earlier, round_point, whole_potentials
from solver_core.run import Run
from solver_core.simplex import Start, fits


def finish_search(network: Network, search: Iterable[Progress], run: Run) -> Optimum:
    """Follow the search until a try succeeds, or to its end. Raises Infeasible."""
    tries, before = _Tries(network, run), run.work
    try:
        for progress in search:
            run.work += progress.work
            if fits(network) and (optimum := tries.after(progress)):
                return optimum
        del tries
        point = progress.point()
        return finish(network, _rounded(network, point, run, converged=True), run, point)
    finally:
        run.cold_work = max(run.cold_work, run.work - before)


def resume(network: Network, earlier: Optimum, run: Run) -> Optimum | None:
    """Go on from an earlier answer, for as long as that is likely to beat a search."""
    if not fits(network):
        return None
    budget = max(settings.WARM * run.cold_work, settings.LEAST_WARM * network.arcs) + settings.BRIEF
    if _has_small_amounts(network) and magnitude(earlier.potential) <= HIGHEST:
        start = earlier._replace(flow=earlier.flow.astype(np.int64))
        return ByPaths(network, run).go(start, budget)
    return ByPivots(network, from_earlier(network, earlier), run).go(budget)


def finish(network: Network, start: Start, run: Run, point: Point | None = None) -> Optimum:
    """Pivot to the end. The repair takes over before that could take more than polynomial time."""
    flow, potential, _ = start
    if fits(network):
        last = ByPivots(network, start, run)
        if point:
            if optimum := last.go(settings.BEFORE_CUT * network.arcs):
                return optimum
            amounts = network.from_lower_bounds()
            inside = violated_level_set(network.tail, network.head, *amounts, point.potential)
            if inside is not None:
                raise Infeasible(inside)
        if optimum := last.go(_patience(network)):
            return optimum
        flow, potential = last.simplex.point()
    with run.phase("repair"):
        return repair(network, Optimum(flow, potential), run)


def _patience(network: Network) -> float:
    """This is about the work of as many searches for a shortest path as there are nodes."""
    return 20 * network.nodes * (network.nodes + network.arcs) + settings.BRIEF


def _rounded(network: Network, point: Point, run: Run, converged: bool) -> Start:
    with run.phase("rounding"):
        return round_point(
            network, keep_balances(network, point, run.deadline) if converged else point
        )


def _has_small_amounts(network: Network) -> bool:
    """Is it sparse and large, with little to send from each source? A gainful arc makes one."""
    if network.arcs <= settings.SMALL or network.is_dense:
        return False
    amounts = np.concatenate([network.supply[network.supply > 0], network.upper[network.cost < 0]])
    return bool(0 < amounts.sum() <= settings.UNITS * amounts.size)


def _can_guide(potential: np.ndarray, network: Network) -> bool:
    """Potentials that make many arcs gainful cost the simplex more pivots than none would."""
    some = network.only(sample(network.arcs, settings.SAMPLE))
    gainful = (some.reduced_costs(potential) < 0) & (some.cost >= 0)
    return bool(network.largest_cost and gainful.mean() <= settings.MISLEADING)


class _Tries:
    """The tries that accompany one search."""

    def __init__(self, network: Network, run: Run) -> None:
        self.network, self.run, nodes = network, run, network.nodes
        gainful = int(np.count_nonzero(network.cost < 0))
        sources = np.count_nonzero(network.supply) + min(nodes, 2 * gainful)
        self._easy = settings.EASY * (nodes + sources) * network.arcs**0.5
        # Each try is due when no more than so many arcs are in doubt.
        self._paths_at = math.inf if _has_small_amounts(network) else -1
        self._near_at = min(settings.NEAR * nodes**0.5, settings.NEAR_SHARE * nodes)
        self._far_at = math.inf
        self._paths: ByPaths | None = None
        self._far: ByPivots | None = None
        self._searched = 0.0

    def after(self, progress: Progress) -> Optimum | None:
        if (doubtful := progress.doubtful) is None:
            return None
        network, run = self.network, self.run
        self._searched += progress.work
        iteration = max(progress.work, settings.ITERATION * network.arcs)
        if doubtful <= self._paths_at:
            self._paths_at = min(settings.SETTLED * network.nodes, (doubtful - 1) / settings.AGAIN)
            self._paths = self._paths or ByPaths(network, run)
            if optimum := self._paths.go_while_dwindling(progress.potential(), iteration):
                return optimum
        if doubtful <= self._near_at:
            self._far, self._far_at, self._near_at = None, -1, -1
            start = _rounded(network, progress.point(), run, converged=False)
            budget = settings.NEAR_ITERATIONS * iteration + settings.BRIEF
            return ByPivots(network, start, run).go(budget)
        worthwhile = network.arcs > settings.SMALL or self._searched > settings.SLOW
        if doubtful <= self._far_at and worthwhile:
            return self._try_far(progress, iteration)
        return None

    def _try_far(self, progress: Progress, iteration: float) -> Optimum | None:
        network, budget = self.network, settings.FAR_ITERATIONS * iteration
        if not self._far and budget <= self._easy:
            return None
        if not self._far:
            start = Start(*Optimum.zero(network))
            if _can_guide(potential := whole_potentials(progress.potential()), network):
                start = start._replace(potential=potential)
            self._far = ByPivots(network, start, self.run)
        budget += self._searched - progress.work
        optimum = self._far.go_while_cheap(budget)
        if not budget <= self._far.simplex.work < settings.HOME_STRETCH * budget:
            self._far, self._far_at = None, -1
        return optimum
