"""When an exact method takes over from a search, or makes way for one.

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

from solver_core.exact.rationals import magnitude
from solver_core.graph.cuts import violated_level_set
from solver_core.graph.network import Infeasible, Network, Optimum, sample
from solver_core.paths import Paths, repair
from solver_core.problem import Point, Progress
from solver_core.rounding.crossover import keep_balances, to_vertex
from solver_core.rounding.nearest import HIGHEST, from_earlier, round_point, whole_potentials
from solver_core.run import Run
from solver_core.simplex import Simplex, Start, fits

_ITERATION = 50  # An iteration on all the arcs costs at least this for each.
_SMALL = 25_000  # On fewer arcs a search takes milliseconds, and there is little to save...
_SLOW = 3e7  # ...until it has done this much work. Nor is a far try judged on less.
_BRIEF = 1e7  # A try from a good start gets this besides, which is a hundredth of a second.

_UNITS = 4  # Amounts are small if a source has no more than this to send, on average.
_DWINDLING = 0.08  # After the work of k iterations, this share over k * k of them may be left...
_LAST = 0.002  # ...and a smaller share counts as this much.
_SETTLED = 0.02  # Paths are tried again with this many doubtful arcs a node...
_AGAIN = 10  # ...and then whenever those are this many times fewer.

_NEAR = 8  # A try is near with this many doubtful arcs for each square root of the nodes...
_NEAR_SHARE = 0.2  # ...if they are no more than this share of the nodes.
_NEAR_ITERATIONS, _FAR_ITERATIONS = 1.6, 4  # A try gets the work of so many iterations.
# An easy network takes this work for each square root of the arcs, times its nodes and sources.
_EASY = 3
_DEAR = 1  # A pivot is dear at this work for each square root of the arcs...
_DEARER = 7  # ...and this many times more, times the share of the supply that is routed.
_CHEAP, _UNDER_WAY = 100, 0.5  # It never is below this work, nor once this share is routed.
_LOOK = 20  # We look at that after this work for each arc.
_NEARLY_ROUTED, _HOME_STRETCH = 0.9, 4  # With this share routed, the budget grows so many times.
_MISLEADING, _SAMPLE = 0.1, 512  # Potentials mislead if they make this share of a sample gainful.

_WARM = 0.22  # An earlier answer gets this share of the work that it took to find...
_LEAST_WARM = 40  # ...and at least this much for each arc.
_BEFORE_CUT = 20  # After this work for each arc, a look for a cut costs little.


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
    budget = max(_WARM * run.cold_work, _LEAST_WARM * network.arcs) + _BRIEF
    if _has_small_amounts(network) and magnitude(earlier.potential) <= HIGHEST:
        return _ByPaths(network, run).go(
            earlier._replace(flow=earlier.flow.astype(np.int64)), budget
        )
    return _ByPivots(network, from_earlier(network, earlier), run).go(budget)


def finish(network: Network, start: Start, run: Run, point: Point | None = None) -> Optimum:
    """Pivot to the end. The repair takes over before that could take more than polynomial time."""
    flow, potential, _ = start
    if fits(network):
        last = _ByPivots(network, start, run)
        if point:
            if optimum := last.go(_BEFORE_CUT * network.arcs):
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
    """This is the work of as many rounds of the repair as there are nodes."""
    return 20 * network.nodes * (network.nodes + network.arcs) + _BRIEF


def _rounded(network: Network, point: Point, run: Run, converged: bool) -> Start:
    with run.phase("rounding"):
        return round_point(
            network, keep_balances(network, point, run.deadline) if converged else point
        )


def _has_small_amounts(network: Network) -> bool:
    """Is it sparse and large, with little to send from each source? A gainful arc makes one."""
    if network.arcs <= _SMALL or network.is_dense:
        return False
    amounts = network.supply[network.supply > 0], network.upper[network.cost < 0]
    return 0 < sum(each.sum() for each in amounts) <= _UNITS * sum(each.size for each in amounts)


def _can_guide(potential: np.ndarray, network: Network) -> bool:
    """Potentials that make many arcs gainful cost the simplex more pivots than none would."""
    some = network.only(sample(network.arcs, _SAMPLE))
    gainful = (some.reduced_costs(potential) < 0) & (some.cost >= 0)
    return bool(network.largest_cost and gainful.mean() <= _MISLEADING)


class _Tries:
    """The tries that accompany one search."""

    def __init__(self, network: Network, run: Run) -> None:
        self.network, self.run, nodes = network, run, network.nodes
        gainful = int(np.count_nonzero(network.cost < 0))
        sources = np.count_nonzero(network.supply) + min(nodes, 2 * gainful)
        self._easy = _EASY * (nodes + sources) * network.arcs**0.5
        # Each try is due when no more than so many arcs are in doubt.
        self._paths_at = math.inf if _has_small_amounts(network) else -1
        self._near_at, self._far_at = min(_NEAR * nodes**0.5, _NEAR_SHARE * nodes), math.inf
        self._paths: _ByPaths | None = None
        self._far: _ByPivots | None = None
        self._searched = 0.0

    def after(self, progress: Progress) -> Optimum | None:
        if (doubtful := progress.doubtful) is None:
            return None
        network, run = self.network, self.run
        self._searched += progress.work
        iteration = max(progress.work, _ITERATION * network.arcs)
        if doubtful <= self._paths_at:
            self._paths_at = min(_SETTLED * network.nodes, (doubtful - 1) / _AGAIN)
            self._paths = self._paths or _ByPaths(network, run)
            if optimum := self._paths.go_while_dwindling(progress.potential(), iteration):
                return optimum
        if doubtful <= self._near_at:
            self._far, self._far_at, self._near_at = None, -1, -1
            start = _rounded(network, progress.point(), run, converged=False)
            return _ByPivots(network, start, run).go(_NEAR_ITERATIONS * iteration + _BRIEF)
        if doubtful <= self._far_at and (network.arcs > _SMALL or self._searched > _SLOW):
            return self._try_far(progress, iteration)
        return None

    def _try_far(self, progress: Progress, iteration: float) -> Optimum | None:
        network, budget = self.network, _FAR_ITERATIONS * iteration
        if not self._far and budget <= self._easy:
            return None
        if not self._far:
            start = Start(*Optimum.zero(network))
            if _can_guide(potential := whole_potentials(progress.potential()), network):
                start = start._replace(potential=potential)
            self._far = _ByPivots(network, start, self.run)
        budget += self._searched - progress.work
        optimum = self._far.go_while_cheap(budget)
        if not budget <= self._far.simplex.work < _HOME_STRETCH * budget:
            self._far, self._far_at = None, -1
        return optimum


class _ByPaths:
    def __init__(self, network: Network, run: Run) -> None:
        self.network, self.run = network, run
        with run.phase("repair"):
            self.paths = Paths(network, run)

    def go(self, start: Optimum, budget: float) -> Optimum | None:
        with self.run.phase("repair"):
            self.paths.begin(start)
            return self._end(self.paths.solve(budget))

    def go_while_dwindling(self, potential: np.ndarray, iteration: float) -> Optimum | None:
        """Go on while the pace would end within an iteration, or while few sources are left."""
        paths = self.paths
        with self.run.phase("repair"):
            paths.begin_near(whole_potentials(potential))
            sources = paths.left
            while not (optimum := paths.solve(paths.work + iteration / 8)):
                left, spent = paths.left / sources, paths.work / iteration
                if spent > 1 - left and max(left, _LAST) * spent**2 > _DWINDLING:
                    break
            return self._end(optimum)

    def _end(self, optimum: Optimum | None) -> Optimum | None:
        run = self.run
        outcome = "optimal" if optimum else "not yet optimal"
        run.log(f"Shortest paths: {outcome} after {run.stats.repair_steps} in all")
        if optimum:
            with run.phase("rounding"):
                to_vertex(self.network, optimum, run.deadline)
        return optimum


class _ByPivots:
    def __init__(self, network: Network, start: Start, run: Run) -> None:
        self.network, self.run = network, run
        self.may_be_inside = bool(start.forest or network.lower.any())
        with run.phase("simplex"):
            self.simplex = Simplex(network, start, run)

    def go(self, budget: float) -> Optimum | None:
        with self.run.phase("simplex"):
            return self._end(self.simplex.solve(budget))

    def go_while_cheap(self, budget: float) -> Optimum | None:
        """The more of the supply is routed, the dearer a pivot may be."""
        simplex, arcs, optimum = self.simplex, self.network.arcs, None
        supply, dear = self.network.supply.clip(0).sum(), _DEAR * arcs**0.5
        with self.run.phase("simplex"):
            while not optimum:
                routed = max(0, 1 - simplex.deficit / supply) if supply else 0
                allowed = _HOME_STRETCH * budget if routed >= _NEARLY_ROUTED else budget
                if routed < _UNDER_WAY and simplex.effort > (1 + _DEARER * routed) * dear + _CHEAP:
                    allowed = min(budget, _SLOW)
                if simplex.work >= allowed:
                    break
                optimum = simplex.solve(min(allowed, simplex.work + _LOOK * arcs))
        return self._end(optimum)

    def _end(self, optimum: Optimum | None) -> Optimum | None:
        run = self.run
        outcome = "optimal" if optimum else "not yet optimal"
        run.log(f"Simplex: {outcome} after {run.stats.simplex_pivots} pivots in all")
        if optimum and self.may_be_inside:
            with run.phase("rounding"):
                to_vertex(self.network, optimum, run.deadline)
        return optimum
