"""Random walks to the terminals that heavy arcs cannot trap.

A walk takes each arc with probability proportional to its conductance. Only its first visit to
each vertex is recorded, with its length so far: the sum of the resistances of all its steps.

A walk that stops finding new vertices jumps. With U the visited set and G the inverse of L_UU, a
walk now at x leaves U by the arc (j, w) with probability G[x, j] / r_jw, and on the way its length
grows, on average, by the sum of G[x, a] G[b, j] / G[x, j] over the arcs (a, b) inside U, taken in
both directions. So the order of first visits has exactly the law of the plain walk. The growth is
drawn from the exponential law of that mean, which is its limit in a deep trap.
"""

import math
from typing import NamedTuple

import numpy as np

from solver_core.kernels import helper, kernel
from solver_core.locator.context import Context

BATCH_ENTRIES = 1 << 16  # the kernel returns to Python after this many visits,
BATCH_STEPS = 5_000_000  # or this much work


class Walks(NamedTuple):
    """Walk i is entries offset[i] to offset[i + 1], from its start to its last vertex."""

    offset: np.ndarray
    vertex: np.ndarray
    length: np.ndarray

    @property
    def last(self) -> np.ndarray:
        return self.vertex[self.offset[1:] - 1]


class WalkSampler:
    """Valid while only arcs between terminals change resistance, since no walk uses those."""

    def __init__(self, context: Context, resistance: np.ndarray) -> None:
        if not np.all((resistance > 0) & (resistance < math.inf)):
            raise ValueError("every resistance must be positive and finite")
        graph = context.graph
        self._context = context
        conductance = 1 / resistance[graph.arc]
        cumulative = _accumulate(graph.offset, conductance)
        self._adjacency = (graph.offset, graph.neighbor, conductance, cumulative)
        self._place = np.full(graph.nodes, -1, np.int32)  # in the current walk; -1 between walks
        self._vertex = np.empty(BATCH_ENTRIES + graph.nodes, np.int32)
        self._length = np.empty(BATCH_ENTRIES + graph.nodes)

    def sample(self, starts: np.ndarray, index: np.ndarray, limit: int = 0) -> Walks:
        """Walk from each start to a vertex whose `index` is not negative; one must be in reach.

        Given a `limit`, a walk also ends at its limit-th vertex, whose index is then set to 0.
        """
        context = self._context
        starts = starts.astype(np.int32)
        sizes = np.zeros(len(starts) + 1, np.int64)
        vertices, lengths, done = [self._vertex[:0]], [self._length[:0]], 0
        while done < len(starts):
            context.deadline.check()
            walks, entries, steps = _walk(
                self._adjacency,
                index,
                limit,
                starts[done:],
                context.random,
                self._place,
                sizes[done + 1 :],
                self._vertex,
                self._length,
            )
            vertices.append(self._vertex[:entries].copy())
            lengths.append(self._length[:entries].copy())
            done += walks
            context.work.walk_steps += int(steps)
        return Walks(np.cumsum(sizes), np.concatenate(vertices), np.concatenate(lengths))


Adjacency = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def _accumulate(offset: np.ndarray, conductance: np.ndarray) -> np.ndarray:
    """Running sums that restart at each vertex: one long sum would swallow the light arcs."""
    cumulative = conductance.copy()
    for vertex in range(len(offset) - 1):
        for entry in range(offset[vertex] + 1, offset[vertex + 1]):
            cumulative[entry] += cumulative[entry - 1]
    return cumulative


