"""Preconditioned conjugate gradients for (L + diag(ground)) potential = demand.

L is the Laplacian with the given conductances: (L p)[v] is the current that leaves v when arc
(t, h) carries conductance * (p[t] - p[h]). The *error* of a residual r is r' F^-1 r for the
factor F. It stands for the energy of the electrical flow that would route r.
"""

from __future__ import annotations

import numpy as np

from solver_core.kernels import kernel
from solver_core.laplacian.factor import Factor
from solver_core.run import Run
from solver_core.team import PARTS, Span


class System:
    def __init__(
        self,
        tail: np.ndarray,
        head: np.ndarray,
        conductance: np.ndarray,
        ground: np.ndarray,
        run: Run,
    ) -> None:
        # Unsigned indices spare the kernels a test for negative ones.
        self.tail, self.head = tail.view(np.uint32), head.view(np.uint32)
        self.conductance, self.ground, self.run = conductance, ground, run
        self.iterations = 0
        self._outflow = np.empty((PARTS, ground.size))

    @property
    def graph(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        return self.tail, self.head, self.conductance, self.ground

    def multiply(self, potential: np.ndarray) -> tuple[np.ndarray, float]:
        """Return rows that sum to the product, valid until the next call, and the energy."""
        energies = self.run.team.split(
            _multiply, self.tail.size, *self.graph, potential, self._outflow
        )
        return self._outflow[: len(energies)], sum(energies)

    def improve(
        self,
        factor: Factor,
        potential: np.ndarray,
        residual: np.ndarray,
        goal: float,
        shrink: float,
        limit: int,
    ) -> tuple[bool, float]:
        """Iterate in place until the error is within `goal` and has shrunk by `shrink`.

        Returns whether `limit` iterations sufficed, and the error at the start.
        """
        direction = residual.copy()
        first = error = factor.solve(direction)
        goal, estimate = min(goal, shrink * first), np.empty(residual.size)
        for _ in range(limit):
            if not error > goal:
                break
            self.run.deadline.check()
            self.iterations += 1
            image, energy = self.multiply(direction)
            if not energy > 0:
                break
            _advance(error / energy, direction, image, potential, residual, estimate)
            previous, error = error, factor.solve(estimate)
            if error > goal:
                _turn(direction, error / previous, estimate)
        return error <= goal, first


@kernel
def _multiply(
    part: int,
    span: Span,
    tail: np.ndarray,
    head: np.ndarray,
    conductance: np.ndarray,
    ground: np.ndarray,
    potential: np.ndarray,
    outflows: np.ndarray,
) -> float:
    at = slice(span[0], span[1])
    tail, head, conductance = tail[at], head[at], conductance[at]
    outflow, energy = outflows[part], 0.0
    if part:
        outflow.fill(0.0)
    else:
        for node in range(ground.size):
            outflow[node] = ground[node] * potential[node]
            energy += outflow[node] * potential[node]
    for arc in range(tail.size):
        drop = potential[tail[arc]] - potential[head[arc]]
        current = conductance[arc] * drop
        outflow[tail[arc]] += current
        outflow[head[arc]] -= current
        energy += current * drop
    return energy


@kernel
def _advance(
    step: float,
    direction: np.ndarray,
    image: np.ndarray,
    potential: np.ndarray,
    residual: np.ndarray,
    copy: np.ndarray,
) -> None:
    for part in range(1, image.shape[0]):
        for node in range(potential.size):
            image[0, node] += image[part, node]
    for node in range(potential.size):
        potential[node] += step * direction[node]
        residual[node] -= step * image[0, node]
        copy[node] = residual[node]


@kernel
def _turn(direction: np.ndarray, momentum: float, estimate: np.ndarray) -> None:
    for node in range(direction.size):
        direction[node] = estimate[node] + momentum * direction[node]
