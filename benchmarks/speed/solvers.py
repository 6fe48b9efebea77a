"""How each solver is called. Making the instance, building the model and imports are not timed."""

from __future__ import annotations

import gc
import re
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.families import Instance, make

BUILD = Path(__file__).parents[2] / "build"
BRIEF = 0.1  # Any solver that takes fewer seconds runs five times, and its median counts.


class Timing(NamedTuple):
    seconds: float
    objective: int | float | Fraction
    memory: int | None = None  # peak bytes beyond what the process held at the start
    stats: Any = None
    arcs: int = 0
    nodes: int = 0


Started = Callable[[], None]  # tells the parent that the clock, and so the time limit, starts


def fastmcf(instance: Instance, started: Started, method: str = "auto") -> Timing:
    from solver_core import min_cost_flow

    def solve():
        solution = min_cost_flow(**instance._asdict(), method=method)
        return solution.objective, solution.stats

    load_kernels()
    min_cost_flow(**make("grid", 10_000)._asdict())
    return _timed(solve, started)


@cache  # A forked process has them already.
def load_kernels() -> None:
    from solver_core import min_cost_flow
    from solver_core.warm_up import fill_cache

    warnings.filterwarnings("ignore", "fastmcf moved")
    fill_cache()
    min_cost_flow(**make("grid", 10_000)._asdict())


def ortools(instance: Instance, started: Started) -> Timing:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    def solve():
        solver = SimpleMinCostFlow()
        solver.add_arcs_with_capacity_and_unit_cost(*instance[:4])
        solver.set_nodes_supplies(np.arange(instance.supply.size), instance.supply)
        if solver.solve() != solver.OPTIMAL:
            raise RuntimeError("OR-Tools found no optimum")
        return solver.optimal_cost(), None

    return _timed(solve, started)


def as_matrix(instance: Instance) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The supplies, demands and costs of a complete bipartite network whose capacities are idle."""
    rows = int(instance.tail.max()) + 1
    supply, demand = instance.supply[:rows], -instance.supply[rows:]
    idle = instance.capacity is None or instance.capacity.min() >= supply.max()
    if not idle or rows * demand.size != instance.tail.size or instance.head.min() != rows:
        return None
    return supply.astype(float), demand.astype(float), instance.cost.reshape(rows, -1).astype(float)


def pot(instance: Instance, started: Started) -> Timing:
    import ot

    supply, demand, cost = as_matrix(instance)

    def solve():
        _, log = ot.emd(supply, demand, cost, numItermax=10**9, log=True)
        return log["cost"], None

    ot.emd(np.ones(2), np.ones(2), np.ones((2, 2)))
    return _timed(solve, started)


def scipy_assignment(instance: Instance, started: Started) -> Timing:
    from scipy.optimize import linear_sum_assignment

    *_, cost = as_matrix(instance)
    return _timed(lambda: (cost[linear_sum_assignment(cost)].sum(), None), started)


def build_lemon() -> None:
    BUILD.mkdir(exist_ok=True)
    source = Path(__file__).with_name("lemon_time.cpp")
    command = ["g++", "-O3", "-march=native", "-o", BUILD / "lemon_time", source, "-llemon"]
    subprocess.run(command, check=True)


def lemon(algorithm: str, instance: Instance, started: Started) -> Timing:
    with tempfile.TemporaryFile() as file:
        for values in ([instance.supply.size, instance.tail.size], *instance):
            file.write(np.ascontiguousarray(values, np.int64).data)
        file.seek(0)
        command = [BUILD / "lemon_time", algorithm]
        with subprocess.Popen(command, stdin=file, stdout=subprocess.PIPE, text=True) as process:
            process.stdout.readline()
            started()
            seconds, objective = process.stdout.readline().split()
    return Timing(float(seconds), int(objective))


def through_pyomo(name: str, instance: Instance, started: Started) -> Timing:
    import pyomo.environ as pyo

    import pyomo_mcf  # noqa: F401

    def solve(model):
        results = pyo.SolverFactory(name).solve(model)
        pyo.assert_optimal_termination(results)
        return results.stats if name == "fastmcf" else None

    warnings.simplefilter("ignore")
    for family in ("transport", "grid"):
        solve(pyomo_model(make(family, 40_000 if name == "fastmcf" else 100)))
    model = pyomo_model(instance)
    timing = _timed(lambda: (0, solve(model)), started)
    return timing._replace(objective=pyo.value(model.total))


def in_a_loop(name: str, instance: Instance, started: Started) -> Timing:
    """The median of many solves by one solver object, each of a freshly built model."""
    import pyomo.environ as pyo

    import pyomo_mcf  # noqa: F401

    solver, seconds = pyo.SolverFactory(name), []
    if name == "fastmcf":  # compiles the kernels, if no earlier section has
        solver.solve(pyomo_model(make("grid", 10_000)))
    started()
    for _ in range(200):
        model = pyomo_model(instance)
        start = time.perf_counter()
        solver.solve(model)
        seconds.append(time.perf_counter() - start)
    return Timing(float(np.median(seconds)), pyo.value(model.total))


def pyomo_model(instance: Instance) -> Any:
    """The textbook spelling: bounded variables, and outflow - inflow == supply."""
    import pyomo.environ as pyo

    tail, head, capacity, cost, supply = (array.tolist() for array in instance)
    leaving, entering = [[] for _ in supply], [[] for _ in supply]
    for arc, (near, far) in enumerate(zip(tail, head, strict=True)):
        leaving[near].append(arc)
        entering[far].append(arc)

    def balance(m, node):
        if not leaving[node] and not entering[node]:
            return pyo.Constraint.Skip
        outflow = sum(m.flow[arc] for arc in leaving[node])
        return outflow - sum(m.flow[arc] for arc in entering[node]) == supply[node]

    model = pyo.ConcreteModel()
    model.flow = pyo.Var(range(len(tail)), bounds=lambda _, arc: (0, capacity[arc]))
    model.balance = pyo.Constraint(range(len(supply)), rule=balance)
    model.total = pyo.Objective(expr=sum(c * model.flow[arc] for arc, c in enumerate(cost)))
    return model


def _timed(solve: Callable[[], tuple[Any, Any]], started: Started) -> Timing:
    gc.collect()
    held = _memory("VmRSS", reset=True)
    started()
    start = time.perf_counter()
    objective, stats = solve()
    seconds = [time.perf_counter() - start]
    memory = held and _memory("VmHWM") - held
    while seconds[0] < BRIEF and len(seconds) < 5:
        start = time.perf_counter()
        stats = solve()[1]
        seconds.append(time.perf_counter() - start)
    return Timing(float(np.median(seconds)), objective, memory, stats)


def _memory(field: str, reset: bool = False) -> int | None:
    """Bytes, from Linux's accounts; None elsewhere."""
    try:
        if reset:
            Path("/proc/self/clear_refs").write_text("5")
        return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    except OSError:
        return None
