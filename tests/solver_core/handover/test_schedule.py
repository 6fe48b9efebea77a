"""Who does the work, on networks from the fields that use flows."""

import math
import threading
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.applications import APPLICATIONS
from benchmarks.families import make
from benchmarks.speed.cases import Case
from solver_core import min_cost_flow
from solver_core.exact import Rationals
from solver_core.handover import settings
from solver_core.ipm.primal_dual import Iterate
from solver_core.kernels import force
from tests.support.networks import SMALL, TIED, WIDE, assert_proven, networks


def solve(instance, **options):
    lines = []
    return min_cost_flow(**instance._asdict(), **options, log=lines.append), lines


@pytest.mark.parametrize(("arcs", "pivots"), [(100_000, 10), (250_000, 2000)])
def test_a_wide_face_is_rounded_with_few_pivots(arcs, pivots, monkeypatch):
    monkeypatch.setattr("solver_core.reduction.method.FEW_ARCS", 10**9)
    instance = APPLICATIONS["flat_plan"](0, arcs)
    solution, _ = solve(instance, method="ipm")
    assert solution.objective == instance.supply.max()
    assert solution.stats.ipm_iterations <= 6 and solution.stats.simplex_pivots < pivots


def test_hubs_do_not_slow_the_laplacian_solves():
    _, lines = solve(APPLICATIONS["tracking"](0, 100_000), method="ipm")
    steps = [int(line.split()[5]) for line in lines if "CG steps" in line]
    assert steps and max(steps) < 25


def test_a_tree_factor_does_not_hide_the_errors_between_tight_clusters():
    solution, lines = solve(APPLICATIONS["rmf"](0, 100_000))
    assert solution.stats.ipm_iterations < 20 and not any("stalled" in line for line in lines)


WINNERS = {"evacuation": "simplex", "tracking": "shortest paths", "rmf": "ipm", "torus": "ipm"}


@pytest.mark.parametrize("family", WINNERS)
def test_the_race_has_the_same_winner_and_answer_at_any_thread_count(family):
    instance = Case(family, 100_000).make()
    (one, log), (two, other_log) = (solve(instance, threads=threads) for threads in (1, 2))
    assert log == other_log and replace(one.stats, seconds={}) == replace(two.stats, seconds={})
    assert (one.flow == two.flow).all() and (one.potential == two.potential).all()
    assert one.stats.found_by == WINNERS[family] and one.stats.ipm_iterations
    assert f"The answer was found by: {WINNERS[family]}" in log


@pytest.mark.parametrize("threads", [1, 2])
def test_an_iteration_that_is_counted_was_begun(threads):
    with patch.object(Iterate, "linearize", autospec=True, side_effect=Iterate.linearize) as begun:
        solution, _ = solve(make("transport", 30_000), threads=threads)
    assert solution.stats.found_by == "simplex"
    assert begun.call_count >= solution.stats.ipm_iterations == 1


def test_a_simplex_that_is_far_behind_gives_up_its_core():
    instance = make("torus", 100_000)
    raced, alone = (solve(instance, method=method)[0].stats for method in ("auto", "simplex"))
    assert raced.simplex_pivots < alone.simplex_pivots / 2


@pytest.mark.parametrize("family", ["evacuation", "transport"])
def test_the_ipm_alone_goes_to_the_end_of_its_path(family):
    solution, lines = solve(Case(family, 50_000).make(), method="ipm")
    assert solution.stats.found_by == "ipm" and solution.stats.ipm_iterations > 5
    assert sum(line.startswith("Simplex") for line in lines) == 1


def test_a_small_network_goes_through_the_ipm():
    solution, lines = solve(make("transport", 5000))
    assert solution.stats.found_by == "ipm" and not any("races" in line for line in lines)


@given(networks(sizes=(SMALL, TIED, WIDE)) | networks(max_nodes=30, max_arcs=90), st.data())
def test_the_race_proves_any_network_whoever_wins(arrays, data):
    head_start, pace = data.draw(st.integers(0, 300)), data.draw(st.sampled_from([1e-9, 1e-3, 3]))
    with patch.multiple(settings, SMALL=0, HEAD_START=head_start, PACE=pace):
        one, two = (min_cost_flow(*arrays, threads=threads) for threads in (1, 2))
    assert_proven(arrays, two)
    assert one.stats.found_by == two.stats.found_by and np.array_equal(one.flow, two.flow)


