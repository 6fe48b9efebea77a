"""Which method finds the answer.

Nobody can tell beforehand whether the IPM or an exact method will be quicker on a large network, so
they race. After each iteration, the IPM says how much work it expects to need in all. The exact
method wins if it finishes within a share of that. Otherwise it is far behind, and its core goes to
the IPM, unless the IPM's outlook worsens. Work is counted and never timed, so the winner is the
same in every run.

The exact methods are right from any start, so all these choices bear only on time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np

import solver_core.handover.settings as settings
from solver_core.exact.rationals import magnitude
from solver_core.graph.cuts import violated_level_set
from solver_core.graph.network import LONGEST, Infeasible, Network, Optimum
from solver_core.handover.lane import beside
from solver_core.handover.tries import ByPaths, ByPivots
from solver_core.paths import repair
from solver_core.problem import Point, Progress
from solver_core.rounding.crossover import keep_balances
from solver_core.rounding.nearest import from_earlier, round_point
from solver_core.run import Run
from solver_core.simplex import Start, fits

Search = Callable[[Network, Run], Iterator[Progress]]
Report = tuple[float, Optimum | None]


def from_nothing(network: Network, search: Search, run: Run) -> Optimum:
    """Search, round and finish; or race an exact method against that. Raises Infeasible."""
    if run.method == "auto" and network.arcs > settings.SMALL and fits(network):
        with beside(partial(_searched, network, search), run) as reports:
            work, optimum = _race(network, reports, run)
    else:
        *_, (work, optimum) = _searched(network, search, run)
    assert optimum
    run.cold_work = max(run.cold_work, work)
    return optimum


def _race(network: Network, reports: Iterator[Report], run: Run) -> Report:
    """The winner's work and its optimum."""
    run.log("The IPM races an exact method")
    head_start = settings.HEAD_START * network.arcs
    start = Start(*Optimum.zero(network))
    if _has_small_amounts(network):
        paths = ByPaths(network, Optimum.zero(network), run)
        if optimum := paths.go(2 * head_start):  # They get no more after this.
            return paths.method.work, optimum
        start = from_earlier(network, paths.method.point())
        del paths
    simplex = ByPivots(network, start, run)
    for work, optimum in chain([(head_start, None)], reports):
        if optimum:
            break
        if work > simplex.method.work and (optimum := simplex.go(work)):
            return simplex.method.work, optimum
    return work, optimum


def _searched(network: Network, search: Search, run: Run) -> Iterator[Report]:
    """After each iteration, the work that a rival may do. At the end, its own and the optimum."""
    work, may_stop_early = 0.0, run.method == "auto" and fits(network)
    name = "locator" if run.method == "locator" else "ipm"
    try:
        for progress in search(network, run):
            work += progress.work
            if may_stop_early and progress.doubtful() <= settings.NEAR * network.nodes**0.5:
                may_stop_early = False
                with run.phase("rounding"):
                    start = round_point(network, progress.point())
                budget = settings.NEAR_ITERATIONS * progress.work + settings.BRIEF
                if optimum := ByPivots(network, start, run, name).go(budget):
                    yield work, optimum
                    return
            yield work / max(progress.done / settings.SHARE, 1 / settings.PACE), None
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        run.log(f"The search failed ({error}): the simplex takes over")
        yield work, finish(network, Start(*Optimum.zero(network)), run)
        return
    point = progress.point()
    with run.phase("rounding"):
        start = round_point(network, keep_balances(network, point, run.deadline))
    yield work, finish(network, start, run, name, point)


def resume(network: Network, earlier: Optimum, run: Run) -> Optimum | None:
    """Go on from an earlier answer, for as long as that is likely to beat a fresh start."""
    if not fits(network):
        return None
    budget = settings.WARM * run.cold_work + settings.PASSES * network.arcs + settings.BRIEF
    if _has_small_amounts(network) and magnitude(earlier.potential) < LONGEST:
        start = earlier._replace(flow=earlier.flow.astype(np.int64))
        return ByPaths(network, start, run).go(budget)
    return ByPivots(network, from_earlier(network, earlier), run).go(budget)


def finish(
    network: Network, start: Start, run: Run, name: str = "simplex", point: Point | None = None
) -> Optimum:
    """Pivot to the end. The repair takes over before that could take more than polynomial time.

    `name` is the method that found the start, and `point` is where it ended.
    """
    flow, potential, _ = start
    if fits(network):
        last = ByPivots(network, start, run, name)
        if point:
            if optimum := last.go(settings.PASSES * network.arcs):
                return optimum
            amounts = network.from_lower_bounds()
            inside = violated_level_set(network.tail, network.head, *amounts, point.potential)
            if inside is not None:
                run.credit(name)
                raise Infeasible(inside)
        if optimum := last.go(_patience(network)):
            return optimum
        flow, potential = last.method.point()
    run.credit(ByPaths.name)
    with run.phase("repair"):
        return repair(network, Optimum(flow, potential), run)


def _patience(network: Network) -> float:
    """About the work of as many searches for a shortest path as there are nodes."""
    return settings.PASSES * network.nodes * (network.nodes + network.arcs) + settings.BRIEF


def _has_small_amounts(network: Network) -> bool:
    """Is there little to send from each source? An arc of negative cost counts as a source."""
    if not settings.SMALL < network.arcs <= settings.DEGREE * network.nodes:
        return False
    amounts = np.concatenate([network.supply[network.supply > 0], network.upper[network.cost < 0]])
    return bool(0 < amounts.sum() <= settings.UNITS * amounts.size)
