"""One try of the shortest paths or the simplex: how long it goes on, and what it reports."""

from __future__ import annotations

import numpy as np

import solver_core.handover.settings as settings
from solver_core.graph.network import Network, Optimum
from solver_core.paths import Paths
from solver_core.rounding.crossover import to_vertex
from solver_core.rounding.nearest import whole_potentials
from solver_core.run import Run
from solver_core.simplex import Simplex, Start


class ByPaths:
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
                if spent > 1 - left and max(left, settings.LAST) * spent**2 > settings.DWINDLING:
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


class ByPivots:
    def __init__(self, network: Network, start: Start, run: Run) -> None:
        self.network, self.run = network, run
        self.may_be_inside = bool(start.forest or network.lower.any())
        with run.phase("simplex"):
            self.simplex = Simplex(network, start, run)

    def go(self, budget: float) -> Optimum | None:
        with self.run.phase("simplex"):
            return self._end(self.simplex.solve(budget))

    def go_while_cheap(self, budget: float) -> Optimum | None:
        simplex, optimum = self.simplex, None
        with self.run.phase("simplex"):
            while not optimum and simplex.work < (allowed := self._allowance(budget)):
                look = simplex.work + settings.LOOK * self.network.arcs
                optimum = simplex.solve(min(allowed, look))
        return self._end(optimum)

    def _allowance(self, budget: float) -> float:
        """The more of the supply is routed, the dearer a pivot may be, and the longer we go on."""
        supply = self.network.supply.clip(0).sum()
        routed = max(0, 1 - self.simplex.deficit / supply) if supply else 0
        if routed >= settings.NEARLY_ROUTED:
            return settings.HOME_STRETCH * budget
        dear = (settings.DEAR + settings.DEARER * routed) * self.network.arcs**0.5 + settings.CHEAP
        if routed < settings.UNDER_WAY and self.simplex.effort > dear:
            return min(budget, settings.SLOW)
        return budget

    def _end(self, optimum: Optimum | None) -> Optimum | None:
        run = self.run
        outcome = "optimal" if optimum else "not yet optimal"
        run.log(f"Simplex: {outcome} after {run.stats.simplex_pivots} pivots in all")
        if optimum and self.may_be_inside:
            with run.phase("rounding"):
                to_vertex(self.network, optimum, run.deadline)
        return optimum
