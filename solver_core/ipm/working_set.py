"""The arcs still in doubt. The others rest on a bound, and are priced after every step.

An arc may rest when it is near a bound and far heavier arcs join its ends, for then it hardly
affects a Newton step. It returns when its reduced cost has halved: early enough, as a rule, to
rejoin on the central path. A dense network starts with a few cheap and a few random arcs a node.
A tied arc may carry any flow, so to move it between work and rest would only upset the balance.
"""

from __future__ import annotations

import numpy as np

from solver_core.graph.components import join
from solver_core.graph.shortlist import Shortlists, listed, offer, shortlists
from solver_core.ipm.primal_dual import D, Iterate, R, S, W, X, Z
from solver_core.kernels import kernel, lean_kernel
from solver_core.kernels.team import PRICING, Span
from solver_core.laplacian.graph import Arcs, Graph
from solver_core.problem import OFF_BOUND, TIED, BoxProblem
from solver_core.run import Run

TAIL, HEAD, ARC = range(3)  # These are the rows of `WorkingSet.ends`.
_CHEAPEST, _RANDOM, _RETURNING = 8, 2, 4  # arcs a node: at the start, and at most after a step
_JITTER = 0.065536  # This is well below a unit of cost.
_LAG = 9  # One arc is far heavier than another if it is heavier by so many powers of two.
_SHRINK_EVERY = 5  # Arcs are put to rest each time the complementarity falls by this factor.
_WORTH_SHRINKING = 2000  # arcs; fewer take no longer than the calls around them
_LOSS = 3  # An arc whose slack costs more than this is not tied, however low its reduced cost.
_FRACTION = 0.05  # A narrow arc is off its bounds by this share of its capacity.


