"""The graph of L + diag(ground), torn in two where that lets two cores work apart.

It tears between the first and the second half of its arcs. A node that both halves touch is
*shared*, and the second gets a *twin* in its place, numbered after the true nodes. A twin has the
potential of its node, and its demand counts towards that node's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solver_core.graph.thinning import thin
from solver_core.kernels import kernel
from solver_core.kernels.team import Span, Team, spans

_MOST_SHARED = 1 / 8  # of the nodes
_FIRST, _SECOND = 1, 2  # bits: the halves that touch a node


class Arcs(NamedTuple):
    tail: np.ndarray  # unsigned, which spares the kernels a test for negative indices
    head: np.ndarray
    weight: np.ndarray


class Graph:
    """`pieces` have no node in common: they are the two torn halves, or else all the arcs."""

    def __init__(self, arcs: Arcs, ground: np.ndarray, is_hub: np.ndarray | None = None) -> None:
        self._is_hub = is_hub
        self.arcs, self.nodes, self.ground = arcs, ground.size, ground
        self.pieces, self.shared = [arcs], np.zeros(0, np.uint32)
        self.halves = [arcs]
        if len(halves := spans(arcs.tail.size)) > 1:
            self.tear(halves)

    @property
    def size(self) -> int:
        """Nodes and twins."""
        return self.ground.size

    @property
    def torn(self) -> bool:
        return len(self.pieces) > 1

    @property
    def mixes(self) -> bool:
        """Is it large, with no narrow place to tear at?"""
        return len(self.halves) > len(self.pieces)

    def thinned(self, lag: int, team: Team) -> list[np.ndarray]:
        """For each piece, the mask of the arcs that `thin` keeps."""
        return team.each(thin, [(self.size, *piece) for piece in self.pieces], lag)

    def for_factor(self, lag: int, team: Team) -> tuple[list[np.ndarray], np.ndarray]:
        """The masks of `thinned` and the ground, but with every arc at a hub moved to the ground.

        Those arcs are light, so thinning would drop them, and yet together they hold down all that
        is smooth. As ground they cost no fill, and an iteration or so for each hub.
        """
        masks, ground = self.thinned(lag, team), self.ground.copy()
        if self._is_hub is not None:
            is_hub = np.concatenate([self._is_hub, self._is_hub[self.shared]])
            parts = [(*piece, mask) for piece, mask in zip(self.pieces, masks, strict=True)]
            team.each(_ground_at, parts, is_hub, ground)
        return masks, ground

    def inner_nodes(self) -> list[np.ndarray]:
        """For each piece, its nodes that are not shared."""
        if not self.torn:
            return [np.arange(self.nodes, dtype=np.uint32)]
        sides = self._side <= _FIRST, self._side == _SECOND
        return [np.flatnonzero(side).astype(np.uint32) for side in sides]

    def tear(self, halves: list[Span]) -> None:
        """Split the arcs in these two halves, and part those if they share few nodes."""
        self.halves = [Arcs(*(each[start:stop] for each in self.arcs)) for start, stop in halves]
        first, second = self.halves
        self._side = side = np.zeros(self.nodes, np.uint8)
        _mark(first.tail, first.head, _FIRST, side)
        _mark(second.tail, second.head, _SECOND, side)
        is_shared = side == _FIRST | _SECOND
        if np.count_nonzero(is_shared) > _MOST_SHARED * self.nodes:
            return
        self.shared = np.flatnonzero(is_shared).astype(np.uint32)
        name = np.arange(self.nodes, dtype=np.uint32)
        name[self.shared] = self.nodes + np.arange(self.shared.size, dtype=np.uint32)
        second = Arcs(_renamed(second.tail, name), _renamed(second.head, name), second.weight)
        self.pieces = self.halves = [first, second]
        self.ground = np.concatenate([self.ground, np.zeros(self.shared.size)])


@kernel
def _mark(tail: np.ndarray, head: np.ndarray, bit: int, side: np.ndarray) -> None:
    for arc in range(tail.size):
        side[tail[arc]] |= bit
        side[head[arc]] |= bit


@kernel
def _ground_at(
    tail: np.ndarray,
    head: np.ndarray,
    weight: np.ndarray,
    keep: np.ndarray,
    is_hub: np.ndarray,
    ground: np.ndarray,
) -> None:
    for arc in range(tail.size):
        if is_hub[tail[arc]] or is_hub[head[arc]]:
            keep[arc] = False
            ground[tail[arc]] += weight[arc]
            ground[head[arc]] += weight[arc]


@kernel
def _renamed(nodes: np.ndarray, name: np.ndarray) -> np.ndarray:
    new = np.empty_like(nodes)
    for index in range(nodes.size):
        new[index] = name[nodes[index]]
    return new
