"""The edges that stored walks give the Schur complement, thinned by effective resistance.

Sample e * h + i joins arc e with the i-th walk from each of its ends. It is an edge between the
terminals where those walks end, of conductance 1 / (h * the total length); the samples' Laplacian
is the Schur complement in expectation. A sample is kept with probability proportional to its
conductance times the effective resistance between its ends, and reweighted (Spielman and
Srivastava). Schur complements preserve effective resistances, so one embedding of the graph
serves for terminals yet to come.

Kept samples go in a log. Evaluating a sample again appends to the log and orphans its old entry,
so a change costs only the samples it touches, and cutting the log back undoes it exactly.
"""

from typing import NamedTuple

import numpy as np

from solver_core.kernels import kernel
from solver_core.locator.context import Context
from solver_core.locator.resistances import embedding
from solver_core.locator.stored_walks import StoredWalks

BATCH = 1 << 20  # samples to a kernel call


class Edges(NamedTuple):
    tail: np.ndarray
    head: np.ndarray
    conductance: np.ndarray


class Revision(NamedTuple):
    samples: np.ndarray
    former_entry: np.ndarray
    former_size: int


class Sparsifier:
    """Reads `walks` and `resistance` as they are when a sample is evaluated."""

    def __init__(self, context: Context, walks: StoredWalks, resistance: np.ndarray) -> None:
        self._context, self._walks, self._resistance = context, walks, resistance
        self._coordinates = embedding(context, resistance)
        self._luck = context.random.random(context.graph.arcs)
        samples = context.graph.arcs * walks.per_vertex
        self._entry = np.full(samples, -1, np.int32)  # of each sample in the log, if it is kept
        fields = [("sample", np.int64), ("tail", np.int32), ("head", np.int32), ("weight", float)]
        self._log, self._size = np.empty(0, fields), 0
        for first in range(0, samples, BATCH):
            context.deadline.check()
            self.evaluate(np.arange(first, min(first + BATCH, samples)))

    def evaluate(self, samples: np.ndarray, keep_all: bool = False) -> tuple[Edges, Revision]:
        """Bring distinct samples up to date. Returns their edges before thinning."""
        context, walks = self._context, self._walks
        context.work.samples += len(samples)
        tail, head, conductance, chance = _join(
            samples,
            walks.per_vertex,
            (context.graph.tail, context.graph.head, self._resistance),
            (walks.end, walks.vertex, walks.length),
            self._coordinates,
        )
        chance = np.minimum(chance * context.parameters.oversampling + keep_all, 1)
        # An arc's samples share one draw, evenly staggered, so about the right number survive.
        arc, turn = np.divmod(samples, walks.per_vertex)
        luck = (self._luck[arc] + turn / walks.per_vertex) % 1
        kept = np.flatnonzero((luck < chance) & (tail != head))

        revision = Revision(samples, self._entry[samples], self._size)
        first, self._size = self._size, self._size + len(kept)
        if self._size > len(self._log):
            self._log = np.concatenate([self._log[:first], np.empty(self._size, self._log.dtype)])
        new = self._log[first : self._size]
        new["sample"], new["tail"], new["head"] = samples[kept], tail[kept], head[kept]
        new["weight"] = conductance[kept] / chance[kept]
        self._entry[samples] = -1
        self._entry[samples[kept]] = np.arange(first, self._size)
        return Edges(tail, head, conductance), revision

    def restore(self, revision: Revision) -> None:
        self._entry[revision.samples] = revision.former_entry
        self._size = revision.former_size

    def edges(self) -> Edges:
        """The kept samples, between vertices of the graph."""
        self._context.work.sparsifier_edges += self._size
        log = self._log[: self._size]
        live = self._entry[log["sample"]] == np.arange(self._size)
        return Edges(log["tail"][live], log["head"][live], log["weight"][live])


@kernel
def _join(
    samples: np.ndarray,
    h: int,
    arcs: tuple[np.ndarray, np.ndarray, np.ndarray],
    walks: tuple[np.ndarray, np.ndarray, np.ndarray],
    coordinates: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each sample's ends, conductance and estimated leverage."""
    (tail, head, resistance), (end, vertex, length) = arcs, walks
    first, second = np.empty(len(samples), np.int32), np.empty(len(samples), np.int32)
    conductance, leverage = np.empty(len(samples)), np.empty(len(samples))
    for position in range(len(samples)):
        arc, turn = divmod(samples[position], h)
        a, b = end[np.int64(tail[arc]) * h + turn], end[np.int64(head[arc]) * h + turn]
        u, v = vertex[a], vertex[b]
        distance = 0.0
        for axis in range(coordinates.shape[1]):
            gap = coordinates[u, axis] - coordinates[v, axis]
            distance += gap * gap
        first[position], second[position] = u, v
        conductance[position] = 1 / (h * (length[a] + resistance[arc] + length[b]))
        leverage[position] = conductance[position] * distance
    return first, second, conductance, leverage
