"""The reductions, made to work on networks so small that every kind of node turns up."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.applications import APPLICATIONS
from benchmarks.families import join, make
from solver_core import min_cost_flow
from solver_core.graph.network import Network
from solver_core.kernels import force
from solver_core.reduction import method, parallel, pruned
from solver_core.simplex import fits
from tests.support.networks import SMALL, TIED, WIDE, Arrays, assert_proven, networks


@contextmanager
def reducing_everything():
    with (
        patch.object(method, "FEW_ARCS", 1),
        patch.multiple(pruned, _FEW_NODES=1, _WORTHWHILE=0),
        patch.multiple(parallel, _SAMPLED=31, _ODD=np.int32(0), _WORTHWHILE=0),
    ):
        yield


def solve(arrays, **options):
    """The solution, and the nodes and arcs that the last reduction left."""
    lines = []
    solution = min_cost_flow(*arrays, log=lines.append, **options)
    assert_proven(arrays, solution)
    sizes = [line.split() for line in lines if line.startswith("Reduction")]
    return solution, (int(sizes[-1][1]), int(sizes[-1][4])) if sizes else None


def series_parallel(seed, feasible):
    """Grown from one arc by splitting, doubling and hanging arcs, then a few at random."""
    rng, ends, nodes = np.random.default_rng(seed), [(0, 1)], 2
    for _ in range(rng.integers(1, 40)):
        near, far = ends[index := rng.integers(len(ends))]
        growth = rng.integers(4)
        if growth == 0:
            ends[index : index + 1] = (near, nodes), (nodes, far)
        ends += [[], [(near, far)], [(far, near)], [(near, nodes)]][growth]
        nodes += growth in (0, 3)
    ends += [tuple(rng.permutation(nodes)[:2]) for _ in range(rng.integers(4))]
    tail, head = rng.permuted(np.array(ends), axis=1).T
    upper = rng.integers(1, 9, tail.size)
    lower = -rng.integers(0, 5, tail.size) * (rng.random(tail.size) < 0.2)
    flow = rng.integers(lower, upper + 1 + 2 * (not feasible)) * (rng.random(tail.size) < 0.5)
    supply = (np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)).astype(int)
    cost = rng.integers(rng.choice([-3, 0]), rng.choice([2, 9]), tail.size)
    return Arrays(*(each.tolist() for each in (tail, head, cost, supply, upper, lower)))


@given(
    st.builds(series_parallel, st.integers(0, 10**9), st.booleans())
    | networks(sizes=(SMALL, TIED, WIDE)),
    st.booleans(),
)
def test_every_answer_is_proven_on_the_whole_network(arrays, compiled):
    with reducing_everything(), force(compiled=compiled):
        solve(arrays, method="simplex")


def test_cuts_and_optima_both_come_back_through_reductions():
    with reducing_everything():
        results = [solve(series_parallel(seed, seed % 2)) for seed in range(600)]
    statuses = [solution.status for solution, left in results if left]
    assert statuses.count("optimal") > 200 and statuses.count("infeasible") > 10


def arrays_of(instance):
    tail, head, capacity, cost, supply = (each.tolist() for each in instance)
    return Arrays(tail, head, cost, supply, capacity, [0] * len(tail))


def test_a_plan_over_time_goes_altogether():
    solution, (nodes, _) = solve(arrays_of(APPLICATIONS["flat_plan"](0, 20_000)))
    assert nodes == pruned._FEW_NODES and solution.stats.ipm_iterations


def test_opposed_arcs_of_no_cost_become_one():
    instance = APPLICATIONS["rmf"](0, 15_000)
    _, (_, arcs) = solve(arrays_of(instance))
    assert arcs == instance.tail.size - (instance.capacity > 10_000).sum() // 2


def test_nodes_that_no_supply_reaches_go_though_they_have_many_neighbours():
    tail = np.repeat(np.arange(4000), 3)
    head, supply = tail + np.tile([1, 2, 3], 4000), [0] * 4003
    supply[3000], supply[-1] = 5, -5
    ones = [1] * tail.size
    arrays = Arrays(tail.tolist(), head.tolist(), ones, supply, [9] * tail.size, [0] * tail.size)
    assert solve(arrays)[1][0] <= 1003


@pytest.mark.parametrize("cost", [0, 2**35])
def test_a_long_two_way_street_carries_no_idle_flow(cost):
    one = list(range(6000))
    other = [node + 1 for node in one]
    arrays = Arrays(
        one + other, other + one, [cost] * 12_000, [3, *[0] * 5999, -3], [8] * 12_000, [0] * 12_000
    )
    solution, left = solve(arrays)
    assert left and solution.flow.tolist() == [3] * 6000 + [0] * 6000


def ring_road(cost, supply):
    """Two-way, with room for everything."""
    one = np.arange(supply.size, dtype=np.int32)
    tail, head = np.concatenate([one, np.roll(one, 1)]), np.concatenate([np.roll(one, 1), one])
    zeros = np.zeros(tail.size, np.int64)
    return Network(tail, head, zeros + cost, supply, zeros, zeros + 10**6)


def test_no_new_arc_is_too_dear_for_the_simplex():
    network = ring_road(2**42, np.zeros(6000, np.int64))
    assert fits(network) and fits(pruned.Pruned.of(network).rest)


def test_costs_that_were_not_negative_stay_so():
    rest = pruned.Pruned.of(ring_road(7, np.random.default_rng(0).integers(-9, 10, 120))).rest
    assert rest.arcs and rest.cost.min() >= 0 and not rest.lower.any()


def test_pieces_that_only_a_dead_node_joined_must_each_balance():
    grid = make("grid", 6000)
    nodes, supply = grid.supply.size, np.concatenate([grid.supply, grid.supply, [0]])
    supply[0], supply[nodes] = supply[0] + 1, supply[nodes] - 1
    second = grid.tail + nodes, grid.head + nodes, *grid[2:4]
    dead = 2 * nodes, np.array([0, nodes]), 5, 1
    with reducing_everything():
        solution, _ = solve(arrays_of(join(supply, grid[:4], second, dead)))
    assert solution.status == "infeasible" and not solution.stats.ipm_iterations
