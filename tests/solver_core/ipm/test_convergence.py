"""The IPM, not the simplex, does the solving on networks of some size."""

from functools import partial

import numpy as np
import pytest

from benchmarks.families import FAMILIES, make
from benchmarks.speed.cases import Case
from solver_core import min_cost_flow
from solver_core.exact.rationals import Rationals
from solver_core.ipm.central_path import worth_waiting
from solver_core.ipm.path import _shows_infeasible
from solver_core.problem import BoxProblem
from tests.support.networks import Arrays, assert_proven

by_ipm = partial(min_cost_flow, method="ipm")
ARCS = 20_000
rng = np.random.default_rng


def family(name, arcs=ARCS):
    tail, head, capacity, cost, supply = make(name, arcs, seed=3)
    return Arrays(tail, head, cost, supply, capacity, np.zeros_like(cost))


def dense(cost):
    tail, head = np.divmod(np.arange(150**2), 150)
    unlimited = [None] * tail.size
    return Arrays(tail, head + 150, cost(tail, head), np.repeat([1, -1], 150), unlimited, 0 * tail)


def uncapacitated(arrays):
    return arrays._replace(capacity=[None] * arrays.tail.size)


def to_every_node(arrays):
    nodes = arrays.supply.size
    return uncapacitated(arrays)._replace(supply=np.r_[nodes - 1, np.full(nodes - 1, -1)])


def big_m(arrays):
    huge = rng(0).random(arrays.tail.size) < 0.5
    return arrays._replace(cost=arrays.cost - 2000, capacity=np.where(huge, 10**9, arrays.capacity))


VARIANTS = {
    "as made": lambda a: a,
    "float costs": lambda a: a._replace(cost=a.cost * rng(0).uniform(0.9, 1, a.cost.size)),
    "noisy tenths": lambda a: a._replace(cost=a.cost % 30 * 0.1),
    "no costs": lambda a: a._replace(cost=0 * a.cost),
    "negative costs": lambda a: a._replace(cost=a.cost - int(a.cost.mean())),
    "wide amounts": lambda a: a._replace(
        supply=a.supply.astype(object) * (10**25 + 7),
        capacity=a.capacity.astype(object) * (10**25 + 7) + rng(0).integers(0, 10**18, a.cost.size),
    ),
}
NETWORKS = {
    **{
        f"{name}, {label}": lambda name=name, vary=vary: vary(family(name))
        for name in FAMILIES
        for label, vary in VARIANTS.items()
    },
    "big M on half the arcs": lambda: big_m(family("grid")),
    "shortest path tree": lambda: to_every_node(family("grid")),
    "dense, all tied": lambda: dense(lambda tail, head: 0 * tail + 1),
    "dense, products": lambda: dense(lambda tail, head: tail * head),
    "dense, offsets": lambda: dense(lambda t, h: rng(0).integers(0, 999, t.size) + 50 * t + 70 * h),
}


def solve_and_check(arrays, **options):
    solution = by_ipm(*arrays, **options)
    exact = (Rationals.of(values, infinity=1).exact().tolist() for values in arrays)
    assert_proven(Arrays(*exact), solution)
    return solution


@pytest.mark.parametrize("name", NETWORKS)
def test_converges(name):
    arrays = NETWORKS[name]()
    solution = solve_and_check(arrays)
    assert solution.status == "optimal"
    assert 0 < solution.stats.ipm_iterations < 90
    assert solution.stats.simplex_pivots <= len(arrays.supply) + 100


@pytest.mark.parametrize("name", ["grid", "torus", "assignment", "planning"])
def test_iterations_hardly_grow_with_size(name):
    small, large = (by_ipm(*family(name, arcs)).stats for arcs in (30_000, 600_000))
    assert large.ipm_iterations <= min(26, small.ipm_iterations + 8)
    assert large.simplex_pivots <= 10_000


@pytest.mark.parametrize("name", ["transport", "euclidean"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_large_dense_network_is_solved_on_its_screened_arcs(name, seed):
    lines = []
    solution = by_ipm(**Case(name, 10**6, seed).make()._asdict(), log=lines.append)
    assert solution.stats.ipm_iterations < 50 and solution.stats.simplex_pivots <= 200
    assert not any("stalled" in line for line in lines)


def test_round_off_in_wide_capacities_is_not_taken_for_a_cut():
    tail, head, _, supply, *_ = family("transport", 250_000)
    capacity = rng(0).integers(2**39, 2**40, tail.size).astype(float)
    problem = BoxProblem(tail, head, 0 * capacity, capacity, supply.astype(float))
    for seed in range(10):
        assert not _shows_infeasible(problem, rng(seed).random(supply.size))


def test_the_noise_in_shares_of_a_total_is_settled_on_a_small_network():
    arrays, lines = family("grid"), []
    total = int(arrays.supply.clip(0).sum())
    shares = arrays._replace(supply=arrays.supply / total, capacity=arrays.capacity / total)
    with pytest.warns(UserWarning, match="absorb noise"):
        solution = by_ipm(*shares, log=lines.append)
    assert float(solution.objective) == pytest.approx(by_ipm(*arrays).objective / total)
    first, *later = (int(line.split()[5]) for line in lines if line.startswith("Scaling"))
    assert later and max(later) < first / 20


def test_infeasibility_shows_in_the_potentials():
    arrays = family("grid")
    half = arrays.supply.size // 2
    solution = solve_and_check(arrays._replace(supply=np.repeat([60, -60], half)))
    assert solution.status == "infeasible"
    assert solution.stats.simplex_pivots < arrays.supply.size


def test_a_large_unbounded_network():
    arrays = uncapacitated(family("grid"))
    assert solve_and_check(arrays._replace(cost=arrays.cost - 300)).status == "unbounded"


@pytest.mark.parametrize("name", ["assignment", "torus"])
def test_the_answer_is_the_same_at_any_thread_count(name):
    arrays = family(name, 200_000)
    logs = [[], [], []]
    one, *more = (
        by_ipm(*arrays, threads=threads, log=log.append)
        for threads, log in zip((1, 2, 8), logs, strict=True)
    )
    assert logs[0] == logs[1] == logs[2]
    for other in more:
        assert (one.flow == other.flow).all() and (one.potential == other.potential).all()


@pytest.mark.parametrize(("gap", "patience"), [(1e-5, 2), (1e-2, 8), (1e4, 20)])
def test_a_larger_gap_gets_more_iterations_to_halve(gap, patience):
    assert worth_waiting([1.0] * patience, gap)
    assert not worth_waiting([1.0] * (patience + 1), gap)
    assert worth_waiting([1.0] * patience + [0.5], gap)
