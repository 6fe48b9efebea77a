"""Spanning forests, and the two things a basis determines: flows and potentials."""

from __future__ import annotations

from typing import Any

import numpy as np

from solver_core.exact.rationals import narrow
from solver_core.graph.network import Network
from solver_core.graph.thinning import thin
from solver_core.kernels import Kernel, kernel

ROOT = -1


class Forest:
    """A rooted forest on some arcs. `order` lists the nodes that have a parent, children first."""

    def __init__(
        self, nodes: int, tail: np.ndarray, head: np.ndarray, arcs: np.ndarray, anchor: int = -1
    ) -> None:
        """The node `anchor`, if there is one, is the root of its tree."""
        self.tail, self.head = tail, head
        self.parent_arc = np.zeros(nodes, np.int64)
        self.order = np.empty(arcs.size, np.int64)
        _root(tail, head, arcs, anchor, self.parent_arc, self.order)

    @classmethod
    def heaviest(
        cls, nodes: int, tail: np.ndarray, head: np.ndarray, weight: np.ndarray, anchor: int = -1
    ) -> Forest:
        return cls(nodes, tail, head, np.flatnonzero(thin(nodes, tail, head, weight, 0)), anchor)

    @classmethod
    def among(cls, network: Network, arcs: np.ndarray, weight: np.ndarray) -> Forest:
        """The heaviest forest on these arcs of a network."""
        kept = thin(network.nodes, network.tail[arcs], network.head[arcs], weight, lag=0)
        return cls(network.nodes, network.tail, network.head, arcs[kept])

    @property
    def arcs(self) -> np.ndarray:
        """The parent arcs of the nodes in `order`."""
        return self.parent_arc[self.order]

    def route(self, excess: np.ndarray) -> np.ndarray:
        """The flow on `arcs` that carries every node's excess to its root."""
        parent, upward = self.parents()
        carried = _run(_accumulate, excess, self.order, parent)[self.order]
        return np.where(upward, carried, -carried)

    def level(self, reduced: np.ndarray) -> np.ndarray:
        """The change of potentials, zero at the roots, that cancels `reduced` costs on `arcs`."""
        parent, upward = self.parents()
        rise = np.zeros(self.parent_arc.size, reduced.dtype)
        rise[self.order] = np.where(upward, reduced, -reduced)
        return _run(_accumulate, rise, parent[::-1].copy(), self.order[::-1].copy())

    def parents(self) -> tuple[np.ndarray, np.ndarray]:
        """The parents of the nodes in `order`, and whether their arcs point up to them."""
        arcs = self.arcs
        upward = self.tail[arcs] == self.order
        return np.where(upward, self.head[arcs], self.tail[arcs]).astype(np.int64), upward


def _run(loop: Kernel, values: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Run a loop of sums on a copy of `values`, in Python integers if int64 might not do."""
    if values.dtype == object or (
        values.dtype == np.int64 and np.abs(values).sum(dtype=float) > 2**61
    ):
        wide = values.tolist()
        loop.plain(wide, source.tolist(), target.tolist())
        return narrow(np.array(wide, object))
    values = values.copy()
    loop(values, source, target)
    return values


@kernel
def _accumulate(values: Any, source: Any, target: Any) -> None:
    for i in range(len(source)):
        values[target[i]] += values[source[i]]


@kernel
def _root(
    tail: np.ndarray,
    head: np.ndarray,
    arcs: np.ndarray,
    anchor: int,
    parent_arc: np.ndarray,
    order: np.ndarray,
) -> None:
    """Peel leaves. A node holds the XOR of its arcs, which for a leaf is its only arc."""
    degree = np.zeros(parent_arc.size, np.int32)
    for arc in arcs:
        for node in (tail[arc], head[arc]):
            degree[node] += 1
            parent_arc[node] ^= arc
    peeled = 0
    for first in range(degree.size):
        node = first
        while degree[node] == 1 and node != anchor:
            arc = parent_arc[node]
            degree[node] = -1
            order[peeled] = node
            peeled += 1
            node = tail[arc] ^ head[arc] ^ node
            degree[node] -= 1
            parent_arc[node] ^= arc
    for node in range(degree.size):
        if degree[node] == 0:
            parent_arc[node] = ROOT
