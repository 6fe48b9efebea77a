"""The beta-congestion reduction subset (definition 4.1).

It has O(beta m) vertices, a walk meets it within about 1 / beta distinct vertices, and no other
vertex v carries much load: the sum over u of deg(u) times the chance that a walk from u visits v.
"""

import math

import numpy as np

from solver_core.locator.context import Context
from solver_core.locator.graph import Terminals
from solver_core.locator.walk_sampler import WalkSampler

PILOT_WALKS = 2  # from each vertex


def congestion_reduction_subset(context: Context, sampler: WalkSampler) -> Terminals:
    graph, beta = context.graph, context.parameters.beta
    index = np.full(graph.nodes, -1, np.int32)

    # The ends of random arcs, and the vertices that such a sample would seldom miss.
    count = math.ceil(beta * graph.arcs / 2)
    sample = context.random.choice(graph.arcs, count, replace=False)
    index[graph.tail[sample]] = index[graph.head[sample]] = 0
    index[graph.degree >= 4 / beta] = 0

    # Every walk needs somewhere to end.
    index[np.setdiff1d(graph.component, graph.component[index == 0])] = 0

    # Pilot walks make a terminal wherever they run long, and measure the load.
    starts = context.random.permutation(np.repeat(np.arange(graph.nodes), PILOT_WALKS))
    pilots = sampler.sample(starts, index, limit=math.ceil(1 / beta))
    weight = np.repeat(graph.degree[starts] / PILOT_WALKS, np.diff(pilots.offset))
    load = np.where(index == 0, 0, np.bincount(pilots.vertex, weight, graph.nodes))
    busiest = np.argsort(-load, kind="stable")[:count]
    index[busiest[load[busiest] >= 4 / beta]] = 0
    return Terminals(graph.nodes, np.flatnonzero(index == 0))
