"""Conjugate gradients on a near-network's normal equations, (A D A' + leak I) rise = demand.

The preconditioner is the sum of a solve with a Laplacian's factor, for the nodes, and a step for
the side rows (gauge.py). Woodbury's identity then adds the hubs.
"""

from __future__ import annotations

import numpy as np

from solver_core.coupled.box import Box
from solver_core.coupled.columns import Columns
from solver_core.coupled.gauge import Gauge, Gauges, inverse
from solver_core.laplacian.factor import Factor
from solver_core.laplacian.graph import Graph
from solver_core.run import Run


class CoupledSystem:
    graph: Graph

    def __init__(self, box: Box, run: Run) -> None:
        self.run, self.iterations, self.nodes = run, 0, box.nodes
        self.columns, self._gauges = Columns(box.matrix, run.team), Gauges(box, run.seed)
        self._hubs = np.flatnonzero(box.is_hub)
        self._hub_rows = box.matrix[:, self._hubs].T.tocsr()
        self._factor: Factor | None = None

    def weigh(self, conductance: np.ndarray, leak: float) -> Graph:
        """Take the next conductances, and return the graph to factor."""
        self._conductance, self._leak, self._factor = conductance, leak, None
        of_arcs = conductance.copy()
        of_arcs[self._hubs] = 0
        self._gauge = Gauge(self._gauges, of_arcs, leak)
        return self._gauge.graph()

    def load(self, graph: Graph) -> None:
        self.graph, self.iterations = graph, 0

    def improve(
        self,
        factor: Factor,
        potential: np.ndarray,
        residual: np.ndarray,
        goal: float,
        shrink: float,
        limit: int,
        spread: float = 1.0,
    ) -> tuple[bool, float]:
        """As in laplacian/system.py, except that no error may be spread."""
        if factor is not self._factor:
            self._take(factor)
        direction = self._estimate(residual)
        error = first = _dot(residual, direction)
        goal = min(goal, shrink * first)
        for _ in range(limit):
            if not error > goal:
                break
            self.run.deadline.check()
            self.iterations += 1
            image = self.columns.normal(self._conductance, direction) + self._leak * direction
            if not (energy := _dot(direction, image)) > 0:
                break
            potential += error / energy * direction
            residual -= error / energy * image
            estimate = self._estimate(residual)
            previous, error = error, _dot(residual, estimate)
            direction = estimate + error / previous * direction
        return error <= goal, first

    def _take(self, factor: Factor) -> None:
        self._factor = factor
        if self._hubs.size:
            self._hub_steps = np.stack(
                [self._without_hubs(row) for row in self._hub_rows.toarray()]
            )
            small = self._hub_rows @ self._hub_steps.T
            self._hub_inverse = inverse(small + np.diag(1 / self._conductance[self._hubs]))

    def _estimate(self, residual: np.ndarray) -> np.ndarray:
        rise = self._without_hubs(residual)
        if self._hubs.size:
            # Woodbury's sum cancels when hubs are heavy. So their flows are taken off the residual
            # first, and the sum has only to correct those.
            flow = self._hub_inverse @ (self._hub_rows @ rise)
            rise = self._without_hubs(residual - flow @ self._hub_rows)
            miss = self._hub_rows @ rise - flow / self._conductance[self._hubs]
            rise -= np.einsum("h,hr->r", self._hub_inverse @ miss, self._hub_steps)
        return rise

    def _without_hubs(self, residual: np.ndarray) -> np.ndarray:
        assert self._factor
        nodes, scale, vector = self.nodes, self._gauge.scale[:-1], np.zeros(self.graph.size)
        np.multiply(residual[:nodes], scale, out=vector[:nodes])
        self._factor.solve(vector)
        rise = self._gauge.side_step(residual)
        rise[:nodes] += vector[:nodes] * scale
        return rise


def _dot(one: np.ndarray, other: np.ndarray) -> float:
    """BLAS would start threads, and its sum would depend on their number."""
    return float(np.einsum("i,i", one, other))
