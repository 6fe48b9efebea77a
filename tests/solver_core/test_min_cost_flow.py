"""Named cases of the array interface: odd networks, odd numbers, and bad input."""

import json
import math
from collections import UserDict
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from solver_core import min_cost_flow
from tests.support.networks import Arrays, assert_proven
from tests.support.shared import require_cases


def network(supply, *arcs):
    """Each arc is (tail, head, lower, capacity, cost)."""
    tail, head, lower, capacity, cost = ([arc[i] for arc in arcs] for i in range(5))
    return Arrays(tail, head, cost, supply, capacity, lower)


CASES = {
    "empty": (network([]), 0),
    "no arcs": (network([0, 0]), 0),
    "no arcs for a supply": (network([1, -1]), "infeasible"),
    "lower bound": (network([0, 0], (0, 1, 2, 5, 3), (1, 0, 0, None, 1)), 8),
    "free arc backwards": (network([-4, 4], (0, 1, None, None, 3)), -12),
    "parallel": (network([5, -5], (0, 1, 0, 2, 1), (0, 1, 0, 2, 2), (0, 1, 0, 2, 3)), 9),
    "loops": (network([0], (0, 0, -1, 4, -2), (0, 0, -3, 4, 5), (0, 0, None, None, 0)), -23),
    "endless loop": (network([0], (0, 0, None, 4, 1)), "unbounded"),
    "zero capacity": (network([1, -1], (0, 1, 0, 0, -9), (0, 1, 0, 1, 2)), 2),
    "no interior": (network([3, 0, -3], (0, 1, 0, 3, 1), (1, 2, 0, 3, 1), (2, 1, 0, 9, 1)), 6),
    "disconnected": (network([1, -1, 2, -2, 0], (0, 1, 0, 9, 1), (2, 3, 0, 9, 5)), 11),
    "crossed bounds": (network([0, 0], (0, 1, 3, 2, 1), (1, 0, 0, 9, 1)), "infeasible"),
    "negative cycle": (network([0, 0], (0, 1, 0, None, -2), (1, 0, 0, None, 1)), "unbounded"),
    "1e20 binds": (network([0, 0], (0, 1, 0, 10**20, -2), (1, 0, 0, None, 1)), -(10**20)),
    "1e20 beside 3": (network([0, 0], (0, 1, -(10**20), 10**20, -2), (1, 0, 0, 3, 1)), -3),
    "5,000 digits": (network([10**5000, -(10**5000)], (0, 1, 0, None, 10**5000)), 10**10000),
}


@pytest.mark.parametrize("method", ["auto", "ipm", "simplex", "locator"])
@pytest.mark.parametrize("name", CASES)
def test_named_case(name, method):
    arrays, expected = CASES[name]
    solution = min_cost_flow(*arrays, method=method)
    assert_proven(arrays, solution)
    assert (solution.objective if solution.status == "optimal" else solution.status) == expected


@pytest.mark.parametrize("number", [Fraction, Decimal])
def test_faults_reported_in_other_solvers(number):
    for case in json.loads((require_cases() / "flows.json").read_text()):
        arcs = [
            (t, h, *(None if v == "inf" else number(v) for v in rest))
            for t, h, *rest in case["arcs"]
        ]
        solution = min_cost_flow(*network([number(b) for b in case["supply"]], *arcs))
        objective = case["objective"] and Fraction(case["objective"])
        assert (solution.status, solution.objective) == (case["status"], objective), case["name"]


def test_floats_mean_their_shortest_decimals():
    solution = min_cost_flow([0, 0], [1, 1], [1e30, 1e-6], [0.3, -0.3], [math.inf, 0.1])
    assert list(solution.flow) == [Fraction(1, 5), Fraction(1, 10)]
    assert solution.objective == 2 * 10**29 + Fraction(1, 10**7)


