"""The Locator, the Checker and MultiStep, on planted congestion."""

import copy
import functools

import numpy as np
import pytest

from benchmarks.locator_instances import (
    BlindLocator,
    central,
    congestion,
    context_for,
    distance_after_advance,
    disturb,
    newton_flow,
    planted,
)
from solver_core.locator.central_path import Slacks
from solver_core.locator.checker import Checker
from solver_core.locator.graph import Graph
from solver_core.locator.locator import Locator
from solver_core.locator.multi_step import multi_step
from tests.solver_core.locator import dense

pytestmark = pytest.mark.usefixtures("compiled")


@functools.cache
def _planted(seed):
    return planted(2000, seed, ("grid", "sparse", "torus", "assignment")[seed % 4])


def instance(seed, **changes):
    graph, point = _planted(seed)
    return context_for(graph, seed, **changes), copy.deepcopy(point)


def test_the_planted_arcs_are_congested_according_to_dense_algebra():
    context, point = instance(0)
    graph, g, resistance = context.graph, point.slacks.g, point.slacks.resistance
    potential = dense.pseudoinverse(dense.laplacian(graph, resistance)) @ graph.divergence(g)
    exact = graph.delta * np.abs(g * resistance - graph.difference(potential)) / resistance**0.5
    assert congestion(graph, point.slacks) == pytest.approx(exact, abs=1e-3)
    assert np.count_nonzero(exact >= context.parameters.epsilon) == 3


def test_solve_finds_the_congested_arcs_in_a_small_set_also_after_updates():
    found, present = np.zeros(3), np.zeros(3)
    for seed in range(36):
        context, point = instance(seed)
        graph, slacks = context.graph, point.slacks
        locator = Locator(context, slacks)
        for phase in range(3):
            if phase == 1:
                slacks = disturb(locator, graph, slacks, np.random.default_rng(seed))
            if phase == 2:
                arcs = np.arange(seed, graph.arcs, 100)
                slacks.lower[arcs] /= 3
                locator.batch_update(arcs, slacks)
            congested = np.flatnonzero(congestion(graph, slacks) >= context.parameters.epsilon)
            located = locator.solve()
            assert len(located) <= graph.arcs / 10
            found[phase] += np.isin(congested, located).sum()
            present[phase] += len(congested)
    assert present.min() >= 60
    assert (found / present).min() >= 0.95


@pytest.mark.parametrize("seed", [2, 5, 8])
def test_updates_alone_make_congestion_vanish_and_appear(seed):
    context, point = instance(seed)
    graph, tight = context.graph, point.slacks
    drains = np.argsort(-congestion(graph, tight))[:3]
    tight.lower[drains] = tight.upper[drains] = tight.lower[drains] * 2**0.5  # g = 0
    loose = tight.copy()
    loose.lower[drains] *= 6
    loose.upper[drains] *= 6
    assert congestion(graph, loose)[drains].max() < 0.08
    for before, after, expected in ((tight, loose, 0), (loose, tight, 3)):
        locator = Locator(context, before)
        assert np.isin(drains, locator.solve()).sum() == 3 - expected
        for arc in drains.tolist():
            locator.update(arc, after)
        assert np.isin(drains, locator.solve()).sum() == expected
        assert locator.expired  # the resistances changed 36-fold


@pytest.mark.parametrize("family", ["grid", "torus"])
def test_an_ordinary_network_has_nothing_to_locate(family):
    graph, point = central(family, 2000)
    assert congestion(graph, point.slacks).max() < 4 * graph.delta
    assert len(Locator(context_for(graph), point.slacks).solve()) <= 3


@pytest.mark.parametrize("seed", range(6))
def test_check_estimates_the_flow_to_within_epsilon_also_after_updates(seed):
    context, point = instance(seed)
    graph, slacks, epsilon = context.graph, point.slacks, context.parameters.epsilon
    checker = Checker(context, slacks)
    drains = np.argsort(-congestion(graph, slacks))[:3]
    arcs = np.concatenate([drains, np.arange(0, graph.arcs, 200)])
    for update in (checker.update, checker.temporary_update):
        slacks.lower[drains] /= 1.3
        for arc in drains.tolist():
            update(arc, slacks)
        flow = checker.check(arcs)
        error = (flow - newton_flow(graph, slacks)[arcs]) * np.sqrt(slacks.resistance[arcs])
        assert np.abs(error).max() < epsilon / 2
        assert flow[:3].all() and not flow[3:].any()
    assert context.work.confirmed_arcs == 6


