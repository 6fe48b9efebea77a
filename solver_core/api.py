"""`min_cost_flow`, the way into the engine."""

from __future__ import annotations

import logging
import math
import numbers
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from solver_core.exact.rationals import exact
from solver_core.inputs import Instance, as_vector, in_node_order, read_instance, require_one_index
from solver_core.kernels.heap import keep_memory_for
from solver_core.kernels.team import CORES, Team
from solver_core.noise import absorb_noise
from solver_core.run import Deadline, Run, TimeLimitReached
from solver_core.sifting import solve_sifted
from solver_core.solution import Solution

# These are the methods, each with the method whose kernels it needs and its relative work an arc.
_METHODS = {
    "auto": ("ipm", 1),
    "ipm": ("ipm", 1),
    "simplex": ("ipm", 1),
    "locator": ("locator", 25),
}


def min_cost_flow(
    tail: Any,
    head: Any,
    cost: Any,
    supply: Any,
    capacity: Any = None,
    lower: Any = None,
    method: str = "auto",
    *,
    start: Solution | None = None,
    threads: int | None = None,
    seed: int = 0,
    tolerance: float = 1e-9,
    timelimit: float | None = None,
    log: Callable[[str], object] | None = None,
) -> Solution:
    """Minimise cost . flow, with outflow - inflow = supply and lower <= flow <= capacity, exactly.

    Arc a runs from node `tail[a]` to node `head[a]`, and nodes are the indices of `supply`.
    Numbers may be ints, Fractions, Decimals or floats of any size; a float means its shortest
    decimal. A bound of None or infinity is no bound. `lower` defaults to zero. An infinite cost
    forbids an arc.

    `method` is "auto", in which the interior point method races an exact method on a large network;
    or "ipm", "simplex" or "locator" alone. `start` is an earlier solution to begin from, of a
    network with the same nodes and the same first arcs; any of its numbers may have changed.

    The answer depends on these and on `seed` only where optima tie, and never on `threads`.
    Floats that miss feasibility or boundedness by at most `tolerance` (relative) are moved, with a
    warning. After `timelimit` seconds the status is "stopped". `log` is called with each line of
    progress. Bad input raises a ValueError that names the argument and entry.
    """
    if method not in _METHODS:
        raise ValueError(f"method must be {' or '.join(map(repr, _METHODS))}, not {method!r}")
    if threads is None:
        threads = CORES
    _require("threads", threads, numbers.Integral, 1, math.inf, "a whole number of at least 1")
    _require("seed", seed, numbers.Integral, 0, math.inf, "a whole number of at least 0")
    _require("tolerance", tolerance, numbers.Real, 0, 1e-3, "between 0 and 0.001")
    if timelimit is not None:
        _require("timelimit", timelimit, numbers.Real, 0, math.inf, "a number of seconds")
    if log is not None and not callable(log):
        raise ValueError(f"log must be a function such as print, not {log!r}")
    run = Run(method, int(seed), Team(int(threads)), Deadline(timelimit), log)
    require_one_index(tail=tail, head=head, cost=cost, capacity=capacity, lower=lower)
    supply = in_node_order(supply)
    given = {"cost": cost, "supply": supply, "capacity": capacity, "lower": lower}
    given = {name: v if v is None else as_vector(v, name) for name, v in given.items()}
    instance = read_instance(tail, head, **given)
    if start is not None:
        _require_same_shape(start, instance)
        run.cold_work = start._cold_work
    keep_memory_for(instance.tail.size)
    kernels, effort = _METHODS[method]
    try:
        with run.working(effort * instance.tail.size, kernels), run.phase("scaling"):
            solution = solve_sifted(instance, run, start)
            if tolerance and solution.status != "optimal":
                solution = absorb_noise(instance, given, solution, Fraction(exact(tolerance)), run)
        return replace(solution, _cold_work=run.cold_work)
    except TimeLimitReached:
        if "compiling" in run.stats.seconds:
            logging.getLogger("fastmcf").warning(run.stats.why_stopped())
        return Solution("stopped", run.stats)


def _require_same_shape(start: Any, instance: Instance) -> None:
    if not isinstance(start, Solution):
        raise ValueError(f"start must be an earlier Solution, not {type(start).__name__}")
    nodes, arcs = len(instance.supply), instance.tail.size
    if start.scaled_potential is not None and (had := len(start.scaled_potential)) != nodes:
        raise ValueError(f"start has {had} nodes, but supply has {nodes} entries")
    if start.scaled_flow is not None and (had := len(start.scaled_flow)) > arcs:
        raise ValueError(f"start has {had} arcs, but tail has only {arcs}; none may be removed")


def _require(name: str, value: Any, kind: type, least: float, most: float, wanted: str) -> None:
    is_number = isinstance(value, kind) and not isinstance(value, bool)
    if not (is_number and least <= value <= most):
        raise ValueError(f"{name} must be {wanted}, not {value!r}")
