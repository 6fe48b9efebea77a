"""Cuts that prove a network infeasible.

A set's *surplus* is its supply, less the most that its arcs can carry out: their upper bounds on
the arcs that leave, minus the lower bounds on those that enter. A positive surplus is a proof.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solver_core.exact.rationals import magnitude, plus, sums
from solver_core.graph.components import components
from solver_core.graph.network import Absent, Network


def violated_level_set(
    tail: np.ndarray,
    head: np.ndarray,
    supply: np.ndarray,
    capacity: np.ndarray,
    potential: np.ndarray,
) -> np.ndarray | None:
    """Find a set {potential > t} with a surplus, for int64 data and lower bounds of zero.

    On an infeasible network the potentials run away along such a set.
    """
    order = np.argsort(-potential, kind="stable")
    rank = np.empty(order.size, np.int32)
    rank[order] = np.arange(order.size, dtype=np.int32)
    first, last = rank[tail], rank[head]
    leaving = np.flatnonzero(first < last)
    change = supply[order]
    np.subtract.at(change, first[leaving], capacity[leaving])
    np.add.at(change, last[leaving], capacity[leaving])
    surplus = np.cumsum(change)
    best = surplus.argmax()
    return rank <= best if surplus[best] > 0 else None


def smallest_piece(network: Network, inside: np.ndarray) -> tuple[np.ndarray, int]:
    """The smallest connected piece of either side of a cut that is a proof by itself.

    Returns its nodes, and +1 if it has too much supply or -1 if it has too much demand.
    """
    reverse = replace(network, supply=-network.supply, lower=-network.upper, upper=-network.lower)
    crossing = inside[network.tail] != inside[network.head]
    piece = components(network.nodes, network.tail[~crossing], network.head[~crossing])
    size = np.bincount(piece, minlength=network.nodes)
    found = []
    for sign, side, oriented in ((1, inside, network), (-1, ~inside, reverse)):
        cut = oriented.only(np.flatnonzero(crossing))
        most = np.where(side[cut.tail], cut.upper, cut.lower)
        surplus = sums(piece, cut.excess(most), network.nodes)
        proofs = np.flatnonzero(side & (surplus > 0))
        if proofs.size:
            best = proofs[size[proofs].argmin()]
            found.append((size[best], -sign, best))
    _, sign, best = min(found)
    return np.flatnonzero(piece == best), -sign


def component_balances(
    tail: np.ndarray, head: np.ndarray, supply: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's connected component, and the total supply of each component."""
    piece = components(supply.size, tail, head)
    return piece, sums(piece, supply, supply.size)


def unbalanced_component(network: Network) -> tuple[np.ndarray, int] | None:
    """The smallest connected component whose supplies do not sum to zero, and that sum's sign."""
    piece, balance = component_balances(network.tail, network.head, network.supply)
    unbalanced = np.flatnonzero(balance)
    if not unbalanced.size:
        return None
    best = unbalanced[np.bincount(piece)[unbalanced].argmin()]
    return np.flatnonzero(piece == best), 1 if balance[best] > 0 else -1


def overloaded_node(network: Network, absent: Absent) -> tuple[np.ndarray, int] | None:
    """A node whose own arcs cannot carry its supply (+1) or its demand (-1)."""
    if network.is_dense and (
        absent.upper.all() or network.upper.min() >= magnitude(network.supply)
    ):
        return None  # Any one arc has room for a node's all, so this would seldom find anything.
    backward = np.flatnonzero((network.lower != 0) | absent.lower)
    for sign, near, far in ((1, network.tail, network.head), (-1, network.head, network.tail)):
        room = plus(
            sums(near, network.upper, network.nodes),
            sums(far[backward], -network.lower[backward], network.nodes),
        )
        overloaded = sign * network.supply > room
        if overloaded.any():
            overloaded[near[absent.upper]] = overloaded[far[absent.lower]] = False
            if overloaded.any():
                return np.flatnonzero(overloaded)[:1], sign
    return None
