"""From any flow and potentials to an optimum, or to a cut, by successive shortest paths.

The flow is kept complementary. Each node with an excess sends it to the nearest deficit, and the
potentials of the nodes that are nearer rise until that path is tied. The better the potentials are
to begin with, the fewer nodes a search reaches. If amounts are large the paths may be many, and
capacity scaling (Edmonds and Karp) bounds them by O((m + n) log U).

Work is counted in the simplex's units.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solver_core.exact.rationals import LIMIT, magnitude, narrow, plus, total, widen
from solver_core.graph.adjacency import adjacency
from solver_core.graph.network import LONGEST, Infeasible, Network, Optimum, sample
from solver_core.kernels import Kernel
from solver_core.paths import search
from solver_core.paths.search import PATHS, POSITION, SEEN, WORK
from solver_core.run import Run

_RUN = 8  # So many sources that are numbered together take their turns together.
_SLICE = 1 << 24  # This is the most work between two chances to interrupt.


def repair(network: Network, start: Optimum, run: Run) -> Optimum:
    """Finish in polynomial time. Bounds and supplies must sum within int64. Raises Infeasible."""
    paths = Paths(network, run)
    paths.begin(start)
    for power in reversed(range(magnitude(paths.excess).bit_length())):
        paths.begin(paths.point(), 1 << power)
        paths.solve()
    return paths.point()


def lowest_potentials(
    network: Network, flow: np.ndarray, potential: np.ndarray, run: Run
) -> np.ndarray:
    """The least non-negative potentials that are complementary to the flow, as those given are."""
    # Only the directions that have room matter, so wide flows need no wide arithmetic.
    down, up = (flow > network.lower).astype(np.int64), (flow < network.upper).astype(np.int64)
    unit_room = replace(network, supply=np.zeros(network.nodes, np.int64), lower=-down, upper=up)
    paths = Paths(unit_room, run)
    potential = plus(potential, -int(potential.min()))
    paths.begin(Optimum(np.zeros(network.arcs, np.int64), potential))
    return plus(potential, -paths.lowered(potential))


def _mixed(sources: np.ndarray) -> np.ndarray:
    """Take them in runs from all over, so that the first tell how hard the rest will be."""
    whole = sources.size - sources.size % _RUN
    runs = sources[:whole].reshape(-1, _RUN)
    order = np.argsort(sample(1 << 40, len(runs)))
    return np.concatenate([runs[order].ravel(), sources[whole:]])


class Paths:
    """It may begin again and again, from new starts."""

    def __init__(self, network: Network, run: Run) -> None:
        self.network, self.run = network, run
        around = adjacency(network.tail, network.head, network.nodes, with_halves=True)
        self._around = [each.view(np.uint32) for each in around]
        self._usable = np.empty(2 * network.arcs, np.bool_)
        self._longest = network.largest_cost * network.nodes
        if self._longest >= LONGEST:
            self._longest = min(self._longest, total(abs(network.cost)))
        self._cost, self._unseen = network.cost, 0

    @property
    def work(self) -> int:
        return int(self._counts[WORK])

    @property
    def paths(self) -> int:
        return int(self._counts[PATHS])

    @property
    def _sources_left(self) -> int:
        return self._sources.size - int(self._counts[POSITION])

    def begin(self, start: Optimum, unit: int = 1) -> None:
        """Start from a flow within the bounds, and heed only whole multiples of this unit.

        The flow is changed in place.
        """
        network = self.network
        self._flow, self._potential, self._unit = start.flow, start.potential.copy(), unit
        ends = network.tail.view(np.uint32), network.head.view(np.uint32)
        self._arcs = *ends, network.lower, network.upper, self._flow
        self._choose_width()
        self.excess = network.supply.copy()
        given = self._arcs, self._cost, self._potential, unit
        self._call(search.make_complementary, *given, self.excess, self._usable)
        self._sources = _mixed(np.flatnonzero(self.excess >= unit).astype(np.uint32))
        self._counts = np.zeros(3, np.int64)

    def solve(self, budget: float = math.inf) -> Optimum | None:
        """Go on until the work reaches the budget, and then return None. Raises Infeasible."""
        while self._sources_left and self.work < budget:
            self.run.deadline.check()
            self._choose_width()
            state = self._graph(), self._arcs, self._potential, self.excess, self._unit
            before, allowed = self.paths, math.ceil(min(budget - self.work, _SLICE))
            progress = self._sources, self._counts, allowed
            stuck = self._call(search.route, *state, self._scratch, self._unseen, *progress)
            self.run.stats.repair_steps += self.paths - before
            if stuck and self._unit == 1:
                inside = np.zeros(self.network.nodes, np.bool_)
                inside[self._scratch[1][SEEN, :stuck]] = True
                raise Infeasible(inside)
        return None if self._sources_left else self.point()

    def point(self) -> Optimum:
        return Optimum(self._flow, narrow(self._potential))

    def lowered(self, distance: np.ndarray) -> np.ndarray:
        """The greatest distances, up to these, that no usable half of an arc cuts short."""
        distance = distance.astype(self._potential.dtype)
        scratch = distance, *self._scratch[1:]
        given = self._graph(), self._arcs, self._potential
        self._call(search.lower_distances, *given, scratch, self._unseen)
        return narrow(distance)

    def _graph(self) -> search.Arrays:
        return *self._around, self._cost, self._usable

    def _choose_width(self) -> None:
        """Use int64 while it is safe, and Python's integers when it is not."""
        largest = max(self._longest, magnitude(self._potential))
        convert, unseen = (narrow, LIMIT - 1) if largest < LONGEST else (widen, 16 * largest)
        self._potential = convert(self._potential)
        if unseen != self._unseen:
            nodes, dtype = self.network.nodes, self._potential.dtype
            self._cost, self._unseen = convert(self.network.cost), unseen
            distance, entries = np.full(nodes, unseen, dtype), nodes + self._usable.size
            heap = np.empty(entries, dtype), np.empty(entries, np.uint32)
            self._scratch = distance, np.empty((3, nodes), np.uint32), *heap

    def _call(self, loop: Kernel, *arguments: object) -> int:
        return (loop.plain if self._potential.dtype == object else loop)(*arguments)
