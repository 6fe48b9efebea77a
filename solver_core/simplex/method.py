"""The simplex's main loop: pivot, list more arcs, and make the deficits dearer.

The starting potentials are worth keeping, so the deficits get no huge price at once. Their
potentials sink by a *penalty* that grows for as long as any is left. Nodes that this does not
reach keep their potentials and never join the tree, so the work stays where the flow is.

Work is counted in units of one edge priced, which is about a nanosecond.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from solver_core.exact.rationals import magnitude
from solver_core.graph.forest import Forest
from solver_core.graph.network import LONGEST, Infeasible, Network, Optimum, sample
from solver_core.run import Run
from solver_core.simplex import edges, pivots, tree
from solver_core.simplex.pivots import EDGES, PIVOTS, WALKED, WORK

_SLICE = 1 << 20, 1 << 24  # This is the least and the most work between two chances to interrupt.
_RENUMBER_AFTER = 30  # This is the work of walks in the tree, for each edge and node.
_CACHED_NODES = 2000  # Fewer fit the fastest cache in any order.
_BEST = 4  # In a dense network, each node lists only so many of its best arcs at a time.
_FIRST_LISTED = 0.05  # After a good start, so many arcs a node are listed...
_MORE_LISTED = 1.5  # ...and in each round this many times more.
_FIRST_PENALTY = 0.25  # The first penalty exceeds the reduced costs of so many arcs a node.
_GROWTH = 4  # The penalty grows by this factor.
_NONE = np.zeros(0, np.int64)
_SAMPLE = 512  # The reduced costs of so many arcs stand for all.


class Start(NamedTuple):
    """Any flow within the bounds, any potentials, and any forest, along which both are mended."""

    flow: np.ndarray
    potential: np.ndarray
    forest: Forest | None = None  # Without one, the start is taken to be far from the optimum.


def fits(network: Network) -> bool:
    """Is there an arc to pivot on, and will every reduced cost stay within int64?"""
    return network.arcs > 0 and network.nodes * network.largest_cost < LONGEST


class Simplex:
    """The network must fit. The start's flow is changed in place."""

    def __init__(self, network: Network, start: Start, run: Run) -> None:
        self.network, self.run, self._flow = network, run, start.flow
        nodes, ends = network.nodes, (network.tail.view(np.uint32), network.head.view(np.uint32))
        self._arcs = *ends, network.cost, network.lower, network.upper, start.flow
        self._tree = np.empty((6, nodes + 1), np.uint32)
        self._values = np.zeros((3, nodes + 1), np.int64)
        if magnitude(start.potential) < LONGEST:
            self._values[tree.POTENTIAL, :-1] = start.potential
        self._place = np.arange(nodes + 1, dtype=np.uint32)  # This is each node's present number.
        forest = (start.forest.order, start.forest.parent_arc) if start.forest else (_NONE, _NONE)
        tree.plant(*self._arcs, network.supply, *forest, self._tree, self._values)

        self._ways = np.empty(network.arcs, np.uint8)
        self._most = edges.find_ways(*self._arcs[3:], self._tree, self._ways)
        self._list = np.empty((3, 0), np.uint32), np.empty((2, 0), np.int64)
        self._counts = np.zeros(6, np.int64)
        self._waiting, self._renumbered = True, 0
        self._sample = sample(network.arcs, _SAMPLE)
        self._sampled = network.only(self._sample)
        self._dense = network.is_dense
        self._share = (_BEST if self._dense else _FIRST_LISTED) * nodes / network.arcs

        # Once the deficits have sunk this far, any path to them is worth taking.
        potential = self._potential()
        self._depth = 2 * (nodes * network.largest_cost + magnitude(potential)) + 1
        if start.forest or not (self._dense or nodes <= _CACHED_NODES):
            self._penalty = 1 + self._margin(_FIRST_PENALTY * nodes / network.arcs, potential)
        else:
            self._penalty = self._depth  # Here each further round costs more than it saves.
        self._sunk = np.empty(nodes, np.bool_)
        self._sink()
        if not (start.forest or self._dense):
            self._enlist(np.arange(network.arcs, dtype=np.uint32))
            self._waiting = False

    @property
    def work(self) -> int:
        return int(self._counts[WORK])

    @property
    def pivots(self) -> int:
        return int(self._counts[PIVOTS])

    def solve(self, budget: float = math.inf) -> Optimum | None:
        """Go on until the work reaches the budget, and then return None. Raises Infeasible."""
        while self.work < budget:
            self.run.deadline.check()
            if self._pivot(budget - self.work) and not self._list_more() and not self._sink():
                return Optimum(*self.point())
        return None

    def point(self) -> tuple[np.ndarray, np.ndarray]:
        """The flow and the potentials. This ends the run."""
        listed = self._counts[EDGES]
        edges.add_room_to_fall(self._tree, self._values, *self._list, listed, self._flow)
        return self._flow, self._potential()

    def renumber(self) -> None:
        tree.renumber(self._tree, self._values, self._place, self._list[0], self._counts[EDGES])
        self._renumbered = int(self._counts[WALKED])

    def _pivot(self, budget: float) -> bool:
        """Return whether no listed edge is worth entering."""
        counts = self._counts
        period = _RENUMBER_AFTER * (int(counts[EDGES]) + self.network.nodes)
        if counts[WALKED] - self._renumbered > period and self.network.nodes > _CACHED_NODES:
            self.renumber()
        budget, before = min(budget, max(period // 2, _SLICE[0]), _SLICE[1]), self.pivots
        done = pivots.pivot(self._tree, self._values, *self._list, counts, math.ceil(budget))
        self.run.stats.simplex_pivots += self.pivots - before
        return done

    def _list_more(self) -> bool:
        """If some waiting arcs are worth entering, list them with those that are nearly so."""
        if not self._waiting:
            return False
        self._counts[WORK] += 2 * self.network.arcs
        potential = self._potential()
        margin = self._margin(self._share, potential)
        waiting = *self._arcs[:3], self._ways
        arcs, least = edges.most_wanted(waiting, potential, margin, _BEST * self._dense)
        if least < 0:
            self._enlist(arcs)
            self._share = min(1.0, self._share * (1 if self._dense else _MORE_LISTED))
        return least < 0

    def _enlist(self, arcs: np.ndarray) -> None:
        self._counts[WORK] += 10 * arcs.size
        listed, (ends, terms) = int(self._counts[EDGES]), self._list
        if (needed := min(listed + 2 * arcs.size, self._most)) > ends.shape[1]:
            room = min(2 * needed, self._most)
            self._list = np.empty((3, room), np.uint32), np.empty((2, room), np.int64)
            self._list[0][:, :listed], self._list[1][:, :listed] = (
                ends[:, :listed],
                terms[:, :listed],
            )
        waiting = self._ways, self._place, arcs
        self._counts[EDGES] = edges.enlist(*self._arcs, *waiting, *self._list, listed)

    def _sink(self) -> bool:
        """Lower the potentials of the deficits, and return whether there are any."""
        by = max(0, min(self._penalty, self._depth))
        self._counts[WORK] += self.network.nodes
        if not tree.sink_deficits(self._tree, self._values, by, self._sunk):
            return False
        if not by:
            raise Infeasible(~self._sunk[self._place[:-1]])
        self._depth -= by
        self._penalty *= _GROWTH
        return True

    def _margin(self, share: float, potential: np.ndarray) -> int:
        """A bound on reduced costs that about this share of all the arcs are waiting within."""
        some = self._sampled
        sizes = abs(some.cost - potential.take(some.tail) + potential.take(some.head))
        sizes[self._ways.take(self._sample) == 0] = sizes[sizes.argmax()]
        sizes.partition(rank := min(int(share * _SAMPLE), _SAMPLE - 1))
        return int(sizes[rank])

    def _potential(self) -> np.ndarray:
        potential = self._values[tree.POTENTIAL]
        return potential.take(self._place[:-1]) - potential[-1]
