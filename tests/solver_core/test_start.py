"""`start=`: the exact optimum from any earlier solution, and little work from a close one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.families import make
from solver_core import min_cost_flow
from solver_core.handover import settings
from solver_core.kernels import force
from tests.support.networks import SMALL, TIED, WIDE, Arrays, assert_proven, networks

ANY = networks(sizes=(SMALL, TIED, WIDE))


@given(
    ANY, ANY, st.sampled_from(["auto", "ipm", "simplex"]), st.sets(st.sampled_from(Arrays._fields))
)
def test_any_start_of_the_right_shape_gives_the_optimum(first, other, method, kept):
    """The other network's arcs are appended, and all numbers but the kept ones are reversed."""
    nodes = len(first.supply)
    other = other._replace(
        tail=[v % nodes for v in other.tail], head=[v % nodes for v in other.head], supply=[]
    )
    second = Arrays(*(a + b for a, b in zip(first, other, strict=True)))
    changed = {"cost", "supply"} - kept | ({"capacity", "lower"} if "lower" not in kept else set())
    second = second._replace(**{name: getattr(second, name)[::-1] for name in changed})
    with force(compiled=True):
        warm = min_cost_flow(*second, method, start=min_cost_flow(*first))
        cold = min_cost_flow(*second)
    assert_proven(second, warm)
    assert (warm.status, warm.objective) == (cold.status, cold.objective)


def changed(given, flow, name):
    values, used = given[name].copy(), np.flatnonzero(flow)[::997]
    if name == "supply":
        values[given["tail"][used[0]]] += 1
        values[given["head"][used[0]]] -= 1
    else:
        values[used] = values[used] * 1.5 if name == "cost" else flow[used] * 0.9
    return {**given, name: values}


@pytest.mark.parametrize("name", ["cost", "capacity", "supply"])
@pytest.mark.parametrize("noise", [0, 0.1], ids=["whole costs", "float costs"])
def test_a_small_change_takes_few_pivots_and_no_search(name, noise):
    given = make("grid", 20_000)._asdict()
    given["cost"] = given["cost"] + noise * np.random.default_rng(0).random(given["cost"].size)
    start = min_cost_flow(**given)
    before = start.flow.copy()
    given = changed(given, before, name)
    warm = min_cost_flow(**given, start=start)
    assert warm.objective == min_cost_flow(**given).objective
    assert warm.stats.ipm_iterations == 0 and warm.stats.simplex_pivots < 1000
    assert (start.scaled_flow.numerators == before).all()


def test_a_start_is_dropped_when_nothing_need_flow():
    given = make("grid", 5000)._asdict()
    start = min_cost_flow(**given)
    warm = min_cost_flow(**{**given, "supply": 0 * given["supply"]}, start=start)
    assert warm.objective == warm.stats.simplex_pivots == 0


def test_a_start_that_does_not_pay_gives_way_to_the_search(monkeypatch):
    monkeypatch.setattr(settings, "BRIEF", 0)
    given = make("torus", 20_000)._asdict()
    start = min_cost_flow(**{**given, "cost": given["cost"][::-1]})
    warm = min_cost_flow(**given, start=start)
    assert warm.objective == min_cost_flow(**given).objective and warm.stats.ipm_iterations


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([1], "start must be an earlier Solution, not list"),
        (min_cost_flow([0], [1], [1], [1, -1, 0]), "start has 3 nodes, but supply has 2 entries"),
        (min_cost_flow([0, 0], [1, 1], [1, 1], [1, -1]), "start has 2 arcs, but tail has only 1"),
    ],
)
def test_a_start_of_the_wrong_shape_is_named(start, message):
    with pytest.raises(ValueError, match=message):
        min_cost_flow([0], [1], [1], [1, -1], start=start)
