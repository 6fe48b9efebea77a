import copy

import numpy as np
import pytest

from benchmarks import families
from benchmarks.locator_instances import box_problem, central, context_for, newton_flow
from solver_core.locator.central_path import initialize, newton_step, recenter
from tests.solver_core.locator import dense

pytestmark = pytest.mark.usefixtures("compiled")


def centrality_error(graph, point, cost):
    """The congestion of the step that would make the flow central, from the definition."""
    root = np.sqrt(point.slacks.resistance)
    gradient = (cost / point.mu + 1 / point.slacks.upper - 1 / point.slacks.lower) / root
    cuts = dense.incidence(graph) / root[:, None]
    return np.abs(gradient - cuts @ np.linalg.lstsq(cuts, gradient, rcond=None)[0]).max()


@pytest.mark.parametrize("family", ["sparse", "grid", "transport", "assignment"])
def test_initialize_gives_an_interior_flow_that_recenter_makes_central(family):
    problem = box_problem(families.make(family, 200))
    graph, point = initialize(problem)
    cost = point.reduced_cost.copy()
    assert np.array_equal(graph.divergence(point.slacks.lower), np.append(problem.supply, 0))
    assert np.array_equal(cost[: problem.arcs], problem.cost)
    assert cost[problem.arcs :].min() > np.sort(problem.cost)[1 - problem.nodes :].sum()

    context = context_for(graph)
    for _ in range(6):
        point.mu /= 5
        assert centrality_error(graph, point, cost) > 0.1
        recenter(context, point)
        assert centrality_error(graph, point, cost) < 0.02
        assert min(point.slacks.lower.min(), point.slacks.upper.min()) > 0
        assert graph.divergence(point.slacks.lower) == pytest.approx(point.supply, abs=0.5)
        assert point.reduced_cost == pytest.approx(cost - graph.difference(point.potential))


def test_the_newton_step_is_the_papers_formula():
    graph, point = central("grid", 200)
    context = context_for(graph)
    newton_step(context, point)
    newton_step(context, point)
    before = copy.deepcopy(point.slacks)
    g, resistance, incidence = before.g, before.resistance, dense.incidence(graph)
    potential = np.linalg.lstsq(dense.laplacian(graph, resistance), incidence.T @ g, rcond=None)[0]
    expected = graph.delta * (g - incidence @ potential / resistance)

    point.mu /= 1 + graph.delta
    newton_step(context, point)
    for step in (point.slacks.lower - before.lower, newton_flow(graph, before)):
        assert np.abs((step - expected) * np.sqrt(resistance)).max() < 0.01 * graph.delta


def test_recenter_restores_the_supplies_after_single_arcs_have_moved():
    graph, point = central("grid", 200)
    start = point.slacks.copy()
    arcs = np.arange(0, graph.arcs, 20)
    point.slacks.push(arcs, -start.lower[arcs] / 2)
    recenter(context_for(graph), point)
    assert point.slacks.ratio(start).max() < 1.03
