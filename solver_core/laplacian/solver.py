"""One Laplacian, solved accurately for many demands."""

from __future__ import annotations

import numpy as np

from solver_core.laplacian.cholesky import cholesky_factor
from solver_core.laplacian.graph import Arcs, Graph
from solver_core.laplacian.system import System
from solver_core.run import Deadline, Run

_LAG = 4
_MAX_ITERATIONS = 500


class LaplacianSolver:
    """Solves (L + diag(diagonal)) x = demand. With no diagonal, each component must balance."""

    def __init__(
        self,
        nodes: int,
        tail: np.ndarray,
        head: np.ndarray,
        conductance: np.ndarray,
        diagonal: float | np.ndarray = 0.0,
        seed: int = 0,
        deadline: Deadline | None = None,
    ) -> None:
        run = Run(seed=seed, deadline=deadline or Deadline())
        arcs = Arcs(
            np.ascontiguousarray(tail, np.uint32),
            np.ascontiguousarray(head, np.uint32),
            np.ascontiguousarray(conductance, np.float64),
        )
        graph = Graph(arcs, np.full(nodes, diagonal, np.float64))
        self.system, self.factor = System(run), cholesky_factor(graph, _LAG, run)
        self.system.load(graph)

    def solve(self, demand: np.ndarray, tolerance: float = 1e-8) -> np.ndarray:
        """Cut the error in the energy norm to `tolerance` times that of zero potentials."""
        residual, potential = np.array(demand, np.float64), np.zeros(len(demand))
        self.system.improve(self.factor, potential, residual, np.inf, tolerance**2, _MAX_ITERATIONS)
        return potential
