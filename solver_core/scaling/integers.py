"""From an instance to a network in integers, and from that network's answer to a solution.

Denominators are cleared, and flows are measured from the *base*: the flow within the bounds that is
nearest zero. Loops and arcs with no room are settled here, and the network has the *open* rest.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solver_core.exact.rationals import Rationals, narrow, plus, ratio, times, total
from solver_core.exact.vectors import divided
from solver_core.graph.network import Absent, Network, Optimum, net_outflow
from solver_core.inputs import Instance
from solver_core.run import Statistics
from solver_core.solution import Solution


class InIntegers:
    def __init__(self, instance: Instance, stats: Statistics) -> None:
        self.instance, self.stats, self.cost = instance, stats, instance.cost.numerators
        amounts = instance.supply, instance.lower, instance.capacity
        self.denominator = math.lcm(*(amount.denominator for amount in amounts))
        self.supply, self.lower, self.upper = (
            times(amount.numerators, self.denominator // amount.denominator) for amount in amounts
        )
        self.absent = absent = Absent(_missing(instance.lower), _missing(instance.capacity))
        self.no_room = (self.lower >= self.upper) & ~(absent.lower | absent.upper)
        is_loop = instance.tail == instance.head
        self.is_open = ~(is_loop | self.no_room)
        self.open = slice(None) if self.is_open.all() else np.flatnonzero(self.is_open)
        self.base, self.endless_loops = self._base_flow(np.flatnonzero(is_loop))
        self.is_shifted = bool(self.base.any())

    def network(self) -> tuple[Network, Absent]:
        tail, head, absent, base = self.instance.tail, self.instance.head, self.absent, self.base
        supply, lower, upper = self.supply, self.lower, self.upper
        if self.is_shifted:
            supply = plus(supply, -net_outflow(supply.size, tail, head, base))
            lower = np.where(absent.lower, 0, plus(lower, -base))
            upper = np.where(absent.upper, 0, plus(upper, -base))
        network = Network(tail, head, self.cost, supply, lower, upper).only(self.open)
        return network, Absent(absent.lower[self.open], absent.upper[self.open])

    def earlier(self, solution: Solution, box: Network) -> Optimum | None:
        """An earlier solution in the units of this network, and within its bounds."""
        if solution.scaled_flow is None or solution.scaled_potential is None:
            return None
        flow = _over(solution.scaled_flow, self.denominator)
        if appended := self.base.size - flow.size:
            flow = np.concatenate([flow, np.zeros(appended, np.int64)])
        flow = (plus(flow, -self.base) if self.is_shifted else flow)[self.open]
        flow = narrow(np.minimum(np.maximum(flow, box.lower), box.upper))
        return Optimum(flow, _over(solution.scaled_potential, self.instance.cost.denominator))

    def crossed_bounds(self) -> Solution | None:
        arcs = np.flatnonzero(self.no_room)
        if not (crossed := arcs[self.lower[arcs] > self.upper[arcs]]).size:
            return None
        return replace(self.infeasible(np.zeros(0, np.int64), 0), crossed_arc=int(crossed[0]))

    def infeasible(self, cut: np.ndarray, sign: int) -> Solution:
        farkas = np.zeros(self.supply.size, np.int64)
        farkas[cut] = sign
        return Solution("infeasible", self.stats, scaled_potential=Rationals(farkas), cut=cut)

    def feasible(self, found: Optimum, cycle: tuple[np.ndarray, ...] = ()) -> Solution:
        """The solution is optimal, unless this cycle of the network or some loop is unbounded."""
        flow = found.flow
        if self.is_shifted or flow.size < self.base.size:
            flow = self.base.astype(np.result_type(self.base, flow), copy=False)
            flow[self.open] += found.flow
        exact = Rationals(narrow(flow), self.denominator)
        if (loop := self.endless_loops[:1]).size:
            cycle = loop, np.where(self.cost[loop] < 0, 1, -1)
        elif cycle:
            cycle = np.flatnonzero(self.is_open)[cycle[0]], cycle[1]
        if cycle:
            arcs, way = cycle[0], cycle[1].astype(np.int64)
            return Solution("unbounded", self.stats, None, exact, cycle=arcs, cycle_direction=way)
        used, cost_denominator = np.flatnonzero(flow != 0), self.instance.cost.denominator
        cost = total(times(self.cost[used], exact.numerators[used]))
        objective = ratio(cost, self.denominator * cost_denominator)
        potential = Rationals(found.potential, cost_denominator)
        return Solution("optimal", self.stats, objective, exact, potential)

    def _base_flow(self, loops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The base, with each loop at its best bound; and the loops that have none."""
        lower, upper, absent = self.lower, self.upper, self.absent
        base = np.zeros(lower.size, np.result_type(lower, upper))
        falling, rising = loops[self.cost[loops] > 0], loops[self.cost[loops] < 0]
        for bound, arcs in (
            (lower, np.flatnonzero(lower > 0)),
            (upper, np.flatnonzero(upper < 0)),
            (lower, falling[~absent.lower[falling]]),
            (upper, rising[~absent.upper[rising]]),
        ):
            base[arcs] = bound[arcs]
        endless = np.concatenate([falling[absent.lower[falling]], rising[absent.upper[rising]]])
        return narrow(base), endless


def _over(values: Rationals, denominator: int) -> np.ndarray:
    """The numerators over another denominator, rounded down."""
    if values.denominator == denominator:
        return values.numerators
    return divided(times(values.numerators, denominator), values.denominator)


def _missing(bounds: Rationals) -> np.ndarray:
    return np.zeros(len(bounds), bool) if bounds.missing is None else bounds.missing
