"""Mehrotra's predictor and corrector, from an infeasible start."""

from __future__ import annotations

import numpy as np

from solver_core.cuts import violated_level_set
from solver_core.laplacian import LaplacianSolver
from solver_core.problem import BoxProblem, Point
from solver_core.run import Run


def approximate(problem: BoxProblem, run: Run) -> Point:
    t, h, n = problem.tail, problem.head, problem.nodes
    x, s, y = problem.capacity / 2, problem.capacity / 2, np.zeros(n)
    spread = np.abs(problem.cost).mean() + 1
    z, w = np.maximum(problem.cost, 0) + spread, np.maximum(-problem.cost, 0) + spread

    def longest(*pairs: tuple[np.ndarray, np.ndarray]) -> float:
        return 1 / max(1e-9, *((-change / value).max() for value, change in pairs))

    for iteration in range(150):
        mu = ((x * z).mean() + (s * w).mean()) / 2
        if not mu > 1e-3:
            break
        run.stats.ipm_iterations += 1
        d = 1 / (z / x + w / s)
        solver = LaplacianSolver(n, t, h, d, 1e-9 / mu, run.seed, 3, run.deadline.check)
        rz, rw, dy = -z, -w, None
        for corrector in (False, True):
            q = x + d * (rz - rw)
            demand = problem.supply - np.bincount(t, q, n) + np.bincount(h, q, n)
            dy = solver.solve(demand, 0.02, dy)
            dx = d * (dy[t] - dy[h] + rz - rw)
            dz, dw = rz - z * dx / x, rw + w * dx / s
            primal = min(1, 0.95 * longest((x, dx), (s, -dx)))
            dual = min(1, 0.95 * longest((z, dz), (w, dw)))
            if not corrector:
                gap = (x + primal * dx) * (z + dual * dz) + (s - primal * dx) * (w + dual * dw)
                target = mu * (gap.mean() / 2 / mu) ** 3
                rz, rw = (target - dx * dz) / x - z, (target + dx * dw) / s - w
        x, s = x + primal * dx, s - primal * dx
        y, z, w = y + dual * dy, z + dual * dz, w + dual * dw
        run.log(f"{iteration:4} mu {mu:9.2e}  steps {primal:.2f} {dual:.2f}")
        if (
            primal < 0.2
            and violated_level_set(t, h, problem.supply, problem.capacity, y) is not None
        ):
            break
    return Point(x, y)
