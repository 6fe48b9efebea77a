"""Solving again after a change: `start=`, beside a cold solve."""

from __future__ import annotations

import time

import numpy as np

from benchmarks.families import Instance
from solver_core import min_cost_flow


def _dearer(rng, instance: Instance, flow: np.ndarray) -> Instance:
    """Ten arcs that carry flow become dearer by half. They have a cost, if any have."""
    used = np.flatnonzero(flow * instance.cost)
    arcs, cost = (
        rng.permutation(used if used.size else np.flatnonzero(flow))[:10],
        instance.cost.copy(),
    )
    cost[arcs] += (abs(cost[arcs]) + 1) // 2
    return instance._replace(cost=cost)


def _narrower(rng, instance: Instance, flow: np.ndarray) -> Instance:
    arcs, capacity = rng.permutation(np.flatnonzero(flow))[:10], instance.capacity.copy()
    capacity[arcs] = flow[arcs] // 2
    return instance._replace(capacity=capacity)


def _resupplied(rng, instance: Instance, flow: np.ndarray) -> Instance:
    """Half the flow of each of ten arcs is no longer supplied at its tail or wanted at its head."""
    arcs, supply = rng.permutation(np.flatnonzero(flow))[:10], instance.supply.copy()
    np.subtract.at(supply, instance.tail[arcs], (flow[arcs] + 1) // 2)
    np.add.at(supply, instance.head[arcs], (flow[arcs] + 1) // 2)
    return instance._replace(supply=supply)


def _repriced(rng, instance: Instance, flow: np.ndarray) -> Instance:
    arcs, cost = rng.permutation(flow.size)[: flow.size // 100], instance.cost.copy()
    cost[arcs] = np.rint(cost[arcs] * rng.uniform(0.5, 1.5, arcs.size))
    return instance._replace(cost=cost)


CHANGES = {"costs": _dearer, "capacities": _narrower, "supplies": _resupplied, "many": _repriced}


def time_change(instance: Instance, change: str) -> float:
    """The warm time over the cold time."""
    start = _timed(instance)[1]
    changed = CHANGES[change](np.random.default_rng(0), instance, start.scaled_flow.numerators)
    (cold, afresh), (warm, again) = _timed(changed), _timed(changed, start)
    if afresh.objective != again.objective:
        raise SystemExit(f"start= gives {again.objective}, and a cold solve {afresh.objective}")
    return warm / cold


def _timed(instance: Instance, start=None):
    before = time.perf_counter()
    solution = min_cost_flow(**instance._asdict(), start=start)
    return time.perf_counter() - before, solution