def test_neither_checks_nor_rolled_back_updates_leave_a_trace():
    context, point = instance(0)
    checker, slacks = Checker(context, point.slacks), point.slacks
    drains = np.argsort(-congestion(context.graph, slacks))[:3]
    expected = checker.check(drains)
    checker.check(np.arange(50))
    changed = Slacks(slacks.lower / 2, slacks.upper)
    for arc in [*drains.tolist(), 7, 7]:
        checker.temporary_update(arc, changed)
    assert not np.allclose(checker.check(drains), expected, rtol=0.05)
    with pytest.raises(RuntimeError, match="roll back"):
        checker.update(0, slacks)
    for _ in range(6):  # one more than there is to undo
        checker.rollback()
    assert np.array_equal(checker.check(drains), expected)
    assert np.array_equal(checker.slacks, slacks)


def test_the_locator_and_each_checker_have_their_own_randomness():
    context, point = instance(0)
    structures = [make(context, point.slacks) for make in (Locator, Checker, Checker)]
    assert len({tuple(each.schur.terminals.vertices) for each in structures}) == 3


def test_multi_step_ends_nearer_the_path_than_with_a_locator_that_finds_nothing():
    gains = []
    for seed in range(12):
        context, point = instance(seed)
        blind = distance_after_advance(context, instance(seed)[1], BlindLocator(point.slacks), [])
        structures = Locator(context, point.slacks), [Checker(context, point.slacks)]
        gains.append(np.log(distance_after_advance(context, point, *structures)) / np.log(blind))
    assert max(gains) < 0.9
    assert np.mean(gains) < 0.6


def test_multi_step_recenters_and_leaves_the_stored_slacks_as_they_were():
    context, point = instance(1)
    before, locator = point.slacks.copy(), Locator(context, point.slacks)
    checkers = [Checker(context, before) for _ in range(2)]
    multi_step(context, point, locator, checkers)
    assert point.mu == pytest.approx((1 + 2 * context.graph.delta) ** -4)
    gradient = point.reduced_cost / point.mu + 1 / point.slacks.upper - 1 / point.slacks.lower
    assert np.abs(gradient / np.sqrt(point.slacks.resistance)).max() < 0.02
    assert context.work.confirmed_arcs >= 3
    for structure in (locator, *checkers):
        assert np.array_equal(structure.slacks, before)
        assert structure.schur.resistance == pytest.approx(before.resistance, rel=1e-12)


def local_work(monkeypatch, arcs, beta):
    """The mean counted work of Solve, Update and Check, with whole-graph operations forbidden."""
    graph, resistance = dense.random_graph(0, arcs // 4, arcs, decades=1)
    context = context_for(graph, beta=beta, epsilon=0.3, walks=4, fresh_walks=8, repetitions=5)
    slacks = Slacks(resistance**-0.5, 2 * resistance**-0.5)
    locator, checker, work = Locator(context, slacks), Checker(context, slacks), context.work
    make_solver, graph_solves = type(context).solver, work.graph_solves

    def small_solver(self, nodes, *system):
        assert nodes <= 2 * beta * arcs + 80
        return make_solver(self, nodes, *system)

    operations = {
        "solve": lambda arc: locator.solve(),
        "check": lambda arc: checker.check(np.array([arc])),
        "update": lambda arc: (locator.update(arc, slacks), checker.update(arc, slacks)),
    }
    result = {}
    with monkeypatch.context() as patch:
        patch.setattr(type(context), "solver", small_solver)
        patch.delattr(Graph, "divergence")
        patch.delattr(Graph, "difference")
        for name, operation in operations.items():
            before = work.local
            for arc in range(0, arcs, arcs // 32):
                operation(arc)
            result[name] = (work.local - before) / 32
    assert work.graph_solves == graph_solves
    return result


def test_the_work_between_rebuilds_follows_the_terminals_and_not_the_graph(monkeypatch):
    small = local_work(monkeypatch, 3200, beta=0.04)
    same_share = local_work(monkeypatch, 25_600, beta=0.04)
    assert 0 < same_share["update"] < 2 * small["update"]
    fewer_terminals = local_work(monkeypatch, 25_600, beta=0.01)
    assert 0 < fewer_terminals["solve"] < same_share["solve"] / 2.5
    assert 0 < fewer_terminals["check"] < same_share["check"] / 2
