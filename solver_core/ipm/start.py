"""The starting point: flows at the scale of the supplies, and prices at that of the costs.

It satisfies no equation. What matters is that it is well centred, and not far below the optimum
in scale: an interior point method shrinks its variables much faster than it can grow them.
"""

from __future__ import annotations

import numpy as np

from solver_core.graph.network import net_outflow
from solver_core.ipm.primal_dual import Iterate, R, S, W, X, Z
from solver_core.kernels import kernel
from solver_core.kernels.team import Span
from solver_core.problem import BoxProblem


def flow_scale(problem: BoxProblem) -> float:
    """A guess at the flow on an arc that is in use."""
    supply = problem.supply
    if problem.origin is not None:  # undo the shift that made the lower bounds zero
        supply = supply - net_outflow(problem.nodes, problem.tail, problem.head, problem.origin)
    scale = max(1.0, np.abs(supply).sum() / max(1, np.count_nonzero(supply)))
    if problem.origin is not None or problem.cost.min() < 0:  # then capacities draw flow too
        scale = max(scale, problem.capacity.mean())
    return scale


def start(iterate: Iterate, problem: BoxProblem, arcs: np.ndarray, scale: float) -> None:
    """The iterate is of these arcs. Give each a flow of `scale`, or half its capacity if less."""
    if problem.origin is not None:
        iterate.row(S)[:] = problem.origin[arcs]
    given = arcs, problem.cost, problem.capacity, float(scale), problem.origin is not None
    cost, near = np.sum(iterate.sweep(_set_flows, *given), axis=0) / iterate.size
    iterate.sweep(_set_prices, (cost + 1) * near)


@kernel
def _set_flows(
    part: int,
    span: Span,
    state: np.ndarray,
    arcs: np.ndarray,
    cost: np.ndarray,
    capacity: np.ndarray,
    scale: float,
    shifted: bool,
) -> tuple[float, float]:
    """The origin is in row S. Sums |cost|, and the distances to bounds."""
    costs = distances = 0.0
    for a in range(span[0], span[1]):
        arc = arcs[a]
        x = min(capacity[arc] / 2, scale)
        if shifted:
            x = min(max(state[S, a], x), capacity[arc] - x)
        state[X, a], state[S, a], state[R, a] = x, capacity[arc] - x, cost[arc]
        costs += abs(cost[arc])
        distances += min(x, capacity[arc] - x)
    return costs, distances


@kernel
def _set_prices(part: int, span: Span, state: np.ndarray, mu: float) -> None:
    for a in range(span[0], span[1]):
        x, s, cost = state[X, a], state[S, a], state[R, a]
        z, w = (mu + max(cost, 0.0) * min(x, s)) / x, (mu + max(-cost, 0.0) * min(x, s)) / s
        state[Z, a], state[W, a], state[R, a] = z, w, cost - z + w
