"""From a point of a search, or an earlier answer, to a start for the simplex.

The arcs that are off their bounds by a good part of a unit give the forest, the slackest first.
Any other goes to its nearest bound, unless it is tied: then it may belong to a wide optimal face,
where its flow is as good as any, and is only made whole. The forest takes up what this upsets.
Nodes that no flow passes stay out of the forest, and keep the central potentials of the search.
"""

from __future__ import annotations

import numpy as np

from solver_core.graph.forest import Forest
from solver_core.graph.network import LONGEST, Network, Optimum
from solver_core.kernels import kernel
from solver_core.problem import OFF_BOUND, TIED, Point
from solver_core.simplex import Start

# Central potentials gather at whole numbers and at simple fractions, so we round far from those.
_ROUND_UP_FROM = 0.57


def round_point(network: Network, point: Point) -> Start:
    potential = _whole_potentials(point.potential)
    flow, slack = np.empty(network.arcs, np.int64), np.empty(network.arcs)
    arcs = np.empty(network.arcs, np.int64)
    given = network.tail, network.head, network.cost, network.lower, network.upper
    count = _round_flows(*given, *point, flow, arcs, slack)
    return Start(flow, potential, Forest.among(network, arcs[:count], slack[:count]))


def _whole_potentials(potential: np.ndarray) -> np.ndarray:
    potential = np.where(abs(potential) < float(LONGEST), potential, 0.0)
    return np.floor(potential + (1 - _ROUND_UP_FROM)).astype(np.int64)


def from_earlier(network: Network, earlier: Optimum) -> Start:
    """The forest is of the arcs that are off their bounds and still tied."""
    flow = earlier.flow.astype(np.int64)
    arcs = np.flatnonzero((flow > network.lower) & (flow < network.upper))
    inside = network.only(arcs)
    slack = np.minimum(flow[arcs] - inside.lower, inside.upper - flow[arcs]).astype(float)
    tied = inside.reduced_costs(earlier.potential) == 0
    return Start(flow, earlier.potential, Forest.among(network, arcs[tied], slack[tied]))


@kernel
def _round_flows(
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    guide: np.ndarray,
    potential: np.ndarray,
    flow: np.ndarray,
    arcs: np.ndarray,
    slack: np.ndarray,
) -> int:
    """Fill `flow`. List the arcs that are off their bounds with their slacks, and count them."""
    count = 0
    for arc in range(tail.size):
        above, below = guide[arc], upper[arc] - lower[arc] - guide[arc]
        flow[arc] = upper[arc] if below < above else lower[arc]
        if above > OFF_BOUND and below > OFF_BOUND:
            arcs[count], slack[count] = arc, min(above, below)
            count += 1
            whole = lower[arc] + int(above + 0.5)
            if abs(cost[arc] - potential[tail[arc]] + potential[head[arc]]) < TIED:
                flow[arc] = whole
            elif abs(whole) < abs(whole - flow[arc]):
                flow[arc] = 0
    return count
