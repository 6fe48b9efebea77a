"""An exact method that works within a budget, and reports how far it has come."""

from __future__ import annotations

from solver_core.graph.network import Infeasible, Network, Optimum
from solver_core.paths import Paths
from solver_core.rounding.crossover import to_vertex
from solver_core.run import Run
from solver_core.simplex import Simplex, Start


class _Try:
    method: Paths | Simplex
    name: str  # of the method that gets the credit for an answer
    phase: str
    may_end_inside = True  # whether its optimum may be no vertex

    def go(self, budget: float) -> Optimum | None:
        """Go on until the work in all reaches the budget. Raises Infeasible."""
        run = self.method.run
        try:
            with run.phase(self.phase):
                optimum = self.method.solve(budget)
        except Infeasible:
            run.credit(self.name)
            raise
        run.log(self.progress("optimal" if optimum else "not yet optimal"))
        if optimum:
            run.credit(self.name)
        if optimum and self.may_end_inside:
            with run.phase("rounding"):
                to_vertex(self.method.network, optimum, run.deadline)
        return optimum

    def progress(self, outcome: str) -> str:
        raise NotImplementedError


class ByPaths(_Try):
    method: Paths
    name, phase = "shortest paths", "repair"

    def __init__(self, network: Network, start: Optimum, run: Run) -> None:
        with run.phase(self.phase):
            self.method = Paths(network, run)
            self.method.begin(start)

    def progress(self, outcome: str) -> str:
        return f"Shortest paths: {outcome} after {self.method.paths} paths"


class ByPivots(_Try):
    method: Simplex
    phase = "simplex"

    def __init__(self, network: Network, start: Start, run: Run, name: str = "simplex") -> None:
        self.name, self.may_end_inside = name, bool(start.forest or network.lower.any())
        with run.phase(self.phase):
            self.method = Simplex(network, start, run)

    def progress(self, outcome: str) -> str:
        return f"Simplex: {outcome} after {self.method.pivots} pivots"
