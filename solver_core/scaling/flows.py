"""Supplies and bounds of any size, for narrow costs.

Keep an exact complementary flow. An optimum lies within its total excess on every arc, so measure
that neighbourhood in a unit coarse enough to make it narrow, and solve there. Each round leaves at
most a unit of excess for each node and arc. Usually the first finds the optimal basis, and routing
the exact remainder along it ends the work. Later rounds are small: arcs far from both bounds can
carry any remainder for free, so their ends are merged.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solver_core.exact.rationals import LIMIT, magnitude, narrow, plus, sums, times, total, widen
from solver_core.graph.components import components
from solver_core.graph.forest import Forest
from solver_core.graph.network import Infeasible, Network, Optimum, Solve
from solver_core.paths import lowest_potentials
from solver_core.run import Run


def _flow_bits(network: Network) -> int:
    """Float64 resolves a unit in flows of this many bits, and int64 holds any sum of them."""
    return min(40, 60 - (network.arcs + network.nodes).bit_length())


def solve_any_flows(network: Network, start: Optimum | None, solve: Solve, run: Run) -> Optimum:
    bits = _flow_bits(network)
    if max(map(magnitude, (network.supply, network.lower, network.upper))) < 1 << bits:
        if object in (network.supply.dtype, network.lower.dtype, network.upper.dtype):
            supply, lower, upper = map(narrow, (network.supply, network.lower, network.upper))
            network = replace(network, supply=supply, lower=lower, upper=upper)
        return solve(network, start)
    flow, potential = start or Optimum.zero(network)
    reduced, refining = network.cost, bool(start)
    if magnitude(potential) >> bits:
        potential = np.zeros(network.nodes, np.int64)
    elif start:
        reduced = network.reduced_costs(potential)
    flow = narrow(network.complementary(flow, reduced))
    excess, before = network.excess(flow), 0
    while left := total(excess[excess > 0]):
        run.deadline.check()
        # Merging needs no proof of progress: a round that makes none is followed by one without.
        piece = np.arange(network.nodes, dtype=np.int32)
        arcs = np.arange(network.arcs, dtype=np.intp)
        if 2 * left < before:
            piece, arcs = _merge(network, flow, reduced, 4 * left)
        part, before = network.only(arcs) if arcs.size < network.arcs else network, left
        part = Network(
            piece[part.tail],
            piece[part.head],
            reduced[arcs],
            sums(piece, excess, piece.max() + 1),
            part.lower,
            part.upper,
        )
        shift = max(0, left.bit_length() - bits + 1)
        run.log(f"Scaling: supplies and bounds at {part.nodes} nodes, in units of 2^{shift}")
        coarse = _coarsen(part, flow[arcs], shift)
        try:
            step, rise = solve(coarse, Optimum.zero(coarse) if refining else None)
        except Infeasible as proof:
            raise Infeasible(proof.inside[piece]) from None
        moved = np.flatnonzero(step[: part.arcs])
        by = times(step[moved], 1 << shift)
        flow = _moved(network, flow, arcs[moved], by)
        potential, refining = plus(potential, rise[piece]), True
        if magnitude(potential) >> bits:  # they may have drifted, and made reduced costs wide
            potential = lowest_potentials(network, flow, potential, run)
        reduced = network.reduced_costs(potential)
        flow, excess = _route_remainder(network, flow, reduced, shift)
    return Optimum(narrow(flow), potential)


def _slack(network: Network, flow: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    return np.minimum(
        plus(flow[arcs], -network.lower[arcs]), plus(network.upper[arcs], -flow[arcs])
    )


def _merge(
    network: Network, flow: np.ndarray, reduced: np.ndarray, far: int
) -> tuple[np.ndarray, np.ndarray]:
    """Number the pieces that arcs `far` from both bounds hold together; list the arcs between."""
    tied = np.flatnonzero(reduced == 0)
    free = tied[widen(_slack(network, flow, tied)) > far]
    lowest = components(network.nodes, network.tail[free], network.head[free])
    is_lowest = lowest == np.arange(network.nodes, dtype=np.int32)
    piece = (np.cumsum(is_lowest, dtype=np.int32) - 1)[lowest]
    return piece, np.flatnonzero(piece[network.tail] != piece[network.head])


def _route_remainder(
    network: Network, flow: np.ndarray, reduced: np.ndarray, shift: int
) -> tuple[np.ndarray, np.ndarray]:
    """Route the exact excess along the slackest tied arcs, if that helps. Also return the rest."""
    tied = np.flatnonzero(reduced == 0)
    slack = np.minimum(_slack(network, flow, tied) >> shift, LIMIT).astype(float)
    forest = Forest.heaviest(network.nodes, network.tail[tied], network.head[tied], slack)
    excess = network.excess(flow)
    routed = _moved(network, flow, tied[forest.arcs], forest.route(excess))
    remaining = network.excess(routed)
    return (routed, remaining) if total(abs(remaining)) <= total(abs(excess)) else (flow, excess)


def _moved(network: Network, flow: np.ndarray, arcs: np.ndarray, by: np.ndarray) -> np.ndarray:
    values = np.clip(plus(flow[arcs], by), network.lower[arcs], network.upper[arcs])
    flow = flow.astype(np.result_type(flow, values))
    flow[arcs] = values
    return flow


def _coarsen(network: Network, flow: np.ndarray, shift: int) -> Network:
    """A relaxation of the residual network in units of 2**shift, whose supplies are the excess.

    Bounds round outward. Running totals of the excess round down, and extra arcs of capacity 1
    between successive nodes can carry the fractions that this moves. So a cut here is a true one.
    """
    excess = network.supply
    nodes = np.flatnonzero(excess).astype(np.int32)
    running = np.cumsum(widen(excess[nodes]))
    supply = np.zeros(network.nodes, np.int64)
    supply[nodes] = np.diff((running >> shift).astype(np.int64), prepend=0)
    links = np.flatnonzero(running & ((1 << shift) - 1))
    reach = total(supply[supply > 0]) + 1

    used = np.flatnonzero(flow != 0)

    def whole_units(bound: np.ndarray, sign: int) -> np.ndarray:
        """The room from the flow to this bound. Wide arithmetic is slow, so skip what we can."""
        rounded = np.where(bound != 0, np.int64(reach), np.int64(0))
        near = np.flatnonzero(rounded)
        near = near[abs(widen(bound[near])) < reach << shift]
        for arcs, room in ((near, bound[near]), (used, plus(bound[used], -flow[used]))):
            rounded[arcs] = np.minimum(-(-sign * room >> shift), reach)
        return sign * rounded

    return Network(
        tail=np.concatenate([network.tail, nodes[links + 1]]),
        head=np.concatenate([network.head, nodes[links]]),
        cost=np.concatenate([network.cost, np.zeros_like(links)]),
        supply=supply,
        lower=np.concatenate([whole_units(network.lower, -1), np.zeros_like(links)]),
        upper=np.concatenate([whole_units(network.upper, 1), np.ones_like(links)]),
    )