def test_a_thousand_denominators():
    count = 1000
    capacity = [Fraction(1, k) for k in range(1, count + 1)]
    cost = [Fraction(k, k + 1) for k in range(1, count + 1)]
    total = sum(capacity[:600])
    solution = min_cost_flow([0] * count, [1] * count, cost, [total, -total], capacity)
    assert list(solution.flow) == capacity[:600] + [0] * 400


def test_zero_cost_cycles_carry_no_idle_flow():
    solution = min_cost_flow([0, 1, 1, 2, 2, 3], [1, 0, 2, 1, 3, 1], [0] * 6, [7, 0, -7, 0])
    assert list(solution.flow) == [7, 0, 7, 0, 0, 0]


def test_the_cut_is_the_smallest_piece_at_hand():
    # Nodes 3 and 4 need 8 and can get 5. The other side of that cut has three nodes.
    arcs = [(0, 1, 0, 99, 1), (1, 2, 0, 99, 1), (2, 3, 0, 3, 1), (2, 4, 0, 2, 1)]
    arcs += [(3, 4, 0, 9, 1), (4, 3, 0, 9, 1), (1, 0, 0, 99, 1), (2, 1, 0, 99, 1)]
    solution = min_cost_flow(*network([8, 0, 0, -4, -4], *arcs))
    assert list(solution.cut) == [3, 4]


def test_inputs_are_left_alone_and_may_be_read_only():
    arrays = [np.array(values) for values in CASES["parallel"][0]]
    for array in arrays:
        array.flags.writeable = False
    assert min_cost_flow(*arrays).objective == 9


def test_any_ordered_iterable_will_do():
    assert min_cost_flow(*map(iter, CASES["parallel"][0])).objective == 9


GOOD = {"tail": [0, 1], "head": [1, 2], "cost": [1, 1], "supply": [1, 0, -1]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [1, math.nan]}, r"cost\[1\] is NaN"),
        ({"cost": np.array([-math.inf, 1])}, r"cost\[0\] is -inf"),
        ({"cost": [1, None]}, r"cost\[1\] is None, which is not a number"),
        ({"cost": [1, "2"]}, r"cost\[1\] is '2', which is not a number"),
        ({"cost": [1, Decimal("1e999999999")]}, r"cost\[1\] has an exponent beyond"),
        ({"cost": [1]}, "cost has 1 entries, but tail has 2"),
        ({"cost": np.ones((2, 1))}, "cost must have one dimension"),
        ({"cost": {0: 1, 1: 1}}, "cost must be a sequence or an array, not dict"),
        ({"cost": UserDict({0: 1, 1: 1})}, "cost must be a sequence or an array, not UserDict"),
        ({"cost": {1, 2}}, "cost must be a sequence or an array, not set"),
        ({"cost": np.ones(2, "m8[s]")}, "cost holds timedelta64"),
        ({"tail": [0, 10**5000]}, r"tail\[1\] is huge"),
        ({"log": True}, "log must be a function"),
        ({"cost": np.ma.array([1, 2], mask=[0, 1])}, r"cost\[1\] is masked"),
        ({"supply": [1, math.inf, -1]}, r"supply\[1\] is inf"),
        ({"capacity": [1, -math.inf]}, r"capacity\[1\] is -inf"),
        ({"lower": [math.inf, 0]}, r"lower\[0\] is inf"),
        ({"head": [1, 3]}, r"head\[1\] is 3, but supply has 3 entries"),
        ({"tail": [-1, 1]}, r"tail\[0\] is -1"),
        ({"tail": [0, 0.5]}, r"tail\[1\] is 1/2"),
        ({"method": "dual"}, "method must be 'auto' or 'ipm' or 'simplex' or 'locator'"),
        ({"threads": 0}, "threads must be"),
        ({"seed": 1.5}, "seed must be"),
        ({"tolerance": math.nan}, "tolerance must be"),
        ({"timelimit": -1}, "timelimit must be"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        min_cost_flow(**{**GOOD, **change})
