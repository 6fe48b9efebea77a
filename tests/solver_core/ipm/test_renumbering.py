from functools import partial

import numpy as np
import pytest

from benchmarks.families import join, make
from solver_core import min_cost_flow
from solver_core.ipm.renumbering import grouped_arcs, renumbered
from solver_core.kernels import force
from solver_core.laplacian.graph import Arcs, Graph
from solver_core.problem import BoxProblem, Point

by_ipm = partial(min_cost_flow, method="ipm")


@pytest.fixture(autouse=True)
def compiled():
    with force(compiled=True):
        yield


def shuffled(instance):
    new = np.random.default_rng(0).permutation(instance.supply.size)
    supply = instance.supply[np.argsort(new)]
    return instance._replace(tail=new[instance.tail], head=new[instance.head], supply=supply)


def box(instance):
    tail, head, capacity, cost, supply = instance
    return BoxProblem(
        tail.astype(np.int32), head.astype(np.int32), 1.0 * cost, 1.0 * capacity, supply
    )


def tears(problem):
    arcs = Arcs(problem.tail.view(np.uint32), problem.head.view(np.uint32), problem.capacity)
    return Graph(arcs, np.zeros(problem.nodes)).torn


def test_a_shuffled_grid_is_put_in_order_and_has_the_same_optimum():
    grid = make("grid", 210_000)
    local = renumbered(box(shuffled(grid))).problem
    assert abs(local.tail - local.head).max() < 3 * local.nodes**0.5
    solution = by_ipm(**shuffled(grid)._asdict())
    assert solution.objective == by_ipm(**grid._asdict()).objective
    assert solution.stats.simplex_pivots < local.nodes / 20


@pytest.mark.parametrize("family", ["grid", "torus", "planning"])
def test_a_long_network_can_be_torn_once_it_is_in_order(family):
    instance = shuffled(make(family, 1_500_000))
    problem = box(join(instance.supply, instance[:4]))
    assert not tears(problem)
    assert tears(renumbered(problem).problem)


def test_flows_and_potentials_return_to_their_places():
    problem = box(make("planning", 1_500_000))
    local = renumbered(problem)
    point = Point(local.old_flow(local.problem.cost), local.problem.supply[local.new_node])
    assert (point.flow == problem.cost).all() and (point.potential == problem.supply).all()
    assert (local.problem.tail == local.new_node[problem.tail[local.old_arc]]).all()


def test_a_huge_expander_has_its_arcs_grouped_by_head():
    problem = box(make("assignment", 1_500_000))
    arcs = grouped_arcs(problem)
    assert (np.sort(arcs) == np.arange(problem.arcs)).all()
    assert np.count_nonzero(np.diff(problem.head[arcs] >> 17)) == 1
    assert by_ipm(**make("assignment", 1_500_000)._asdict()).stats.simplex_pivots < 50_000


@pytest.mark.parametrize(("family", "arcs"), [("grid", 50_000), ("sparse", 500_000)])
def test_small_networks_and_expanders_keep_their_numbers(family, arcs):
    assert renumbered(box(make(family, arcs))) is None
