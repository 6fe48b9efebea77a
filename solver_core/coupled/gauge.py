"""What the heaviest forest makes of the gains and the side rows.

Gains. Each node gets a *scale* under which the forest's arcs have none. Another arc, with the
scaled entries a and -b, adds (a p - b q)^2 to the energy of the potentials p and q at its ends. It
is taken for a conductance a b between them, and one of (a - b)^2 / 2 from each to the ground.

Side rows. A change v in their prices can be *lifted* to potentials that cancel it on the forest's
arcs. The lifted vector Z v then meets only the lighter arcs, so the small matrix Z' A D A' Z is
free of the cancellation that would ruin a Schur complement from an approximate factor.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from solver_core.coupled.box import Box
from solver_core.graph.forest import Forest
from solver_core.kernels import lean_kernel
from solver_core.laplacian.graph import Arcs, Graph

_WIDEST = 1e30  # Gains can compound beyond the range of floats, so a scale stops at this.
_SAMPLE = 4096  # The small matrix is estimated from so many arcs, with the heaviest among them.
_FEW_NODES = 256  # Its tiny leak is estimated from so many nodes.
_SINGULAR = 1e-13  # No eigenvalue of it counts as less, relative to its diagonal.


class Gauges:
    """This holds what stays the same from one set of conductances to the next."""

    def __init__(self, box: Box, seed: int) -> None:
        self.box, tail, head = box, box.problem.tail, box.problem.head
        self.side = csr_array(box.matrix[box.nodes :].T)
        self.strength = abs(box.out * np.where(box.into, box.into, box.out))
        # To the Laplacian, an arc that has an end at the ground is a loop.
        near = np.where(tail < box.nodes, tail, 0).astype(np.uint32)
        self.ends = near, np.where(head < box.nodes, head, near).astype(np.uint32)
        # A side row's slack may be all that it has, so it is always in the sample.
        self.luck = np.where(tail < box.nodes, 1, 1e30) / (
            1 - np.random.default_rng(seed).random(tail.size)
        )


class Gauge:
    def __init__(self, common: Gauges, conductance: np.ndarray, leak: float) -> None:
        box, tail, head = common.box, common.box.problem.tail, common.box.problem.head
        self._common, self._conductance, self._leak = common, conductance, leak
        weight = conductance * common.strength
        forest = Forest.heaviest(box.nodes + 1, tail, head, weight, anchor=box.nodes)
        (parent, is_tail), arcs = forest.parents(), forest.arcs
        out, into = box.out[arcs], box.into[arcs]
        own = np.where(is_tail, out, into)
        ratio = -np.where(is_tail, into, out) / own
        self._tree = forest.order.astype(np.uint32), parent.astype(np.uint32), ratio

        scale = np.ones((box.nodes + 1, 1))
        scale[forest.order[parent < box.nodes]] = 0
        _pass_down(self._tree, scale)
        self.scale = np.copysign(abs(scale[:, 0]).clip(1 / _WIDEST, _WIDEST), scale[:, 0])

        if common.side.shape[1]:
            shape = box.nodes + 1, tail.size
            self._on_tree = csr_array((-1 / own, (forest.order, arcs)), shape) @ common.side
            self._on_tree_transposed = self._on_tree.T
            self._inverse = self._small_inverse(arcs)

    def graph(self) -> Graph:
        """The Laplacian that stands for the scaled nodes."""
        box, ground = self._common.box, self._leak * self.scale**2
        ends = box.problem.tail.view(np.uint32), box.problem.head.view(np.uint32)
        weight = np.empty(self._conductance.size)
        _weigh(*ends, box.out, box.into, self._conductance, self.scale, weight, ground)
        return Graph(Arcs(*self._common.ends, weight), ground[:-1])

    def side_step(self, residual: np.ndarray) -> np.ndarray:
        """The best of the lifted vectors for this residual: Z (Z' A D A' Z)^-1 Z' residual."""
        nodes = self._common.box.nodes
        if nodes == residual.size:
            return np.zeros(nodes)
        gathered = np.append(residual[:nodes], 0.0)
        _pass_up(self._tree, gathered)
        prices = self._inverse @ (residual[nodes:] + self._on_tree_transposed @ gathered)
        lifted = self._on_tree @ prices
        _pass_down(self._tree, lifted[:, None])
        return np.concatenate([lifted[:nodes], prices])

    def _small_inverse(self, in_tree: np.ndarray) -> np.ndarray:
        """The sample is by priority (Duffield, Lund and Thorup), which leaves it unbiased."""
        common, box, lifted = self._common, self._common.box, self._on_tree.toarray()
        _pass_down(self._tree, lifted)
        priority = self._conductance * common.luck
        priority[in_tree] = 0
        arcs, least = np.flatnonzero(priority), 0.0
        if arcs.size > _SAMPLE:
            least = np.partition(priority, -_SAMPLE)[-_SAMPLE]
            arcs = np.flatnonzero(priority > least)
        tail, head = box.problem.tail[arcs], box.problem.head[arcs]
        rows = common.side[arcs].toarray()
        rows += box.out[arcs, None] * lifted[tail] + box.into[arcs, None] * lifted[head]
        rows *= np.sqrt(np.maximum(self._conductance[arcs], least * (tail < box.nodes)))[:, None]
        stride = 1 + box.nodes // _FEW_NODES
        length = stride * _squared(lifted[::stride]) + np.eye(lifted.shape[1])
        return inverse(_squared(rows) + self._leak * length)


def _squared(rows: np.ndarray) -> np.ndarray:
    """rows' rows. BLAS would start threads of its own, which take the cores from ours."""
    return np.einsum("ai,aj->ij", rows, rows)


def inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a small symmetric matrix, which round-off may have left short of positive definite."""
    unit = 1 / np.sqrt(np.diag(matrix))
    values, vectors = np.linalg.eigh(matrix * unit * unit[:, None])
    vectors *= unit[:, None]
    return vectors / np.maximum(values, _SINGULAR) @ vectors.T


@lean_kernel
def _pass_down(tree: tuple[np.ndarray, ...], values: np.ndarray) -> None:
    child, parent, ratio = tree
    for at in range(child.size - 1, -1, -1):
        for column in range(values.shape[1]):
            values[child[at], column] += ratio[at] * values[parent[at], column]


@lean_kernel
def _pass_up(tree: tuple[np.ndarray, ...], values: np.ndarray) -> None:
    child, parent, ratio = tree
    for at in range(child.size):
        values[parent[at]] += ratio[at] * values[child[at]]


@lean_kernel
def _weigh(
    tail: np.ndarray,
    head: np.ndarray,
    out: np.ndarray,
    into: np.ndarray,
    conductance: np.ndarray,
    scale: np.ndarray,
    weight: np.ndarray,
    ground: np.ndarray,
) -> None:
    for arc in range(tail.size):
        a, b = out[arc] * scale[tail[arc]], -into[arc] * scale[head[arc]]
        # An arc that closes an odd cycle has a b < 0, and only leaks. The factor needs a weight.
        weight[arc] = conductance[arc] * max(a * b, -1e-9 * a * b)
        lost = conductance[arc] * (a - b) * (a - b) * (0.5 if b else 1.0)
        ground[tail[arc]] += lost
        ground[head[arc]] += lost
