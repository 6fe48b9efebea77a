"""Preconditioned conjugate gradients for (L + diag(ground)) potential = demand.

L is the Laplacian with the given conductances: (L p)[v] is the current that leaves v when arc
(t, h) carries conductance * (p[t] - p[h]). Errors are measured in the preconditioned norm, which
stands for the energy of the flow that would route the demand left over.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from solver_core.kernels import kernel
from solver_core.laplacian.cholesky import Cholesky
from solver_core.laplacian.thinning import thin


class LaplacianSolver:
    """Build once, solve for many demands. With no diagonal, each component must balance."""

    def __init__(
        self,
        nodes: int,
        tail: np.ndarray,
        head: np.ndarray,
        conductance: np.ndarray,
        diagonal: float | np.ndarray = 0.0,
        seed: int = 0,
        lag: int = 4,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self.tail = np.ascontiguousarray(tail, np.int32).view(np.uint32)
        self.head = np.ascontiguousarray(head, np.int32).view(np.uint32)
        self.conductance = np.ascontiguousarray(conductance, np.float64)
        self.ground = np.full(nodes, diagonal, np.float64)
        self.checkpoint = checkpoint
        self.iterations = 0
        kept = np.flatnonzero(thin(nodes, self.tail, self.head, self.conductance, lag))
        self.preconditioner = Cholesky(
            self.tail[kept], self.head[kept], self.conductance[kept], self.ground, seed, checkpoint
        )

    def solve(
        self,
        demand: np.ndarray,
        tolerance: float = 1e-8,
        guess: np.ndarray | None = None,
        limit: int = 500,
    ) -> np.ndarray:
        """Cut the error to `tolerance` times that of zero potentials, in at most `limit` steps."""
        residual = np.array(demand, np.float64)
        potential, direction = np.zeros(residual.size), np.zeros(residual.size)
        estimate, image = np.empty(residual.size), np.empty(residual.size)
        self.preconditioner.apply(residual, estimate)
        error = _dot(residual, estimate)
        goal = tolerance**2 * abs(error)
        if guess is not None:
            potential[:] = guess
            _multiply(self.tail, self.head, self.conductance, self.ground, potential, image)
            residual -= image
            self.preconditioner.apply(residual, estimate)
            error = _dot(residual, estimate)
        momentum = 0.0
        for _ in range(limit):
            if not error > goal:
                break
            self.checkpoint()
            self.iterations += 1
            _turn(direction, momentum, estimate)
            energy = _multiply(
                self.tail, self.head, self.conductance, self.ground, direction, image
            )
            if not energy > 0:
                break
            _advance(potential, residual, error / energy, direction, image)
            self.preconditioner.apply(residual, estimate)
            previous, error = error, _dot(residual, estimate)
            momentum = error / previous
        return potential


@kernel
def _multiply(
    tail: np.ndarray,
    head: np.ndarray,
    conductance: np.ndarray,
    ground: np.ndarray,
    potential: np.ndarray,
    outflow: np.ndarray,
) -> float:
    """Write the product into `outflow` and return the energy, a sum with no cancellation."""
    energy = 0.0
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
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """Unlike BLAS, this sums in one order on every machine and at every thread count."""
    product = 0.0
    for i in range(a.size):
        product += a[i] * b[i]
    return product


@kernel
def _turn(direction: np.ndarray, momentum: float, estimate: np.ndarray) -> None:
    for node in range(direction.size):
        direction[node] = estimate[node] + momentum * direction[node]


@kernel
def _advance(
    potential: np.ndarray,
    residual: np.ndarray,
    step: float,
    direction: np.ndarray,
    image: np.ndarray,
) -> None:
    for node in range(potential.size):
        potential[node] += step * direction[node]
        residual[node] -= step * image[node]
