"""Who does the work, on networks from the fields that use flows."""

import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.applications import APPLICATIONS
from benchmarks.families import make
from solver_core import min_cost_flow
from solver_core.exact import Rationals
from solver_core.handover import settings
from solver_core.kernels import force
from tests.support.networks import SMALL, TIED, WIDE, assert_proven, networks


def solve(instance):
    lines = []
    return min_cost_flow(**instance._asdict(), log=lines.append), lines


@pytest.mark.parametrize(("arcs", "pivots"), [(100_000, 10), (250_000, 2000)])
def test_a_wide_face_is_rounded_with_few_pivots(arcs, pivots, monkeypatch, search_to_the_end):
    monkeypatch.setattr("solver_core.reduction.method._FEW_ARCS", 10**9)
    instance = APPLICATIONS["flat_plan"](0, arcs)
    solution, _ = solve(instance)
    assert solution.objective == instance.supply.max()
    assert solution.stats.ipm_iterations <= 6 and solution.stats.simplex_pivots < pivots


def test_hubs_do_not_slow_the_laplacian_solves(search_to_the_end):
    _, lines = solve(APPLICATIONS["tracking"](0, 100_000))
    steps = [int(line.split()[5]) for line in lines if "CG steps" in line]
    assert steps and max(steps) < 25


def test_a_tree_factor_does_not_hide_the_errors_between_tight_clusters():
    solution, lines = solve(APPLICATIONS["rmf"](0, 100_000))
    assert solution.stats.ipm_iterations < 20 and not any("stalled" in line for line in lines)


@pytest.mark.parametrize(
    ("family", "least", "most"), [("evacuation", 1, 2), ("roads", 1, 2), ("rmf", 7, 12)]
)
def test_the_search_hands_over_early_only_where_pivots_are_cheap(family, least, most):
    solution, lines = solve(APPLICATIONS[family](0, 100_000))
    assert least <= solution.stats.ipm_iterations <= most
    assert lines[-1].startswith("Simplex: optimal")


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
    solution, lines = solve(instance)
    assert solution.stats.ipm_iterations == 1 and solution.stats.simplex_pivots == 0
    # The potentials of the search settle most of the 20,000 detections.
    assert lines[-1].startswith("Shortest paths: optimal") and solution.stats.repair_steps < 2000
    assert solution.objective == min_cost_flow(**instance._asdict(), method="simplex").objective


def test_shortest_paths_give_way_where_the_last_sources_would_be_dear():
    solution, lines = solve(make("assignment", 100_000))
    assert lines[2].startswith("Shortest paths: not yet") and solution.stats.ipm_iterations > 3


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
    monkeypatch.setattr(settings, "LEAST_WARM", 0)
    monkeypatch.setattr(settings, "BRIEF", 0)
    instance = make("torus", 50_000)
    first, _ = solve(instance)
    cost = instance.cost.copy()
    cost[np.flatnonzero(first.flow)[:10]] *= 2
    stats = min_cost_flow(**instance._replace(cost=cost)._asdict(), start=first).stats
    assert stats.ipm_iterations == 0 < stats.simplex_pivots


def test_potentials_that_mislead_the_simplex_are_dropped():
    torus = make("torus", 120_000)
    assert solve(torus._replace(cost=0 * torus.cost))[0].stats.simplex_pivots < 1000
    assert solve(APPLICATIONS["evacuation"](0, 100_000))[0].stats.simplex_pivots < 15_000


def test_a_simplex_is_dropped_for_dear_pivots_only_until_it_is_under_way(monkeypatch):
    _, lines = solve(make("torus", 100_000))
    assert sum("not yet optimal" in line for line in lines) <= 2
    monkeypatch.setattr(settings, "DEARER", 0)
    monkeypatch.setattr(settings, "SLOW", 1e7)
    assert solve(APPLICATIONS["roads"](0, 100_000))[0].stats.ipm_iterations <= 2


def test_tries_that_fail_leave_the_search_as_it_was(monkeypatch):
    instance = make("grid", 40_000)
    expected, _ = solve(instance)
    for name in ("NEAR_ITERATIONS", "BRIEF", "CHEAP", "SLOW"):
        monkeypatch.setattr(settings, name, 1e-3)
    monkeypatch.setattr(settings, "DEAR", 0)
    monkeypatch.setattr(settings, "DEARER", 0)
    monkeypatch.setattr(settings, "EASY", 0)
    solution, lines = solve(instance)
    assert sum("not yet optimal" in line for line in lines) == 2
    assert solution.objective == expected.objective


def test_the_answer_is_a_vertex_where_all_costs_tie():
    instance = make("grid", 5000)
    flow = solve(instance._replace(cost=0 * instance.cost))[0].flow
    assert np.count_nonzero((flow > 0) & (flow < instance.capacity)) < instance.supply.size