@kernel
def _walk(
    adjacency: Adjacency,
    index: np.ndarray,
    limit: int,
    starts: np.ndarray,
    random: np.random.Generator,
    place: np.ndarray,
    sizes: np.ndarray,
    vertices: np.ndarray,
    lengths: np.ndarray,
) -> tuple[int, int, int]:
    """Run a batch of walks. Returns how many, the entries they wrote and the work they took."""
    offset, neighbor, conductance, cumulative = adjacency
    factor = np.empty((32, 32))
    scratch = np.empty((3, 32))
    walks = entries = steps = 0
    while walks < len(starts) and entries < BATCH_ENTRIES and steps < BATCH_STEPS:
        here, length = starts[walks], 0.0
        size = factored = 0
        while True:
            vertices[entries + size], lengths[entries + size] = here, length
            place[here] = size
            size += 1
            if size == limit and index[here] < 0:
                index[here] = 0
            if index[here] >= 0:
                break

            for _ in range(8 + 2 * size):  # about what a jump would cost
                low, high = offset[here], offset[here + 1] - 1
                target = random.random() * cumulative[high]
                while low < high:
                    middle = (low + high) // 2
                    if cumulative[middle] > target:
                        high = middle
                    else:
                        low = middle + 1
                here = neighbor[low]
                length += 1 / conductance[low]
                steps += 1
                if place[here] < 0:
                    break
            else:
                if size > len(factor):
                    factor, scratch = np.empty((2 * size, 2 * size)), np.empty((3, 2 * size))
                    factored = 0
                visited = vertices[entries : entries + size]
                _extend_factor(adjacency, visited, place, factored, factor, scratch)
                steps += size * size * (size - factored + 2) // 2
                factored = size
                entry, mean = _jump(adjacency, visited, place, here, factor, scratch, random)
                here = neighbor[entry]
                length += 1 / conductance[entry] - mean * math.log(1 - random.random())

        for entry in range(entries, entries + size):
            place[vertices[entry]] = -1
        sizes[walks] = size
        walks += 1
        entries += size
    return walks, entries, steps


@helper
def _extend_factor(
    adjacency: Adjacency,
    visited: np.ndarray,
    place: np.ndarray,
    factored: int,
    factor: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Extend the elimination of L_UU from its first `factored` vertices to all of them.

    factor[j, i], for i > j, is the conductance between the two when j is eliminated, and
    factor[j, j] the pivot. Pivots are sums of what remains (Grassmann, Taksar and Heyman): nothing
    is subtracted, so an exit 1e30 times lighter than the trap keeps all its digits.
    scratch[0] receives each vertex's conductance out of U.
    """
    offset, neighbor, conductance, _ = adjacency
    size, out, inherited = len(visited), scratch[0], scratch[1]
    for j in range(size):
        for i in range(max(j, factored), size):
            factor[j, i] = 0.0
        out[j] = 0.0
        for entry in range(offset[visited[j]], offset[visited[j] + 1]):
            i = place[neighbor[entry]]
            if i < 0:
                out[j] += conductance[entry]
            elif i > j and i >= factored:
                factor[j, i] += conductance[entry]
        inherited[j] = out[j]
    for j in range(size):
        if j >= factored:
            factor[j, j] = inherited[j]
            for i in range(j + 1, size):
                factor[j, j] += factor[j, i]
        for t in range(j + 1, size):
            if factor[j, t] > 0:
                share = factor[j, t] / factor[j, j]
                inherited[t] += share * inherited[j]
                for i in range(max(t + 1, factored), size):
                    factor[t, i] += share * factor[j, i]


@helper
def _green(factor: np.ndarray, size: int, source: int, column: np.ndarray) -> None:
    """Write G[:, source] to `column`."""
    for j in range(size):
        column[j] = 0.0
    column[source] = 1.0
    for j in range(source, size):
        share = column[j] / factor[j, j]
        if share > 0:
            for i in range(j + 1, size):
                column[i] += share * factor[j, i]
    for j in range(size - 1, -1, -1):
        total = column[j]
        for i in range(j + 1, size):
            total += factor[j, i] * column[i]
        column[j] = total / factor[j, j]


@helper
def _jump(
    adjacency: Adjacency,
    visited: np.ndarray,
    place: np.ndarray,
    here: int,
    factor: np.ndarray,
    scratch: np.ndarray,
    random: np.random.Generator,
) -> tuple[int, float]:
    """Draw the adjacency entry by which the walk leaves U; also its mean length until then."""
    offset, neighbor, conductance, _ = adjacency
    size, out, from_here, to_exit = len(visited), scratch[0], scratch[1], scratch[2]
    _green(factor, size, place[here], from_here)

    target, last = random.random(), 0
    for j in range(size):
        if from_here[j] * out[j] > 0 and target >= 0:
            last = j
            target -= from_here[j] * out[j]
    target, leaving = random.random() * out[last], 0
    for entry in range(offset[visited[last]], offset[visited[last] + 1]):
        if place[neighbor[entry]] < 0 and target >= 0:
            leaving = entry
            target -= conductance[entry]

    _green(factor, size, last, to_exit)
    total = 0.0
    for a in range(size):
        for entry in range(offset[visited[a]], offset[visited[a] + 1]):
            b = place[neighbor[entry]]
            if b >= 0:
                total += from_here[a] * to_exit[b]
    return leaving, total / from_here[last]
