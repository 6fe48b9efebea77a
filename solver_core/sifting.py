"""Long numbers on a dense network: only the arcs that matter are made exact.

A rough copy in short integers gives potentials. The arcs that are nearly tied under them are solved
exactly. Floating point then proves that the others have positive reduced costs, and so carry no
flow. Any for which it cannot are added, and the part is solved again.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solver_core.exact.rationals import Rationals, magnitude, narrow, times, total, widen
from solver_core.graph.network import sample
from solver_core.inputs import Instance
from solver_core.kernels import kernel
from solver_core.run import Run
from solver_core.solution import Solution
from solver_core.solve import solve_exactly

_COST_BITS, _FLOW_BITS = 30, 36  # The rough copy keeps so many.
_SHORT = 40  # With no more bits than this, all the arcs are quick to solve exactly.
_LONGEST = 300  # With more bits than this, floats could overflow.
_FIRST = 3  # So many arcs a node are taken at first...
_WIDER = 8  # ...and this many times more, whenever they leave no optimum.
_SAMPLE = 1 << 14  # arcs
_ROUND_OFF = 2.0**-49  # This bounds the error of a reduced cost, relative to its largest term.


def solve_sifted(instance: Instance, run: Run, earlier: Solution | None = None) -> Solution:
    """As `solve_exactly`, which it leaves all other networks to."""
    if total(instance.supply.numerators) or not _pays(instance):
        # With supplies that do not balance, no cost is ever looked at.
        return solve_exactly(instance, run, earlier)
    cost = _floats(instance.cost) if instance.unread_cost is None else instance.unread_cost
    largest = max(cost.max(), -cost.min())
    guide = solve_exactly(_rough(instance, cost, largest), run, earlier)
    if guide.status != "optimal":
        return solve_exactly(instance.only(slice(None)), run)
    ends = instance.tail.view(np.uint32), instance.head.view(np.uint32)
    chosen, share = (
        _known(guide.scaled_flow).numerators != 0,
        _FIRST * len(instance.supply) / cost.size,
    )
    some = sample(cost.size, _SAMPLE)
    while share < 1:
        potential = _floats(guide.scaled_potential)
        reduced = cost[some] - potential[ends[0][some]] + potential[ends[1][some]]
        margin = np.quantile(reduced[~chosen[some]], share) if not chosen[some].all() else 0
        choose(*ends, cost, potential, margin + largest / 2 ** (_COST_BITS - 4), chosen)
        while (solution := _solve_part(instance, chosen, guide, run)).status == "optimal":
            guide, potential = solution, _floats(solution.scaled_potential)
            doubt = _ROUND_OFF * max(largest, np.abs(potential).max())
            if not choose(*ends, cost, potential, doubt, chosen):
                return solution
        share *= _WIDER
    return solve_exactly(instance.only(slice(None)), run)


def _pays(instance: Instance) -> bool:
    if instance.unread_cost is not None:
        return True
    if not instance.is_dense:
        return False
    vectors = instance.cost, instance.supply, instance.capacity
    sizes = [magnitude(vector.numerators).bit_length() for vector in vectors]
    longest = max(*sizes, *(vector.denominator.bit_length() for vector in vectors))
    return max(sizes[:2]) > _SHORT and longest < _LONGEST and instance.starts_at_zero


def _known(values: Rationals | None) -> Rationals:
    assert values is not None
    return values


def _floats(values: Rationals | None) -> np.ndarray:
    """Each is within three roundings of its value."""
    assert values is not None
    if values.denominator.bit_length() > _LONGEST:
        return (widen(values.numerators) / values.denominator).astype(float)
    return values.numerators.astype(float) / float(values.denominator)


def _rough(instance: Instance, cost: np.ndarray, largest: float) -> Instance:
    """Running totals of the supplies are rounded, so they still balance. Capacities round up."""
    supply, capacity = instance.supply, instance.capacity
    price = 2.0 ** (_COST_BITS - math.frexp(largest)[1])
    sent = total(abs(supply.numerators))
    unit = 2 ** max(0, _FLOW_BITS - sent.bit_length() + supply.denominator.bit_length())
    running = np.cumsum(widen(supply.numerators)) * unit // supply.denominator
    if capacity.numerators.any():
        room = np.ceil(np.minimum(_floats(capacity) * float(unit), 2.0**61)).astype(np.int64)
        capacity = Rationals(room, unit, capacity.missing)
    whole = np.empty(cost.size, np.int64)
    np.multiply(cost, price, out=whole, casting="unsafe")
    supply = Rationals(narrow(np.diff(running, prepend=0)), unit)
    up, down = price.as_integer_ratio()
    return replace(
        instance,
        cost=Rationals(times(whole, down), up),
        supply=supply,
        capacity=capacity,
        unread_cost=None,
    )


def _solve_part(instance: Instance, chosen: np.ndarray, guide: Solution, run: Run) -> Solution:
    arcs, flow = np.flatnonzero(chosen), _known(guide.scaled_flow)
    run.log(f"Sifting: {arcs.size} of {chosen.size} arcs are made exact")
    start = replace(guide, scaled_flow=Rationals(flow.numerators[arcs], flow.denominator))
    part = solve_exactly(instance.only(arcs), run, start)
    if part.status != "optimal":
        return part
    flow = _known(part.scaled_flow)
    numerators = np.zeros(chosen.size, flow.numerators.dtype)
    numerators[arcs] = flow.numerators
    return replace(part, scaled_flow=Rationals(numerators, flow.denominator))


@kernel
def choose(
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    potential: np.ndarray,
    margin: float,
    chosen: np.ndarray,
) -> int:
    """Add the arcs whose reduced cost is not above the margin, and count those that are new."""
    count = 0
    for arc in range(cost.size):
        if cost[arc] - potential[tail[arc]] + potential[head[arc]] <= margin and not chosen[arc]:
            chosen[arc] = True
            count += 1
    return count
