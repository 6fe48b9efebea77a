"""A *bundle* is all the arcs between a node and one neighbour, whichever way they point.

It is listed as the halves that leave the node (graph/adjacency.py), cheapest first. They fill in
that order, so the cost of the bundle's net outflow is convex and piecewise linear. A node with two
bundles splits its supply between them, and the cost of the split is again such a function. Its
*pieces* can stand for the node, as arcs between the two neighbours.
"""

from __future__ import annotations

import numpy as np

from solver_core.graph.adjacency import along
from solver_core.kernels import helper

COST, LOWER, UPPER = range(3)  # These are the rows of `terms`.
SLOPE, FROM = range(2)  # These are the rows of `pieces`. A piece ends where the next is from.


@helper
def price(terms: np.ndarray, half: int) -> int:
    return along(terms[COST, half >> 1], half)


@helper
def least(terms: np.ndarray, half: int) -> int:
    return -terms[UPPER, half >> 1] if half & 1 else terms[LOWER, half >> 1]


@helper
def most(terms: np.ndarray, half: int) -> int:
    return -terms[LOWER, half >> 1] if half & 1 else terms[UPPER, half >> 1]


@helper
def insert(terms: np.ndarray, halves: np.ndarray, size: int, half: int) -> None:
    while size and price(terms, halves[size - 1]) > price(terms, half):
        halves[size], size = halves[size - 1], size - 1
    halves[size] = half


@helper
def limits(terms: np.ndarray, bundle: np.ndarray) -> tuple[int, int]:
    low = high = 0
    for half in bundle:
        low, high = low + least(terms, half), high + most(terms, half)
    return low, high


@helper
def in_series(
    terms: np.ndarray, one: np.ndarray, other: np.ndarray, supply: int, pieces: np.ndarray
) -> int:
    """Find the cost of sending t into `other` and the rest of the supply into `one`.

    Returns the number of its pieces, or -1 if there is no such t.
    """
    (one_low, one_high), (other_low, other_high) = limits(terms, one), limits(terms, other)
    at, end = max(other_low, supply - one_high), min(other_high, supply - one_low)
    if at > end:
        return -1
    emptying, filling, count = one.size, -1, 0
    empty_at, full_at = supply - one_high, other_low
    while at < end:
        while empty_at <= at:
            emptying -= 1
            empty_at += most(terms, one[emptying]) - least(terms, one[emptying])
        while full_at <= at:
            filling += 1
            full_at += most(terms, other[filling]) - least(terms, other[filling])
        slope = price(terms, other[filling]) - price(terms, one[emptying])
        if not count or slope > pieces[SLOPE, count - 1]:
            pieces[SLOPE, count], pieces[FROM, count] = slope, at
            count += 1
        at = min(empty_at, full_at)
    pieces[FROM, count] = end
    return count


@helper
def cheapest_split(pieces: np.ndarray, count: int, supply: int) -> int:
    """The best t from 0 to the supply. Measured from it, costs that were not negative stay so."""
    piece = 0
    while piece < count and pieces[SLOPE, piece] < 0:
        piece += 1
    split = min(max(pieces[FROM, piece], min(0, supply)), max(0, supply))
    return min(max(split, pieces[FROM, 0]), pieces[FROM, count])


@helper
def fill(terms: np.ndarray, bundle: np.ndarray, outflow: int, flow: np.ndarray) -> None:
    """Share the outflow among the bundle's arcs at the least cost, with no idle circulation."""
    marginal, filled = 0, limits(terms, bundle)[0]
    for half in bundle:
        marginal, filled = price(terms, half), filled + most(terms, half) - least(terms, half)
        if filled >= outflow:
            break
    for half in bundle:
        if price(terms, half) != marginal:
            sent = most(terms, half) if price(terms, half) < marginal else least(terms, half)
            flow[half >> 1], outflow = along(sent, half), outflow - sent
    for half in bundle:
        if price(terms, half) == marginal:
            sent = min(max(outflow, least(terms, half)), most(terms, half))
            flow[half >> 1], outflow = along(sent, half), outflow - sent
