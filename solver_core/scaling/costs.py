"""Costs of any size, by Gabow's scaling.

Solve on the leading bits, and compute exact reduced costs. If the worst breach of complementarity
is e, an optimum has potentials within n e of ours (Tardos), so arcs whose reduced cost is beyond
2 n e are decided. The rest have smaller costs, and the next round takes their leading bits.
Usually the first round finds the optimal basis, and exact potentials along it end the work.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solver_core.network import Network, Optimum
from solver_core.rationals import magnitude, narrow, plus, times
from solver_core.rounding.forest import Forest
from solver_core.rounding.repair import lowest_potentials
from solver_core.run import Run
from solver_core.scaling.flows import solve_any_flows


def cost_bits(network: Network) -> int:
    """Float64 resolves a unit in the cost of any path, and a round gains a few bits at least."""
    node_bits = network.nodes.bit_length()
    return max(min(36, 52 - node_bits), node_bits + 5)


def solve_any_costs(network: Network, run: Run) -> Optimum:
    bits = cost_bits(network)
    largest = magnitude(network.cost)
    if largest < 1 << bits:
        return solve_any_flows(replace(network, cost=narrow(network.cost)), run)
    flow, potential = np.zeros(network.arcs, np.int64), np.zeros(network.nodes, np.int64)
    arcs, part, refining = np.arange(network.arcs), network, False
    while True:
        run.deadline.check()
        shift = max(0, largest.bit_length() - bits)
        run.log(f"Scaling: the costs of {part.arcs} arcs in units of 2^{shift}")
        coarse = replace(part, cost=(part.cost >> shift).astype(np.int64))
        step, rise = solve_any_flows(coarse, run, refining)
        flow = flow.astype(np.result_type(flow, step, network.lower, network.upper))
        flow[arcs] += step
        can_fall, can_rise = step > part.lower, step < part.upper
        if refining:  # the arcs left out stay decided only if the potentials move little
            rise = lowest_potentials(_signs_only(coarse, can_fall, can_rise), rise, run)
        # Make the tied arcs exactly tied, those strictly between their bounds first.
        tied = np.flatnonzero(coarse.reduced_costs(rise) == 0)
        weight = 1.0 + (can_fall & can_rise)[tied]
        forest = Forest.heaviest(part.nodes, part.tail[tied], part.head[tied], weight)
        rise = times(rise, 1 << shift)
        levelling = forest.level(part.only(tied[forest.arcs]).reduced_costs(rise))
        potential = plus(potential, rise)
        levelled = plus(potential, levelling)
        reduced = network.reduced_costs(levelled)
        breach = _breach(network, flow, reduced)
        if breach <= 1 << shift:
            potential = levelled
        else:
            reduced = network.reduced_costs(potential)
            breach = _breach(network, flow, reduced)
        if not breach:
            return Optimum(narrow(flow), potential)
        arcs, refining = np.flatnonzero(abs(reduced) <= 2 * network.nodes * breach), True
        part = Network(
            network.tail[arcs],
            network.head[arcs],
            narrow(reduced[arcs]),
            np.zeros(network.nodes, np.int64),
            plus(network.lower[arcs], -flow[arcs]),
            plus(network.upper[arcs], -flow[arcs]),
        )
        largest = magnitude(part.cost)


def _breach(network: Network, flow: np.ndarray, reduced: np.ndarray) -> int:
    """The largest reduced cost on an arc that is not at the bound where it belongs."""
    too_high = reduced[flow > network.lower].max(initial=0)
    too_low = reduced[flow < network.upper].min(initial=0)
    return max(int(too_high), -int(too_low))


def _signs_only(network: Network, can_fall: np.ndarray, can_rise: np.ndarray) -> Network:
    """The residual network with unit room, which has the same optimal potentials."""
    lower, upper = -can_fall.astype(np.int64), can_rise.astype(np.int64)
    return replace(network, supply=np.zeros(network.nodes, np.int64), lower=lower, upper=upper)
