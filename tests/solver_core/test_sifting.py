"""Dense networks with long numbers, against the exact solve of all their arcs."""

import warnings

import numpy as np
import pytest

from solver_core import min_cost_flow, sifting
from solver_core.exact.rationals import Rationals
from tests.support.networks import Arrays, assert_proven

SIDE = 105


def transport(seed):
    rng, (tail, head) = np.random.default_rng(seed), np.divmod(np.arange(SIDE**2), SIDE)
    masses = rng.integers(1, 100, SIDE)
    supply, cost = np.r_[masses, -rng.permutation(masses)], (tail - head) ** 2 / 7
    return Arrays(tail, head + SIDE, cost, supply, None, None)


def one_arc(values, value):
    return np.where(np.arange(values.size) == SIDE - 1, value, values)


VARIANTS = {
    "noisy ties": lambda a: a,
    "negative": lambda a: a._replace(cost=a.cost - 100 / 3),
    "long masses": lambda a: a._replace(cost=a.head * a.tail % 17, supply=a.supply / 7),
    "shares": lambda a: a._replace(
        supply=a.supply / a.supply[:SIDE].sum() * one_arc(a.supply * 0 + 1, 1 + 1e-12)
    ),
    "capacities": lambda a: a._replace(capacity=np.full(a.tail.size, 10 / 3)),
    "too narrow": lambda a: a._replace(capacity=np.full(a.tail.size, 1 / 3)),
    "barely crossed": lambda a: a._replace(capacity=one_arc(a.tail * 0 + 99.0, -1e-30)),
    "an outlier hides all else": lambda a: a._replace(cost=one_arc(a.cost, 1e25)),
    "ties below the rough copy": lambda a: a._replace(cost=1 + a.cost * 1e-14),
    "a negative cycle": lambda a: a._replace(
        head=a.head - SIDE, cost=a.cost - 1 / 3, supply=0 * a.supply
    ),
}


@pytest.mark.parametrize("first", [3, 0.01], ids=["as set", "too few at first"])
@pytest.mark.parametrize("name", VARIANTS)
def test_the_answer_is_that_of_all_the_arcs(name, first, monkeypatch):
    arrays = VARIANTS[name](transport(0))
    monkeypatch.setattr(sifting, "_FIRST", first)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sifted = min_cost_flow(*arrays)
        monkeypatch.setattr("solver_core.graph.network.FEW_ARCS", 10**9)
        whole = min_cost_flow(*arrays)
    assert (sifted.status, sifted.objective) == (whole.status, whole.objective)
    assert sifted.adjustments == whole.adjustments
    if not sifted.adjustments:
        capacity = [None] * SIDE**2 if arrays.capacity is None else arrays.capacity
        full = arrays._replace(capacity=capacity, lower=0 * arrays.tail)
        assert_proven(Arrays(*(Rationals.of(v, infinity=1).exact() for v in full)), sifted)


def test_few_arcs_are_made_exact():
    lines = []
    min_cost_flow(*transport(1), log=lines.append)
    counts = [int(line.split()[1]) for line in lines if line.startswith("Sifting")]
    assert counts and max(counts) < SIDE**2 / 4


def test_a_bad_cost_is_still_named():
    arrays = transport(0)
    with pytest.raises(ValueError, match=rf"cost\[{SIDE - 1}\] is NaN"):
        min_cost_flow(*arrays._replace(cost=one_arc(arrays.cost, np.nan)))
