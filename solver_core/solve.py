"""The method: scale, reduce, search in floating point, round, and finish in integers.

Scaling turns numbers of any size into a sequence of *narrow* networks, whose numbers floating point
can resolve. Usually there is only one. The finish is a network simplex, or shortest paths where the
amounts are small. Both are right from any start, so a search that goes wrong costs only time,
and on a large network one of them races it from the beginning (handover/).
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import solver_core.ipm as ipm
from solver_core.graph.cuts import overloaded_node, smallest_piece, unbalanced_component
from solver_core.graph.network import Infeasible, Network, Optimum
from solver_core.handover import finish, from_nothing, resume
from solver_core.inputs import Instance
from solver_core.problem import BoxProblem, Progress
from solver_core.reduction import solve_reduced
from solver_core.rounding.nearest import from_earlier
from solver_core.run import Run
from solver_core.scaling.bounds import boxed, flow_limits, limit_binds, unbounded_cycle
from solver_core.scaling.costs import solve_any_costs
from solver_core.scaling.flows import solve_any_flows
from solver_core.scaling.integers import InIntegers
from solver_core.simplex import Start
from solver_core.solution import Solution


def solve_exactly(instance: Instance, run: Run, earlier: Solution | None = None) -> Solution:
    """Scale: to integers, then to finite bounds, to narrow costs, and to narrow flows."""
    integers = InIntegers(instance, run.stats)
    if crossed := integers.crossed_bounds():
        return crossed
    network, absent = integers.network()
    if cut := unbalanced_component(network) or overloaded_node(network, absent):
        return integers.infeasible(*cut)

    solve_narrow_costs = partial(solve_any_flows, solve=partial(_solve_narrow, run=run), run=run)
    for limit in flow_limits(network, absent):
        box = boxed(network, absent, limit)
        start = integers.earlier(earlier, box) if earlier else None
        try:
            optimum = solve_any_costs(box, start, solve_narrow_costs, run)
        except Infeasible as proof:
            return integers.infeasible(*smallest_piece(box, proof.inside))
        if not limit_binds(network, absent, limit, optimum):
            return integers.feasible(optimum)
        if cycle := unbounded_cycle(network, absent, optimum.potential):
            return integers.feasible(optimum, cycle)
    raise RuntimeError("fastmcf: the safe flow limit binds, but no cycle is unbounded")


def _solve_narrow(network: Network, earlier: Optimum | None, run: Run) -> Optimum:
    """Go on from an earlier answer if that pays, or else reduce and start afresh. A `Solve`."""
    if earlier and not _needs_no_flow(network):
        if run.method == "simplex":
            return finish(network, from_earlier(network, earlier), run)
        if optimum := resume(network, earlier, run):
            return optimum
    return solve_reduced(network, partial(_solve_afresh, run=run), run)


def _solve_afresh(network: Network, run: Run) -> Optimum:
    if run.method == "simplex" or _needs_no_flow(network):
        return finish(network, Start(*Optimum.zero(network)), run)
    name, search = ("locator", _locate) if run.method == "locator" else ("ipm", _follow_path)
    with run.phase(name):
        return from_nothing(network, search, run)


def _needs_no_flow(network: Network) -> bool:
    moves = network.supply.any() or network.lower.any() or (network.cost < 0).any()
    return not (network.arcs and moves)


def _follow_path(network: Network, run: Run) -> Iterator[Progress]:
    return ipm.follow_path(BoxProblem.of(network), run)


def _locate(network: Network, run: Run) -> Iterator[Progress]:
    from solver_core.locator import approximate  # This is slow to import.

    point = approximate(BoxProblem.of(network), run)
    yield Progress(lambda: point.flow, lambda: point.potential)
