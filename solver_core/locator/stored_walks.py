"""Random walks to C that are stored, indexed by vertex and shortcut at new terminals.

Walk u * h + i is the i-th of the h walks from vertex u. Shortcutting only moves a walk's end, so
it can be undone.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver_core.locator.context import Context
from solver_core.locator.graph import Terminals
from solver_core.locator.walk_sampler import WalkSampler


class Shortcut(NamedTuple):
    walks: np.ndarray
    former_end: np.ndarray


class StoredWalks:
    """Walk w ends at vertex[end[w]], and its length is length[end[w]]."""

    def __init__(self, context: Context, sampler: WalkSampler, terminals: Terminals) -> None:
        nodes = context.graph.nodes
        self._work = context.work
        self.per_vertex = context.parameters.walks
        starts = np.repeat(np.arange(nodes), self.per_vertex)
        offset, self.vertex, self.length = sampler.sample(starts, terminals.index)
        self.end = offset[1:] - 1

        # The index by vertex is the transpose of the matrix of walks.
        entries = (np.arange(len(self.vertex)), self.vertex, offset)
        index = sparse.csr_matrix(entries, shape=(len(starts), nodes)).tocsc()
        self._first, self._walk, self._entry = index.indptr, index.indices, index.data

    def _visits(self, vertex: int) -> tuple[np.ndarray, np.ndarray]:
        span = slice(self._first[vertex], self._first[vertex + 1])
        walks, entries = self._walk[span], self._entry[span]
        self._work.visits += len(walks)
        live = entries <= self.end[walks]
        return walks[live], entries[live]

    def through(self, vertex: int) -> np.ndarray:
        """The walks that reach the vertex."""
        return self._visits(vertex)[0]

    def shortcut(self, vertex: int) -> Shortcut:
        """End every walk through the vertex there."""
        walks, entries = self._visits(vertex)
        shortcut = Shortcut(walks, self.end[walks])
        self.end[walks] = entries
        return shortcut

    def restore(self, shortcut: Shortcut) -> None:
        self.end[shortcut.walks] = shortcut.former_end
