"""The whole method."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import solver_core.ipm
from benchmarks import families
from benchmarks.locator_instances import box_problem, central, context_for
from solver_core import min_cost_flow
from solver_core.kernels import force
from solver_core.locator import Parameters, Work, approximate
from solver_core.locator.checker import Checker
from solver_core.locator.locator import Locator
from solver_core.locator.min_cost_flow import catch_up
from solver_core.run import Deadline, Run, TimeLimitReached
from tests.support.glpk import solve_exact
from tests.support.networks import SMALL, TIED, WIDE, Arrays, assert_proven, networks
from tests.support.programs import network_program

pytestmark = pytest.mark.usefixtures("compiled")


def family(name, arcs, cost_scale=1, flow_scale=1):
    tail, head, capacity, cost, supply = families.make(name, arcs)
    columns = (tail, head, cost * cost_scale, supply * flow_scale, capacity * flow_scale, 0 * tail)
    return Arrays(*(column.tolist() for column in columns))


def drained_paths(count):
    """Costly parallel paths that empty together, while a short-cut beside them fills up."""
    middle = list(range(2, count + 2))
    tail, head = [0] * count + middle + [0], middle + [1] * count + [1]
    cost, capacity = [1] * (2 * count) + [0], [10_000] * (2 * count) + [900 * count]
    supply = [1000 * count, -1000 * count] + [0] * count
    return Arrays(tail, head, cost, supply, capacity, [0] * len(tail))


@given(networks(sizes=(SMALL, TIED, SMALL, TIED, WIDE)), st.integers(0, 3))
def test_the_answer_is_that_of_the_exact_simplex(arrays, seed):
    solution = min_cost_flow(*arrays, method="locator", seed=seed)
    assert (solution.status, solution.objective) == solve_exact(network_program(*arrays))
    assert_proven(arrays, solution)


@pytest.mark.parametrize(
    "arrays",
    [
        *(
            pytest.param(family(name, 300), id=name)
            for name in families.FAMILIES
            if name != "planning"
        ),
        pytest.param(family("grid", 200, cost_scale=10**4, flow_scale=10**5), id="large numbers"),
    ],
)
def test_it_needs_neither_the_long_step_method_nor_much_repair(arrays, monkeypatch):
    monkeypatch.delattr(solver_core.ipm, "approximate")
    solution = min_cost_flow(*arrays, method="locator")
    assert solution.status == "optimal"
    assert_proven(arrays, solution)
    assert solution.stats.repair_steps <= len(arrays.supply) / 100 + 5
    assert solution.stats.ipm_iterations > 20


def test_congestion_on_the_way_is_located_and_counted():
    solution = min_cost_flow(*drained_paths(100), method="locator")
    assert solution.objective == 2 * 100 * 100
    assert solution.stats.located_arcs > 0


def test_a_run_uses_every_operation_and_reports_it():
    tail, head, cost, supply, capacity, _ = map(np.array, drained_paths(100))
    problem = box_problem(families.Instance(tail, head, capacity, cost, supply))
    lines, work = [], Work()
    run = Run(write=lines.append)
    approximate(problem, run, Parameters.for_size(problem.arcs, k=3, final_mu=10.0), work)
    assert work.multi_steps > 2 * work.rebuilds > 0
    assert min(vars(work).values()) > 0
    assert (run.stats.ipm_iterations, run.stats.located_arcs) == (
        work.newton_steps,
        work.confirmed_arcs,
    )
    assert len(lines) == work.rebuilds


def test_the_schedule_updates_a_few_stale_arcs_and_gives_up_on_many():
    graph, point = central("grid", 1000)
    context, slacks = context_for(graph), point.slacks
    locator, checker, work = Locator(context, slacks), Checker(context, slacks), context.work

    def drift(arcs, factor, batch):
        slacks.lower[arcs] /= factor
        slacks.upper[arcs] /= factor
        kept = catch_up(context.parameters, slacks, locator, [checker], batch)
        assert np.array_equal(locator.slacks, checker.slacks)
        return kept, work.updates, work.batch_updates, slacks.ratio(locator.slacks).max() > 1

    assert drift([1, 2], 3, batch=False) == (True, 2, 0, False)
    assert drift([3], 1.5, batch=False) == (True, 2, 0, True)
    assert drift([], 1, batch=True) == (True, 2, 1, False)
    assert drift([4], 5, batch=False) == (True, 3, 2, False)  # beyond alpha
    assert drift(np.arange(200), 3, batch=False) == (False, 3, 2, True)


def test_a_seed_gives_the_same_point_compiled_or_not():
    problem = box_problem(families.make("grid", 40))
    works = Work(), Work()
    expected = approximate(problem, Run(seed=1), work=works[0])
    with force(compiled=False):
        point = approximate(problem, Run(seed=1), work=works[1])
    assert all(map(np.array_equal, point, expected))
    assert works[0] == works[1]


def test_the_time_limit_stops_it_partway(monkeypatch):
    checks = itertools.count()

    def check(deadline):
        if next(checks) == 3000:
            raise TimeLimitReached

    monkeypatch.setattr(Deadline, "check", check)
    solution = min_cost_flow(*family("grid", 400), method="locator")
    assert solution.status == "stopped"
    assert solution.stats.ipm_iterations > 0
