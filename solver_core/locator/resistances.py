"""Effective resistances by random projection, and the important edges (section 4.2).

For q of random signs and phi = L^+ B' (q / sqrt(r)), the mean of (phi_u - phi_v)^2 is the
effective resistance between u and v. Contracting C to one vertex gives the resistance to C.
"""

from collections.abc import Iterator

import numpy as np

from solver_core.locator.context import Context
from solver_core.locator.projection import Projection

TOLERANCE = 1e-2  # far below the error of the projection itself


def _random_flows(context: Context, resistance: np.ndarray) -> Iterator[np.ndarray]:
    dimensions = context.parameters.dimensions
    size = 1 / np.sqrt(resistance * dimensions)
    for _ in range(dimensions):
        yield np.where(context.random.random(len(size)) < 0.5, size, -size)


def embedding(context: Context, resistance: np.ndarray) -> np.ndarray:
    """A row for each vertex, such that squared distances estimate effective resistances."""
    graph = context.graph
    solver = context.solver(graph.nodes, graph.tail, graph.head, 1 / resistance)
    demands = map(graph.divergence, _random_flows(context, resistance))
    return np.column_stack([context.solve(solver, demand, TOLERANCE) for demand in demands])


def resistance_to_terminals(
    context: Context, resistance: np.ndarray, projection: Projection
) -> np.ndarray:
    """An estimate of R_eff(C, u) for each vertex u."""
    arcs = np.arange(context.graph.arcs)
    estimate = np.zeros(context.graph.nodes)
    for flow in _random_flows(context, resistance):
        estimate[projection.free] += projection.potential(arcs, flow, TOLERANCE)[:-1] ** 2
    return estimate


def important_edges(
    context: Context, resistance: np.ndarray, projection: Projection, epsilon: float
) -> np.ndarray:
    """The mask of arcs with R_eff(C, e) <= r_e / epsilon^2, as estimated.

    By the localization lemma, no projected demand congests any other arc by more than 6 epsilon.
    The resistance from C to the nearer end is within a factor of two of that to both ends.
    """
    graph, estimate = context.graph, resistance_to_terminals(context, resistance, projection)
    return np.minimum(estimate[graph.tail], estimate[graph.head]) * epsilon**2 <= resistance
