"""Random networks against GLPK's exact simplex, their own proofs, and each other."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver_core import min_cost_flow
from solver_core.kernels import force
from tests.support.glpk import solve_exact
from tests.support.networks import SMALL, TIED, WIDE, Arrays, assert_proven, networks
from tests.support.programs import network_program

ANY = networks(sizes=(SMALL, TIED, WIDE))
METHODS = "auto", "ipm", "simplex"


def solve(arrays, compiled=True, **options):
    with force(compiled=compiled):
        solution = min_cost_flow(*arrays, **options)
    assert_proven(arrays, solution)
    return solution


@pytest.mark.parametrize(
    "strategy",
    [networks(), networks(sizes=(TIED,)), ANY, networks(max_nodes=30, max_arcs=90)],
    ids=["small", "tied", "wide", "larger"],
)
@given(data=st.data())
def test_agrees_with_glpk(strategy, data):
    arrays = data.draw(strategy)
    expected = solve_exact(network_program(*arrays))
    for method in METHODS:
        solution = solve(arrays, method=method)
        assert (solution.status, solution.objective) == expected


@given(ANY, st.integers(0, 2**70), st.sampled_from(METHODS))
def test_uncompiled_agrees_with_glpk_and_with_compiled(arrays, seed, method):
    plain, compiled = (
        solve(arrays, compiled, seed=seed, method=method) for compiled in (False, True)
    )
    assert (plain.status, plain.objective) == solve_exact(network_program(*arrays))
    for part in ("flow", "potential"):
        if getattr(plain, part) is not None:
            assert list(getattr(plain, part)) == list(getattr(compiled, part))


@given(ANY, st.integers(0, 1000))
def test_permuting_nodes_and_arcs_changes_nothing(arrays, seed):
    shuffle = random.Random(seed).sample
    nodes = shuffle(range(len(arrays.supply)), len(arrays.supply))
    arcs = shuffle(range(len(arrays.tail)), len(arrays.tail))
    permuted = Arrays(
        [nodes.index(arrays.tail[a]) for a in arcs],
        [nodes.index(arrays.head[a]) for a in arcs],
        [arrays.cost[a] for a in arcs],
        [arrays.supply[v] for v in nodes],
        [arrays.capacity[a] for a in arcs],
        [arrays.lower[a] for a in arcs],
    )
    before, after = solve(arrays), solve(permuted)
    assert (before.status, before.objective) == (after.status, after.objective)


@given(networks(), WIDE.filter(bool), WIDE.filter(bool))
def test_scaling_costs_and_amounts_scales_the_objective(arrays, price, amount):
    def times(values, factor):
        return [None if value is None else value * factor for value in values]

    amounts = (times(values, amount) for values in arrays[3:])
    before = solve(arrays)
    after = solve(Arrays(arrays.tail, arrays.head, times(arrays.cost, price), *amounts))
    assert before.status == after.status
    assert [after.objective] == times([before.objective], price * amount)


@given(networks(), st.lists(WIDE, min_size=8, max_size=8))
def test_shifting_costs_by_potentials_shifts_the_objective(arrays, shift):
    cost = [c + shift[t] - shift[h] for t, h, c in zip(*arrays[:3], strict=True)]
    before, after = solve(arrays), solve(arrays._replace(cost=cost))
    assert before.status == after.status
    if before.status == "optimal":
        offset = sum(b * y for b, y in zip(arrays.supply, shift, strict=False))
        assert after.objective == before.objective + offset
