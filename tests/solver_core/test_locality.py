import numpy as np
import pytest

from benchmarks.families import make
from solver_core import min_cost_flow
from solver_core.ipm.locality import renumbered
from solver_core.problem import BoxProblem, Point


def shuffled(instance):
    new = np.random.default_rng(0).permutation(instance.supply.size)
    supply = instance.supply[np.argsort(new)]
    return instance._replace(tail=new[instance.tail], head=new[instance.head], supply=supply)


def box(instance):
    tail, head, capacity, cost, supply = instance
    return BoxProblem(
        tail.astype(np.int32), head.astype(np.int32), 1.0 * cost, 1.0 * capacity, supply
    )


def test_a_shuffled_grid_is_put_in_order_and_has_the_same_optimum():
    grid = make("grid", 210_000)
    local = renumbered(box(shuffled(grid))).problem
    assert abs(local.tail - local.head).max() < 3 * local.nodes**0.5
    solution = min_cost_flow(**shuffled(grid)._asdict())
    assert solution.objective == min_cost_flow(**grid._asdict()).objective
    assert solution.stats.repair_steps < local.nodes / 1000


def test_a_huge_expander_has_its_arcs_grouped_and_restored():
    problem = box(make("assignment", 1_500_000))
    local = renumbered(problem)
    assert np.count_nonzero(np.diff(local.problem.head // 50_000)) < 10
    point = local.restore(Point(local.problem.cost, local.problem.supply))
    assert (point.flow == problem.cost).all() and (point.potential == problem.supply).all()


@pytest.mark.parametrize("family", ["grid", "sparse", "assignment"])
def test_ordered_graphs_and_smaller_expanders_are_left_alone(family):
    assert renumbered(box(make(family, 500_000))) is None
