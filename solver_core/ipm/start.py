"""The starting point: flows at the scale of the supplies, and prices at that of the costs.

It satisfies no equation. What matters is that it is well centred, and not far below the optimum
in scale: an interior point method shrinks its variables much faster than it can grow them.
"""

from __future__ import annotations

import numpy as np

from solver_core.ipm.iterate import Iterate, R, S, W, X, Z
from solver_core.problem import BoxProblem


def flow_scale(problem: BoxProblem) -> float:
    """A guess at the flow on an arc that is in use."""
    supply = problem.supply
    if problem.origin is not None:  # undo the shift that made the lower bounds zero
        supply = supply - np.bincount(problem.tail, problem.origin, problem.nodes)
        supply += np.bincount(problem.head, problem.origin, problem.nodes)
    scale = max(1.0, np.abs(supply).sum() / max(1, np.count_nonzero(supply)))
    if problem.origin is not None or problem.cost.min() < 0:  # then capacities draw flow too
        scale = max(scale, problem.capacity.mean())
    return scale


def start(iterate: Iterate, arcs: np.ndarray, scale: float | np.ndarray) -> None:
    """Make these arcs the iterate, each with a flow of `scale`, or of half its capacity if less."""
    problem, iterate.size = iterate.problem, 0
    state, cost, capacity = iterate.append(arcs), problem.cost[arcs], problem.capacity[arcs]
    x, s, z, w = state[X], state[S], state[Z], state[W]
    np.minimum(capacity / 2, scale, out=x)
    if problem.origin is not None:
        np.clip(problem.origin[arcs], x, capacity - x, out=x)
    np.subtract(capacity, x, out=s)
    near = np.minimum(x, s)
    mu = (np.abs(cost).mean() + 1) * near.mean()
    z[:] = (mu + np.maximum(cost, 0) * near) / x
    w[:] = (mu + np.maximum(-cost, 0) * near) / s
    state[R] = cost - z + w
