"""Supplies and bounds of any size, for narrow costs.

Keep an exact complementary flow. An optimum lies within its total excess on every arc, so measure
that neighbourhood in a unit coarse enough to make it narrow, and solve there. Each round leaves at
most a unit of excess for each node and arc. Usually the first finds the optimal basis, and routing
the exact remainder along it ends the work.
"""

from __future__ import annotations

import numpy as np

from solver_core.network import Network, Optimum
from solver_core.rationals import magnitude, narrow, plus, times, total, widen
from solver_core.rounding.forest import Forest
from solver_core.run import Run
from solver_core.scaling.narrow import solve_narrow


def _flow_bits(network: Network) -> int:
    """Float64 resolves a unit in flows of this many bits, and int64 holds any sum of them."""
    return min(40, 60 - (network.arcs + network.nodes).bit_length())


def solve_any_flows(network: Network, run: Run, refining: bool = False) -> Optimum:
    bits = _flow_bits(network)
    if max(map(magnitude, (network.supply, network.lower, network.upper))) < 1 << bits:
        supply, lower, upper = map(narrow, (network.supply, network.lower, network.upper))
        return solve_narrow(
            Network(network.tail, network.head, network.cost, supply, lower, upper), run, refining
        )
    potential, reduced = np.zeros(network.nodes, np.int64), network.cost
    flow = narrow(network.complementary(np.zeros(network.arcs, np.int64), reduced))
    excess = network.excess(flow)
    while excess.any():
        run.deadline.check()
        unit = 1 << max(0, total(excess[excess > 0]).bit_length() - bits + 1)
        run.log(f"Scaling: supplies and bounds in units of 2^{unit.bit_length() - 1}")
        coarse = _coarsen(network, flow, excess, reduced, unit)
        step, rise = solve_narrow(coarse, run, refining)
        refining = True
        potential = plus(potential, rise)
        reduced = network.reduced_costs(potential)
        moved = np.flatnonzero(step[: network.arcs])
        flow = _moved(network, flow, moved, times(step[moved], unit))
        # Take up the rest exactly on the slackest tied arcs. Overshooting a bound leaves excess.
        tied = np.flatnonzero(reduced == 0)
        slack = np.minimum(step - coarse.lower, coarse.upper - step)[tied].astype(float)
        forest = Forest.heaviest(network.nodes, network.tail[tied], network.head[tied], slack)
        excess = network.excess(flow)
        routed = _moved(network, flow, tied[forest.arcs], forest.route(excess))
        remaining = network.excess(routed)
        if total(abs(remaining)) <= total(abs(excess)):
            flow, excess = routed, remaining
    return Optimum(narrow(flow), potential)


def _moved(network: Network, flow: np.ndarray, arcs: np.ndarray, by: np.ndarray) -> np.ndarray:
    values = np.clip(plus(flow[arcs], by), network.lower[arcs], network.upper[arcs])
    flow = flow.astype(np.result_type(flow, values))
    flow[arcs] = values
    return flow


def _coarsen(
    network: Network, flow: np.ndarray, excess: np.ndarray, reduced: np.ndarray, unit: int
) -> Network:
    """A relaxation of the residual network, in whole units: if it is infeasible, so is that.

    Bounds round outward. Running totals of the excess round down, and extra arcs of capacity 1
    between successive nodes can carry the fractions that this moves.
    """
    shift = unit.bit_length() - 1
    nodes = np.flatnonzero(excess).astype(np.int32)
    running = np.cumsum(widen(excess[nodes]))
    supply = np.zeros(network.nodes, np.int64)
    supply[nodes] = np.diff((running >> shift).astype(np.int64), prepend=0)
    links = np.flatnonzero(running & (unit - 1))
    reach = total(supply[supply > 0]) + 1

    used = np.flatnonzero(flow != 0)

    def whole_units(bound: np.ndarray, sign: int) -> np.ndarray:
        """The room from the flow to this bound. Wide arithmetic is slow, so skip what we can."""
        rounded = np.where(bound != 0, reach, 0)
        near = np.flatnonzero(rounded)
        near = near[abs(widen(bound[near])) < reach << shift]
        for arcs, room in ((near, bound[near]), (used, plus(bound[used], -flow[used]))):
            rounded[arcs] = np.minimum(-(-sign * room >> shift), reach)
        return sign * rounded

    return Network(
        tail=np.concatenate([network.tail, nodes[links + 1]]),
        head=np.concatenate([network.head, nodes[links]]),
        cost=np.concatenate([reduced, np.zeros_like(links)]),
        supply=supply,
        lower=np.concatenate([whole_units(network.lower, -1), np.zeros_like(links)]),
        upper=np.concatenate([whole_units(network.upper, 1), np.ones_like(links)]),
    )
