"""Costs of any size, by Gabow's scaling.

Solve on the leading digits, and compute exact reduced costs. If the worst breach of
complementarity is e, an optimum has potentials within n e of ours (Tardos), so arcs whose reduced
cost is beyond 2 n e are decided. The rest have smaller costs, and the next round takes their
leading digits. Usually the first round finds the optimal basis, and exact potentials along it end
the work. Units are powers of ten, so that short decimals keep their ties.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solver_core.exact.rationals import magnitude, narrow, plus, times, widen
from solver_core.graph.forest import Forest
from solver_core.graph.network import Network, Optimum, Solve
from solver_core.paths import lowest_potentials
from solver_core.run import Run


def solve_any_costs(network: Network, start: Optimum | None, solve: Solve, run: Run) -> Optimum:
    # Float64 resolves a unit in the cost of any path, and a round gains a digit at least.
    node_bits = network.nodes.bit_length()
    limit = 1 << max(min(36, 52 - node_bits), node_bits + 8)
    if network.largest_cost < limit:
        if network.cost.dtype == object:
            network = replace(network, cost=narrow(network.cost))
        return solve(network, start)
    if start and start.potential.any():  # Leading digits would lose the ties of its potentials.
        reduced = replace(network, cost=network.reduced_costs(start.potential))
        level = start._replace(potential=np.zeros(network.nodes, np.int64))
        flow, rise = solve_any_costs(reduced, level, solve, run)
        return Optimum(flow, plus(start.potential, rise))
    cost, unit = _leading_digits(network.cost, limit, run)
    coarse = replace(network, cost=cost)
    pricing = _Pricing(network, coarse, unit)
    flow, rise = solve(coarse, start)
    part, step, potential = network, flow, np.zeros(network.nodes, np.int64)
    while True:
        run.deadline.check()
        levelling = _levelling(part, coarse, unit, step, rise)
        potential = plus(potential, times(rise, unit))
        levelled = plus(potential, levelling)
        breach = pricing.breach(flow, levelled)
        if breach <= unit // 2:  # no worse than the rounding of the costs can be
            potential = levelled
        else:
            breach = pricing.breach(flow, potential)
        if not breach:
            return Optimum(flow, potential)
        arcs, part = pricing.undecided(flow, potential, 2 * network.nodes * breach)
        cost, unit = _leading_digits(part.cost, limit, run)
        coarse = replace(part, cost=cost)
        step, rise = solve(coarse, Optimum.zero(coarse))
        # The arcs left out stay decided only if the potentials move no more than they must.
        rise = lowest_potentials(coarse, step, rise, run)
        flow = flow.astype(np.result_type(flow, step))
        flow[arcs] += step
        flow = narrow(flow)


def _leading_digits(cost: np.ndarray, limit: int, run: Run) -> tuple[np.ndarray, int]:
    """The costs to the nearest unit that brings them within the limit, and that unit."""
    largest = magnitude(cost)
    if largest < limit:
        return narrow(cost), 1
    digits = int(math.log10(largest) - math.log10(limit)) + 1
    run.log(f"Scaling: the costs of {cost.size} arcs, without their last {digits} digits")
    return _in_units(cost, 10**digits), 10**digits


def _in_units(values: np.ndarray, unit: int) -> np.ndarray:
    values = plus(values, unit // 2)
    return narrow((widen(values) if unit >> 62 else values) // unit)


def _levelling(
    part: Network, coarse: Network, unit: int, flow: np.ndarray, rise: np.ndarray
) -> np.ndarray:
    """The further rise that makes a forest of tied arcs exactly tied, those off a bound first."""
    tied = np.flatnonzero(coarse.reduced_costs(rise) == 0)
    weight = 1.0 + ((flow[tied] > part.lower[tied]) & (flow[tied] < part.upper[tied]))
    forest = Forest.heaviest(part.nodes, part.tail[tied], part.head[tied], weight)
    return forest.level(part.only(tied[forest.arcs]).reduced_costs(times(rise, unit)))


class _Pricing:
    """Exact reduced costs, computed only where the leading digits leave doubt."""

    def __init__(self, network: Network, coarse: Network, unit: int) -> None:
        self.network, self.coarse, self.unit = network, coarse, unit

    def undecided(
        self, flow: np.ndarray, potential: np.ndarray, radius: int
    ) -> tuple[np.ndarray, Network]:
        """The arcs with a reduced cost within `radius` of zero, and their residual network."""
        rough = self.coarse.reduced_costs(_in_units(potential, self.unit))
        arcs = np.flatnonzero(abs(rough) <= min(radius // self.unit + 2, magnitude(rough)))
        part = self.network.only(arcs)
        reduced = part.reduced_costs(potential)
        within = abs(widen(reduced)) <= radius
        arcs, part = arcs[within], part.only(within, supply=np.zeros(part.nodes, np.int64))
        lower, upper = plus(part.lower, -flow[arcs]), plus(part.upper, -flow[arcs])
        return arcs, replace(part, cost=narrow(reduced[within]), lower=lower, upper=upper)

    def breach(self, flow: np.ndarray, potential: np.ndarray) -> int:
        """The largest reduced cost on an arc that is not at the bound where it belongs."""
        network = self.network
        rough = self.coarse.reduced_costs(_in_units(potential, self.unit))
        falling = np.flatnonzero((flow > network.lower) & (rough > -2))
        rising = np.flatnonzero((flow < network.upper) & (rough < 2))
        too_high = network.only(falling).reduced_costs(potential).max(initial=0)
        too_low = network.only(rising).reduced_costs(potential).min(initial=0)
        return max(int(too_high), -int(too_low))
