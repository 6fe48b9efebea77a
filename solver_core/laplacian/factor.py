"""A factor from Gaussian elimination on a graph, and the solve with it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solver_core.kernels import kernel


@dataclass(frozen=True)
class Factor:
    """Entries in elimination order: `share` of the demand at `ends[0]` moves to `ends[1]`."""

    slices: list[tuple[np.ndarray, np.ndarray]]  # of (ends, share)
    inverse_pivot: np.ndarray

    @property
    def entries(self) -> int:
        return sum(share.size for _, share in self.slices)

    def solve(self, vector: np.ndarray) -> float:
        """Turn a demand into its potentials, in place, and return the product of the two."""
        for ends, share in self.slices:
            _forward(ends, share, vector)
        energy = _divide(self.inverse_pivot, vector)
        for ends, share in reversed(self.slices):
            _backward(ends, share, vector)
        return energy


@kernel
def _forward(ends: np.ndarray, share: np.ndarray, demand: np.ndarray) -> None:
    for entry in range(share.size):
        demand[ends[entry, 1]] += share[entry] * demand[ends[entry, 0]]


@kernel
def _divide(inverse_pivot: np.ndarray, demand: np.ndarray) -> float:
    energy = 0.0
    for node in range(demand.size):
        potential = demand[node] * inverse_pivot[node]
        energy += potential * demand[node]
        demand[node] = potential
    return energy


@kernel
def _backward(ends: np.ndarray, share: np.ndarray, potential: np.ndarray) -> None:
    for entry in range(share.size - 1, -1, -1):
        potential[ends[entry, 0]] += share[entry] * potential[ends[entry, 1]]