class WorkingSet:
    def __init__(self, problem: BoxProblem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.iterate = Iterate(problem.arcs, run.team)
        self.ends = np.empty((3, problem.arcs), np.uint32)  # of the arcs in the iterate
        self.supply = problem.supply.copy()  # less the flow of the resting arcs
        # For a resting arc, the reduced cost at which it returns: positive if it rests at zero,
        # and negative if at its capacity. Zero for a working arc.
        self._alarm = np.zeros(problem.arcs, np.float32)
        self._alarmed = np.empty(problem.arcs, np.int64)
        self._shrink_at = 0.0
        self._ends = problem.tail.view(np.uint32), problem.head.view(np.uint32)

    @property
    def arcs(self) -> Arcs:
        """Weighted by their conductances."""
        tail, head, _ = self.ends[:, : self.iterate.size]
        return Arcs(tail, head, self.iterate.row(D))

    def append(self, arcs: np.ndarray) -> np.ndarray:
        """Add these arcs, and return their part of the iterate's state for the caller to fill."""
        new = slice(self.iterate.size, self.iterate.size + arcs.size)
        self.ends[TAIL, new], self.ends[HEAD, new] = self._ends[0][arcs], self._ends[1][arcs]
        self.ends[ARC, new], self.iterate.size = arcs, new.stop
        return self.iterate.state[:, new]

    def doubtful(self) -> float:
        """Count the untied arcs that close a cycle of arcs off their bounds, if they are few."""
        leader, iterate = np.arange(self.problem.nodes, dtype=np.uint32), self.iterate
        count = int(_count_doubtful(self.ends, iterate.state, iterate.size, leader))
        return count if count < leader.size else np.inf

    def screen(self) -> np.ndarray:
        """Choose the arcs to start with, and put the others to rest at zero."""
        problem = self.problem
        chosen = _best_at_each_node(*self._ends, problem.cost, problem.nodes, _CHEAPEST)
        random = np.random.default_rng(self.run.seed)
        chosen[random.integers(0, problem.arcs, _RANDOM * problem.nodes)] = True
        chosen |= problem.cost < 0
        if problem.origin is not None:
            chosen |= problem.origin > 0
        arcs = np.flatnonzero(chosen)
        np.multiply(problem.cost, 0.5, out=self._alarm, casting="same_kind")
        np.maximum(self._alarm, np.float32(TIED), out=self._alarm)
        self._alarm[arcs] = 0
        return arcs

    def shrink(self, graph: Graph, mu: float) -> None:
        """Now and then, put to rest the arcs that no longer matter in the last step's graph."""
        iterate = self.iterate
        self._shrink_at = self._shrink_at or mu / _SHRINK_EVERY**2
        if mu > self._shrink_at or iterate.size < _WORTH_SHRINKING:
            return
        self._shrink_at = mu / _SHRINK_EVERY
        self.rest(graph)
        # This is slow where a few steps lead everywhere, so we wait longer if few arcs went.
        if graph.mixes and iterate.size > 0.9 * graph.arcs.tail.size:
            self._shrink_at /= _SHRINK_EVERY**2

    def rest(self, graph: Graph) -> None:
        iterate, heavy = self.iterate, np.concatenate(graph.thinned(_LAG, self.run.team))
        iterate.size = _rest(
            self.ends, iterate.state, heavy, self.problem.capacity, self._alarm, self.supply
        )

    def price(self, potential: np.ndarray, mu: float) -> int:
        """Bring back the arcs that matter again, and count those that were on the wrong bound."""
        problem, alarm = self.problem, self._alarm
        if self.iterate.size == problem.arcs:
            return 0
        arrays = *self._ends, problem.cost, alarm, potential, self._alarmed
        found = self.run.team.split(_price, problem.arcs, *arrays, effort=PRICING)
        arcs = np.concatenate([self._alarmed[start:stop] for start, stop in found])
        if not arcs.size:
            return 0
        tail, head = self._ends[0][arcs], self._ends[1][arcs]
        side = np.sign(alarm[arcs]).astype(float)
        margin = side * (problem.cost[arcs] - potential[tail] + potential[head])
        wrong = int(np.count_nonzero(margin < 0))
        if arcs.size > _RETURNING * problem.nodes:
            alarm[arcs] = side * np.maximum(margin / 2, TIED)
            best = _best_at_each_node(tail, head, margin, problem.nodes, _RETURNING)
            arcs, tail, head, side, margin = (v[best] for v in (arcs, tail, head, side, margin))
        capacity, full = problem.capacity[arcs], side < 0
        np.add.at(self.supply, tail[full], capacity[full])
        np.subtract.at(self.supply, head[full], capacity[full])
        near = np.minimum(capacity / 2, mu / np.maximum(np.abs(margin), np.abs(alarm[arcs])))
        state = self.append(arcs)
        state[X], state[S] = np.where(full, [capacity - near, near], [near, capacity - near])
        state[Z], state[W] = mu / state[X], mu / state[S]
        state[R] = side * margin - state[Z] + state[W]
        alarm[arcs] = 0
        return wrong

    def flow(self) -> np.ndarray:
        iterate = self.iterate
        flow = self.problem.capacity * (self._alarm < 0)
        flow[self.ends[ARC, : iterate.size]] = iterate.row(X)
        return flow


@kernel
def _count_doubtful(ends: np.ndarray, state: np.ndarray, size: int, leader: np.ndarray) -> int:
    count = 0
    for a in range(size):
        slack = min(state[X, a], state[S, a])
        if slack > min(OFF_BOUND, _FRACTION * (state[X, a] + state[S, a])):
            closes = not join(leader, ends[TAIL, a], ends[HEAD, a])
            reduced = state[Z, a] - state[W, a] + state[R, a]
            count += closes and abs(reduced) > min(TIED, _LOSS / slack)
            if 5 * count > leader.size:
                return leader.size
    return count


@kernel
def _rest(
    ends: np.ndarray,
    state: np.ndarray,
    heavy: np.ndarray,
    capacity: np.ndarray,
    alarm: np.ndarray,
    supply: np.ndarray,
) -> int:
    """Move the arcs that stay to the front, and count them."""
    size = 0
    for a in range(heavy.size):
        arc, reduced = ends[ARC, a], state[Z, a] - state[W, a] + state[R, a]
        if state[X, a] < state[S, a]:
            settled = reduced > 0.8 * state[Z, a]
        else:
            settled = -reduced > 0.8 * state[W, a]
        if settled and not heavy[a] and abs(reduced) > 2 * TIED:
            alarm[arc] = reduced / 2
            if reduced < 0:
                supply[ends[TAIL, a]] -= capacity[arc]
                supply[ends[HEAD, a]] += capacity[arc]
        else:
            for row in range(ARC + 1):
                ends[row, size] = ends[row, a]
            for row in range(D):
                state[row, size] = state[row, a]
            size += 1
    return size


@kernel
def _price(
    part: int,
    span: Span,
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    alarm: np.ndarray,
    potential: np.ndarray,
    alarmed: np.ndarray,
) -> tuple[int, int]:
    """List in `alarmed` the resting arcs of this span that must return. Give the list's ends."""
    at, end = slice(span[0], span[1]), span[0]
    tail, head, cost, alarm = tail[at], head[at], cost[at], alarm[at]
    for a in range(tail.size):
        if alarm[a] == 0:
            continue
        reduced = cost[a] - potential[tail[a]] + potential[head[a]]
        if (reduced - alarm[a]) * alarm[a] < 0 and abs(reduced) > TIED:
            alarmed[end] = span[0] + a
            end += 1
    return span[0], end


def _best_at_each_node(
    tail: np.ndarray, head: np.ndarray, value: np.ndarray, nodes: int, count: int
) -> np.ndarray:
    """As a mask. With no jitter, tied nodes would all pick the same neighbours."""
    lists, chosen = shortlists(nodes, count, np.inf), np.zeros(tail.size, np.bool_)
    _offer_all(tail, head, value, _JITTER / 65536, count, lists)
    chosen[listed(lists)] = True
    return chosen


@lean_kernel
def _offer_all(
    tail: np.ndarray,
    head: np.ndarray,
    value: np.ndarray,
    jitter: float,
    count: int,
    lists: Shortlists,
) -> None:
    worst = lists[0]
    for arc in range(tail.size):
        if value[arc] < max(worst[tail[arc]], worst[head[arc]]):
            jittered = value[arc] + ((arc * 40503 + (arc >> 5) * (arc & 1023)) & 65535) * jitter
            offer(lists, count, tail[arc], jittered, arc)
            offer(lists, count, head[arc], jittered, arc)