def test_an_error_in_the_search_reaches_the_caller_and_leaves_no_thread():
    before = threading.active_count()
    with patch.object(Iterate, "advance", side_effect=MemoryError), pytest.raises(MemoryError):
        solve(make("torus", 100_000), threads=2)
    assert threading.active_count() == before


def close_pairs(seed, arcs):
    """Single units on a grid, each wanted one step from where it is, as in phase unwrapping."""
    grid = make("grid", arcs, seed)
    pairs = np.random.default_rng(seed).choice(grid.tail.size, 1000, replace=False)
    supply = 0 * grid.supply
    np.add.at(supply, grid.tail[pairs], 1)
    np.add.at(supply, grid.head[pairs], -1)
    return grid._replace(supply=supply, cost=100 + grid.cost % 100)


@pytest.mark.parametrize("family", [APPLICATIONS["tracking"], close_pairs])
def test_shortest_paths_finish_where_amounts_are_small(family):
    instance = family(0, 100_000)
    solution, _ = solve(instance)
    assert solution.stats.ipm_iterations == 1 and solution.stats.simplex_pivots == 0
    assert solution.stats.found_by == "shortest paths"
    assert solution.objective == min_cost_flow(**instance._asdict(), method="simplex").objective


def test_the_simplex_goes_on_from_where_the_shortest_paths_gave_way(monkeypatch):
    instance = close_pairs(0, 100_000)
    monkeypatch.setattr(settings, "HEAD_START", 1)
    raced, alone = (solve(instance, method=method)[0].stats for method in ("auto", "simplex"))
    assert raced.found_by == "simplex" and raced.repair_steps
    assert 0 < raced.simplex_pivots < alone.simplex_pivots / 2


@given(networks(sizes=(SMALL, TIED, WIDE)) | networks(max_nodes=30, max_arcs=90), st.booleans())
def test_shortest_paths_prove_any_network_that_they_are_given(arrays, compiled):
    with patch.multiple(settings, SMALL=0, UNITS=math.inf), force(compiled=compiled):
        first = min_cost_flow(*arrays)
        changed = arrays._replace(cost=arrays.cost[::-1])
        again = min_cost_flow(*changed, start=first)
    assert_proven(arrays, first)
    assert_proven(changed, again)


def test_a_dearer_assignment_is_mended_by_a_few_paths():
    instance = make("assignment", 100_000)
    first, _ = solve(instance)
    cost = instance.cost.copy()
    cost[np.flatnonzero(first.flow)[:10]] += 50
    stats = min_cost_flow(**instance._replace(cost=cost)._asdict(), start=first).stats
    assert stats.ipm_iterations == stats.simplex_pivots == 0 < stats.repair_steps <= 10


def test_a_start_may_have_potentials_beyond_int64():
    instance = make("assignment", 30_000)
    first, _ = solve(instance)
    high = Rationals(first.potential + 2**70)
    again = min_cost_flow(**instance._asdict(), start=replace(first, scaled_potential=high))
    assert again.objective == first.objective


def test_a_start_that_was_hard_to_find_gets_more_work(monkeypatch):
    monkeypatch.setattr(settings, "PASSES", 0)
    monkeypatch.setattr(settings, "BRIEF", 0)
    instance = make("torus", 50_000)
    first, _ = solve(instance)
    cost = instance.cost.copy()
    cost[np.flatnonzero(first.flow)[:10]] *= 2
    stats = min_cost_flow(**instance._replace(cost=cost)._asdict(), start=first).stats
    assert stats.ipm_iterations == 0 < stats.simplex_pivots


def test_a_try_that_fails_leaves_the_search_as_it_was(monkeypatch):
    instance = make("grid", 20_000)
    expected, _ = solve(instance, method="ipm")
    for name in ("NEAR_ITERATIONS", "BRIEF"):
        monkeypatch.setattr(settings, name, 1e-9)
    solution, lines = solve(instance)
    assert sum("not yet optimal" in line for line in lines) == 1
    assert solution.stats.ipm_iterations == expected.stats.ipm_iterations
    assert (solution.flow == expected.flow).all()


def test_the_answer_is_a_vertex_where_all_costs_tie():
    instance = make("grid", 5000)
    flow = solve(instance._replace(cost=0 * instance.cost))[0].flow
    assert np.count_nonzero((flow > 0) & (flow < instance.capacity)) < instance.supply.size
