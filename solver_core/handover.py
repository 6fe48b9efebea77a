"""When the simplex takes over from a search, or makes way for one.

The simplex is right from any start, so these choices bear only on time. Nobody can tell beforehand
what it will need. So it gets *tries*, each with a budget of work, and a failed try leaves the
search as it was. Work is counted and never timed, so the choices are the same in every run.

    near   Few arcs are in doubt. The simplex starts from the search's flow and potentials.
    far    An iteration costs about what all the pivots of an easy network would. The simplex starts
           from the potentials alone, and goes on between iterations unless its pivots grow dear.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from solver_core.graph.cuts import violated_level_set
from solver_core.graph.network import Infeasible, Network, Optimum
from solver_core.problem import Point, Progress
from solver_core.rounding.crossover import keep_balances, to_vertex
from solver_core.rounding.nearest import round_point, whole_potentials
from solver_core.paths import repair
from solver_core.run import Run
from solver_core.simplex import Simplex, Start, fits

_NEAR = 8  # A try is near with this many doubtful arcs for each square root of the nodes...
_NEAR_SHARE = 0.2  # ...if they are no more than this share of the nodes.
_NEAR_ITERATIONS, _FAR_ITERATIONS = 1.6, 4  # A try gets the work of so many iterations.
_ITERATION = 50  # An iteration on all the arcs costs at least this for each.
# An easy network takes this work for each square root of the arcs, times its nodes and sources.
_EASY = 3
# A pivot is dear at this work for each square root of the arcs: at the start, and with no deficit.
_DEAR = 1, 8
_CHEAP = 100  # Below this work it never is.
_LOOK = 20  # We look at that after this work for each arc.
_SMALL = 25_000  # On fewer arcs a search takes milliseconds, and there is little to save...
_SLOW = 3e7  # ...until it has done this much work.
_WARM = 100  # An earlier answer gets this work for each arc.
_BRIEF = 1e7  # A try from a good start gets this besides, which is a hundredth of a second.
_BEFORE_CUT = 20  # After this work for each arc, a look for a cut costs little.


def finish_search(network: Network, search: Iterable[Progress], run: Run) -> Optimum:
    """Follow the search until a try succeeds, or to its end. Raises Infeasible."""
    nodes, arcs = network.nodes, network.arcs
    near = min(_NEAR * nodes**0.5, _NEAR_SHARE * nodes)
    gainful = int(np.count_nonzero(network.cost < 0))
    sources = np.count_nonzero(network.supply) + min(nodes, 2 * gainful)
    easy = _EASY * (nodes + sources) * arcs**0.5
    far, may_try_far, spent = None, True, 0.0
    for progress in search:
        if progress.doubtful is None or not fits(network):
            continue
        spent, iteration = spent + progress.work, max(progress.work, _ITERATION * arcs)
        if progress.doubtful <= near:
            far, may_try_far, near = None, False, -1
            start = _rounded(network, progress.point(), run, converged=False)
            if optimum := _Try(network, start, run).go(_NEAR_ITERATIONS * iteration + _BRIEF):
                return optimum
        elif may_try_far and (arcs > _SMALL or spent > _SLOW):
            if not far and _FAR_ITERATIONS * iteration > easy:
                potential = whole_potentials(progress.point())
                far = _Try(network, Start(np.zeros(arcs, np.int64), potential), run)
            budget = _FAR_ITERATIONS * iteration + spent - progress.work
            if far and (optimum := far.go_while_cheap(budget)):
                return optimum
            if far and far.simplex.work < budget:
                far, may_try_far = None, False
    del far
    point = progress.point()
    return finish(network, _rounded(network, point, run, converged=True), run, point)


def resume(network: Network, start: Start, run: Run) -> Optimum | None:
    """Pivot on from an earlier answer, for as long as that is likely to beat a search."""
    return _Try(network, start, run).go(_WARM * network.arcs + _BRIEF) if fits(network) else None


def finish(network: Network, start: Start, run: Run, point: Point | None = None) -> Optimum:
    """Pivot to the end. The repair takes over before that could take more than polynomial time."""
    flow, potential, _ = start
    if fits(network):
        last = _Try(network, start, run)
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
        return repair(network, flow, potential, run)


def _patience(network: Network) -> float:
    """This is the work of as many rounds of the repair as there are nodes."""
    return 20 * network.nodes * (network.nodes + network.arcs) + _BRIEF


def _rounded(network: Network, point: Point, run: Run, converged: bool) -> Start:
    with run.phase("rounding"):
        return round_point(
            network, keep_balances(network, point, run.deadline) if converged else point
        )


class _Try:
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
        supply, (first, last) = max(1, self.network.supply.clip(0).sum()), _DEAR
        with self.run.phase("simplex"):
            while not optimum and simplex.work < budget:
                routed = max(0, 1 - simplex.deficit / supply) if self.network.supply.any() else 0
                if simplex.effort > (first + routed * (last - first)) * arcs**0.5 + _CHEAP:
                    break
                optimum = simplex.solve(min(budget, simplex.work + _LOOK * arcs))
        return self._end(optimum)

    def _end(self, optimum: Optimum | None) -> Optimum | None:
        run = self.run
        outcome = "optimal" if optimum else "not yet optimal"
        run.log(f"Simplex: {outcome} after {run.stats.simplex_pivots} pivots in all")
        if optimum and self.may_be_inside:
            with run.phase("rounding"):
                to_vertex(self.network, optimum, run.deadline)
        return optimum
