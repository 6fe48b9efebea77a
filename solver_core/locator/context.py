"""What every data structure is handed: the graph, the parameters, randomness and the counters."""

from dataclasses import dataclass, field, replace

import numpy as np

from solver_core.laplacian import LaplacianSolver
from solver_core.locator.graph import Graph
from solver_core.locator.parameters import Parameters
from solver_core.locator.work import Work
from solver_core.run import Deadline

# Every node leaks to the ground: by a conductance in squared units of flow, and by a share of its
# own conductance. That makes each system definite, and absorbs the rounding noise of large flows,
# which would otherwise be forced through arcs whose slack is smaller than the noise.
LEAK = 1e-9
RELATIVE_LEAK = 1e-26


@dataclass(frozen=True)
class Context:
    graph: Graph
    parameters: Parameters
    random: np.random.Generator
    work: Work = field(default_factory=Work)
    deadline: Deadline = field(default_factory=lambda: Deadline(None))

    def independent(self) -> "Context":
        """The same, with a stream of random numbers of its own."""
        return replace(self, random=np.random.default_rng(self.random.integers(2**63, size=4)))

    def solver(
        self,
        nodes: int,
        tail: np.ndarray,
        head: np.ndarray,
        conductance: np.ndarray,
        ground: float | np.ndarray = LEAK,
    ) -> LaplacianSolver:
        """It draws nothing from `random`, so a solve depends on its system alone."""
        degree = np.bincount(tail, conductance, nodes) + np.bincount(head, conductance, nodes)
        ground = ground + RELATIVE_LEAK * degree
        return LaplacianSolver(nodes, tail, head, conductance, ground, deadline=self.deadline)

    def solve(self, solver: LaplacianSolver, demand: np.ndarray, tolerance: float) -> np.ndarray:
        """A solve of the size of the whole graph. All of them pass through here."""
        self.work.graph_solves += 1
        return solver.solve(demand, tolerance)
