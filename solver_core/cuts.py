"""Cuts that prove a network infeasible.

A set's *surplus* is its supply, less the most that its arcs can carry out: their upper bounds on
the arcs that leave, minus the lower bounds on those that enter. A positive surplus is a proof.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from solver_core.laplacian.thinning import components
from solver_core.network import Network
from solver_core.rationals import sums


def violated_level_set(
    tail: np.ndarray,
    head: np.ndarray,
    supply: np.ndarray,
    capacity: np.ndarray,
    potential: np.ndarray,
) -> np.ndarray | None:
    """Find a set {potential > t} with a surplus, for lower bounds of zero.

    On an infeasible network the potentials run away along such a set. Exact on int64 data.
    """
    order = np.argsort(-potential, kind="stable")
    rank = np.empty(order.size, np.int32)
    rank[order] = np.arange(order.size)
    first, last = rank[tail], rank[head]
    leaving = np.flatnonzero(first < last)
    change = supply[order]
    np.subtract.at(change, first[leaving], capacity[leaving])
    np.add.at(change, last[leaving], capacity[leaving])
    surplus = np.cumsum(change)
    best = surplus.argmax()
    return rank <= best if surplus[best] > 0.5 else None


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


def unbalanced_component(network: Network) -> tuple[np.ndarray, int] | None:
    """The smallest connected component whose supplies do not sum to zero, and that sum's sign."""
    piece = components(network.nodes, network.tail, network.head)
    balance = sums(piece, network.supply, network.nodes)
    unbalanced = np.flatnonzero(balance)
    if not unbalanced.size:
        return None
    best = unbalanced[np.bincount(piece)[unbalanced].argmin()]
    return np.flatnonzero(piece == best), 1 if balance[best] > 0 else -1
