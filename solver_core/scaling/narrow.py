"""Solve a network whose numbers are narrow: search in floating point, finish in integers."""

from __future__ import annotations

import importlib

import numpy as np

from solver_core.cuts import violated_level_set
from solver_core.network import Infeasible, Network, Optimum
from solver_core.problem import BoxProblem, Point
from solver_core.rounding.nearest import round_point
from solver_core.rounding.repair import repair
from solver_core.run import Run

METHODS = ("ipm", "locator")  # sub-packages that offer `approximate(problem, run)`
_FEW = 16  # unbalanced nodes, at most, that count as the remainder of an earlier rounding


def solve_narrow(network: Network, run: Run, refining: bool = False) -> Optimum:
    """Raises Infeasible. When `refining`, zero flows and potentials are nearly optimal already."""
    flow, potential = np.zeros(network.arcs, np.int64), np.zeros(network.nodes, np.int64)
    if refining:
        flow = network.complementary(flow, network.cost)
    few = min(_FEW, 2 + network.nodes // 100)
    if network.arcs and not (refining and np.count_nonzero(network.excess(flow)) <= few):
        with run.phase(run.method):
            point = _approximate(network, run)
        with run.phase("rounding"):
            flow, potential = round_point(network, point, run.deadline)
    with run.phase("repair"):
        unbalanced = np.count_nonzero(network.excess(flow))
        run.log(f"Rounding: integer flows and potentials, {unbalanced} nodes out of balance")
        if not unbalanced:
            return Optimum(flow, potential)
        inside = violated_level_set(network.tail, network.head, *_from_zero(network), potential)
        if inside is not None:
            raise Infeasible(inside)
        before = run.stats.repair_steps
        optimum = repair(network, flow, potential, run)
        run.log(f"Repair: {run.stats.repair_steps - before} augmenting paths")
        return optimum


def _approximate(network: Network, run: Run) -> Point:
    method = importlib.import_module(f"solver_core.{run.method}")
    try:
        return method.approximate(_box_problem(network), run)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        run.log(f"The search failed ({error}): the exact repair takes over")
        return Point(-network.lower.astype(float), np.zeros(network.nodes))


def _from_zero(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The supplies and capacities when flows are measured from their lower bounds."""
    if not network.lower.any():
        return network.supply, network.upper
    return network.excess(network.lower), network.upper - network.lower


def _box_problem(network: Network) -> BoxProblem:
    supply, capacity = _from_zero(network)
    origin = -network.lower.astype(float) if network.lower.any() else None
    cost = network.cost.astype(float)
    return BoxProblem(
        network.tail, network.head, cost, capacity.astype(float), supply.astype(float), origin
    )
