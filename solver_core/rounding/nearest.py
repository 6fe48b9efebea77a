"""From a near-optimal point to integer potentials and a complementary integer flow.

With integer costs, floor(potential + theta) is dual optimal for every theta if `potential` is.
It is only nearly so, and where the floor parts the ends of an arc that is clearly between its
bounds, they are levelled again. Arcs of nonzero reduced cost then go to their bounds. The others
are *tied*: they carry what is left along a forest of the slackest, and cross over to a vertex,
whose flow is whole.
"""

from __future__ import annotations

import numpy as np

from solver_core.kernels import kernel
from solver_core.network import Network
from solver_core.problem import Point
from solver_core.rounding.crossover import push_to_vertex
from solver_core.rounding.forest import Forest
from solver_core.run import Deadline

_AT_BOUND = 1e-6  # a tied arc this close to a bound or zero is taken to be there
# Flow between an arc and its nearer bound. With less, a wide face often has no need of the arc.
_CLEARLY_INSIDE = 0.6
_WIDE_FACE = 100_000  # dimensions


def round_point(
    network: Network, point: Point, deadline: Deadline
) -> tuple[np.ndarray, np.ndarray]:
    """Return a flow within bounds, and complementary potentials. Some excess may be left."""
    potential = _round_potentials(network, point.potential)
    flow, is_tied, excess, parted = _decide(network, point, potential)
    if parted:
        potential += _levelling(network, point, potential)
        flow, is_tied, excess, _ = _decide(network, point, potential)
    arcs = np.flatnonzero(is_tied)
    tied = network.only(arcs, supply=excess)
    flow[arcs] = _round_tied(tied, point.flow[arcs] + tied.lower, deadline)
    return flow, potential


def _round_potentials(network: Network, potential: np.ndarray) -> np.ndarray:
    """Cut where the fewest fractional parts lie, so that near ties stay ties."""
    potential = np.clip(np.nan_to_num(potential), -(2.0**56), 2.0**56)
    whole = np.floor(potential)
    bins = min(4096, 8 * network.nodes)
    part = ((potential - whole) * bins).astype(np.int64)
    crowd = np.bincount(part % bins, minlength=bins)
    width = max(1, bins // 8)
    running = np.cumsum(np.concatenate([crowd, crowd[:width]]))
    cut = ((running[width:] - running[:-width]).argmin() + 1 + width // 2) % bins
    return whole.astype(np.int64) + (part >= cut)


def _decide(
    network: Network, point: Point, potential: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """The decided flows, the tied arcs, the excess left to them, and how many flows had to jump."""
    flow, is_tied = np.empty(network.arcs, np.int64), np.empty(network.arcs, np.bool_)
    excess = network.supply.copy()
    arrays = network.tail, network.head, network.cost, network.lower, network.upper
    parted = _fix_decided(*arrays, point.flow, potential, flow, is_tied, excess)
    return flow, is_tied, excess, parted


def _levelling(network: Network, point: Point, potential: np.ndarray) -> np.ndarray:
    """The change of potentials that ties a forest of the arcs clearly between their bounds."""
    slack = np.minimum(point.flow, (network.upper - network.lower) - point.flow)
    arcs = np.flatnonzero(slack > _CLEARLY_INSIDE)
    inside = network.only(arcs)
    reduced = inside.reduced_costs(potential)
    near = np.flatnonzero(abs(reduced) <= 1)  # more is no slip of the floor
    forest = Forest.heaviest(network.nodes, inside.tail[near], inside.head[near], slack[arcs[near]])
    return forest.level(reduced[near[forest.arcs]])


def _round_tied(tied: Network, flow: np.ndarray, deadline: Deadline) -> np.ndarray:
    lower, upper = tied.lower.astype(float), tied.upper.astype(float)
    flow = np.clip(np.nan_to_num(flow), lower, upper)
    slack = np.minimum(flow - lower, upper - flow)
    forest = Forest.heaviest(tied.nodes, tied.tail, tied.head, slack)
    loose = np.minimum(slack, np.abs(flow)) > _AT_BOUND
    flow = np.where(loose, flow, np.rint(flow))
    loose[forest.arcs] = False
    # On a wide face a crossover is slow, and there is often slack enough to do without it.
    if (count := np.count_nonzero(loose)) == 0 or count > _WIDE_FACE:
        whole = _round_along(tied, forest, flow)
        if count == 0 or not tied.excess(whole).any():
            return whole
    outflow = np.bincount(tied.tail, flow, tied.nodes) - np.bincount(tied.head, flow, tied.nodes)
    flow[forest.arcs] += forest.route(tied.supply - outflow)
    basis = push_to_vertex(forest, np.flatnonzero(loose), flow, lower, upper, deadline)
    return _round_along(tied, basis, flow)


def _round_along(tied: Network, forest: Forest, flow: np.ndarray) -> np.ndarray:
    """Round every arc, and let the forest carry the error as far as its bounds allow."""
    whole = np.rint(np.clip(flow, tied.lower, tied.upper)).astype(np.int64)
    whole[forest.arcs] += forest.route(tied.excess(whole))
    return np.clip(whole, tied.lower, tied.upper)


@kernel
def _fix_decided(
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    guide: np.ndarray,
    potential: np.ndarray,
    flow: np.ndarray,
    is_tied: np.ndarray,
    excess: np.ndarray,
) -> int:
    jumps = 0
    for arc in range(tail.size):
        reduced = cost[arc] - potential[tail[arc]] + potential[head[arc]]
        is_tied[arc] = reduced == 0
        flow[arc] = lower[arc] if reduced > 0 else upper[arc] if reduced < 0 else 0
        if abs(flow[arc] - lower[arc] - guide[arc]) > _CLEARLY_INSIDE and reduced != 0:
            jumps += 1
        if flow[arc]:
            excess[tail[arc]] -= flow[arc]
            excess[head[arc]] += flow[arc]
    return jumps
