"""Seeded, feasible programs that are networks but for a few rows, a few variables, or losses.

The rows are shuffled, and nothing marks the ones that couple.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from benchmarks import families

# These are as in `families.planning`, whose dearest arcs make any such plan feasible.
WEEKS, EMERGENCY = 52, 20_000


class Program(NamedTuple):
    """Minimise cost @ x, with 0 <= x <= upper and row_lower <= matrix @ x <= row_upper."""

    cost: np.ndarray
    upper: np.ndarray
    matrix: sp.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray


def _balances(network, arrives=1):
    arcs, shape = np.arange(network.tail.size), (network.supply.size, network.tail.size)
    leaving = sp.csr_array((np.ones(arcs.size), (network.tail, arcs)), shape)
    return leaving - sp.csr_array((np.ones(arcs.size) * arrives, (network.head, arcs)), shape)


def _program(rng, cost, upper, balances, supply, side, limit):
    matrix = sp.vstack([balances, side], format="csr")
    lower, higher = np.r_[supply, np.full(side.shape[0], -np.inf)], np.r_[supply, limit]
    order = rng.permutation(matrix.shape[0])
    return Program(
        cost.astype(float),
        upper.astype(float),
        matrix[order],
        lower[order],
        higher[order].astype(float),
    )


def _with_rows(rng, network, side, limit):
    return _program(
        rng, network.cost, network.capacity, _balances(network), network.supply, side, limit
    )


def _groups(group, weight):
    """One row for each group, over the variables whose weight is not zero."""
    used = np.flatnonzero(weight)
    return sp.csr_array((weight[used], (group[used], used)), (group[used].max() + 1, weight.size))


def _lanes(plan):
    source, sites = plan.supply.size - 1, (plan.supply.size - 1) // WEEKS
    return (plan.tail != source) & (plan.head - plan.tail != sites), sites


def budget(rng, size):
    """A production plan under one cap on what its lanes emit."""
    plan = families.planning(rng, size)
    emits = _lanes(plan)[0] * rng.integers(1, 100, plan.tail.size)
    return _with_rows(rng, plan, sp.csr_array(emits[None, :]), [45 * plan.supply[-1]])


def quotas(rng, size):
    """Dense transport by ten carriers, each with a limit on its hours."""
    network = families.transport(rng, size)
    hours, total = rng.integers(1, 100, network.tail.size), network.supply.clip(0).sum()
    return _with_rows(
        rng,
        network,
        _groups(rng.integers(0, 10, hours.size), hours),
        total * rng.integers(15, 35, 10) // 10,
    )


def fleet(rng, size):
    """A production plan whose lanes share one fleet, week by week."""
    plan = families.planning(rng, size)
    lane, sites = _lanes(plan)
    side = _groups(plan.tail // sites, lane * rng.integers(1, 6, lane.size))
    return _with_rows(rng, plan, side, np.full(side.shape[0], 3 * plan.supply[-1] // WEEKS))


def products(rng, size):
    """Eight products, each with its own plan, that share the hours of every plant in every week."""
    plans = [families.planning(rng, size // 8) for _ in range(8)]
    shared = []
    for plan in plans:
        makes = (plan.tail == plan.supply.size - 1) & (plan.cost < EMERGENCY)
        shared.append(_groups(np.cumsum(makes) - 1, makes * rng.integers(1, 4, makes.size)))
    side = sp.hstack(shared, format="csr")

    def whole(name):
        return np.concatenate([getattr(plan, name) for plan in plans])

    balances = sp.block_diag([_balances(plan) for plan in plans])
    return _program(
        rng,
        whole("cost"),
        2 * whole("capacity"),
        balances,
        whole("supply"),
        side,
        0.9 * 1000 * side.sum(1) // 1,
    )


def losses(rng, size):
    """A production plan in which stock spoils and lanes lose up to 5%."""
    plan = families.planning(rng, size)
    arrives = (
        np.where(plan.tail == plan.supply.size - 1, 100, rng.integers(95, 100, plan.tail.size))
        / 100
    )
    balances = _balances(plan, arrives)[:-1]
    return _program(
        rng,
        plan.cost,
        plan.capacity,
        balances,
        plan.supply[:-1],
        sp.csr_array((0, plan.tail.size)),
        [],
    )


def expansion(rng, size):
    """A production plan that also chooses the capacity of twenty kinds of plant."""
    plan = families.planning(rng, size)
    makes = np.flatnonzero((plan.tail == plan.supply.size - 1) & (plan.cost < EMERGENCY))
    arcs, rows, kind = (
        plan.tail.size,
        np.arange(makes.size),
        plan.head[makes] % _lanes(plan)[1] // 8 % 20,
    )
    side = sp.csr_array(
        (np.repeat([1, -1], makes.size), (np.r_[rows, rows], np.r_[makes, arcs + kind])),
        (makes.size, arcs + 20),
    )
    cost, upper = (
        np.r_[plan.cost, np.bincount(kind, minlength=20) * rng.integers(500, 1500, 20)],
        np.r_[plan.capacity, np.full(20, 5000)],
    )
    upper[makes] = 5000
    balances = sp.hstack([_balances(plan), sp.csr_array((plan.supply.size, 20))])
    return _program(rng, cost, upper, balances, plan.supply, side, np.zeros(makes.size))


FAMILIES = {f.__name__: f for f in (budget, quotas, fleet, products, losses, expansion)}


def make(family: str, size: int, seed: int = 0) -> Program:
    return FAMILIES[family](np.random.default_rng(seed), size)


def write_mps(program: Program, out) -> None:
    cost, upper, matrix, row_lower, row_upper = program
    out.write("NAME coupled FREE\nROWS\n N cost\n")
    out.writelines(
        f" {'E' if low == high else 'L'} r{i}\n"
        for i, (low, high) in enumerate(zip(row_lower, row_upper, strict=True))
    )
    out.write("COLUMNS\n")
    columns = sp.csc_array(matrix)
    for j, (start, end) in enumerate(pairwise(columns.indptr)):
        out.write(f" x{j} cost {cost[j]:.15g}\n")
        out.writelines(
            f" x{j} r{i} {a:.15g}\n"
            for i, a in zip(columns.indices[start:end], columns.data[start:end], strict=True)
        )
    out.write("RHS\n")
    out.writelines(f" rhs r{i} {b:.15g}\n" for i, b in enumerate(row_upper) if b)
    out.write("BOUNDS\n")
    out.writelines(f" UP bound x{j} {u:.15g}\n" for j, u in enumerate(upper))
    out.write("ENDATA\n")
