"""Programs on which HiGHS stumbles. Each is proven with little of the slow, exact work."""

import pickle
import sys
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mcf
import verification
from pyomo_mcf.solving.general import refinement
from pyomo_mcf.solving.presolve import schedule
from tests.support.models import solve


@pytest.fixture(autouse=True)
def few_exact_pivots(monkeypatch):
    monkeypatch.setattr(refinement, "MAX_WORK", 500_000)


def test_the_klee_minty_cube():
    m, n = pyo.ConcreteModel(), 50
    m.x, m.rows = pyo.Var(range(n), bounds=(0, None)), pyo.ConstraintList()
    for i in range(n):
        m.rows.add(sum(2 ** (i - j + 1) * m.x[j] for j in range(i)) + m.x[i] <= 5 ** (i + 1))
    m.gain = pyo.Objective(expr=sum(2 ** (n - 1 - j) * m.x[j] for j in m.x), sense=pyo.maximize)
    assert solve(m).certificate.objective == 5**n


@pytest.mark.parametrize("vast", [10**15, 10**30, 10**200])
def test_an_optimum_on_a_vast_bound_keeps_its_small_parts(vast):
    m, hours = pyo.ConcreteModel(), range(100)
    m.size, m.rows = pyo.Var(bounds=(0, vast)), pyo.ConstraintList()
    m.sun, m.gas, m.held = (pyo.Var(hours, bounds=(0, top)) for top in (vast, vast, 4))
    for t in hours:
        m.rows.add(m.sun[t] <= t % 2 * m.size)
        m.rows.add(m.sun[t] + m.gas[t] + Fraction(3, 4) * m.held[(t - 1) % 100] - m.held[t] == 10)
    m.rows.add(sum(m.gas[:]) + sum(m.held[:]) <= vast)
    m.cost = pyo.Objective(expr=sum(m.gas[:]) - m.size)
    assert solve(m).certificate.objective == 50 * 7 - vast


def test_a_polynomial_fit():
    m, points = pyo.ConcreteModel(), np.linspace(0.1, 1, 150).tolist()
    m.a, m.miss = pyo.Var(range(17)), pyo.Var(points, bounds=(0, None))
    m.total, m.rows = pyo.Objective(expr=sum(m.miss.values())), pyo.ConstraintList()
    for x in points:
        for sign in (-1, 1):
            m.rows.add(sign * (sum(x**j * m.a[j] for j in m.a) - float(np.cos(x))) <= m.miss[x])
    results = solve(m, tolerance=0)
    assert 0 < results.certificate.objective < 1e-13 and results.stats.exact_pivots < 40


def test_tail_probabilities_over_hundreds_of_powers_of_ten():
    """A queue that can be served at two rates, of which the faster is free."""
    m, states, rates = pyo.ConcreteModel(), 200, (50, 100)
    m.x, m.rows = pyo.Var(range(states), rates, bounds=(0, None)), pyo.ConstraintList()
    for s in range(1, states):
        m.rows.add(sum(m.x[s - 1, :]) == sum(rate * m.x[s, rate] for rate in rates))
    m.rows.add(sum(m.x.values()) == 1)
    m.length = pyo.Objective(expr=sum(s * m.x[s, rate] for s, rate in m.x))
    total = sum(Fraction(1, 100**s) for s in range(states))
    assert solve(m).exact(m.x[states - 1, 100]) == Fraction(1, 100 ** (states - 1)) / total


def test_ranges_of_dense_rows_that_all_bind():
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    matrix, cost = rng.integers(1, 50, (30, 60)), rng.integers(1, 99, 60).tolist()
    m.x, m.rows = pyo.Var(range(60), bounds=(0, None)), pyo.ConstraintList()
    m.price = pyo.Param(range(60), initialize=dict(enumerate(cost)), mutable=True, within=pyo.Any)
    for row, need in zip(matrix.tolist(), (matrix @ rng.integers(1, 9, 60)).tolist(), strict=True):
        m.rows.add(sum(a * m.x[j] for j, a in enumerate(row)) == need)
    m.cost = pyo.Objective(expr=sum(m.price[j] * m.x[j] for j in m.x))
    ranges = pyomo_mcf.sensitivity(m)
    j = next(j for j in m.x if ranges[m.x[j]].value and ranges[m.x[j]].high < 1000)
    for shift, stays in ((-1, True), (1, False)):
        m.price[j] = ranges[m.x[j]].high + Fraction(shift, 10**20)
        assert (solve(m).exact(m.x[j]) == ranges[m.x[j]].value) == stays


def decay(hours, keep):
    m = pyo.ConcreteModel()
    m.level, m.rows = pyo.Var(range(hours), bounds=(0, None)), pyo.ConstraintList()
    for t in range(hours):
        m.rows.add(m.level[t] == (keep * m.level[t - 1] if t else 100))
    m.left = pyo.Objective(expr=m.level[hours - 1], sense=pyo.maximize)
    return m


def test_presolve_does_not_follow_a_long_decay_hour_by_hour(monkeypatch):
    passes, honest = [], schedule.forcing_rows
    monkeypatch.setattr(schedule, "forcing_rows", lambda p: passes.append(1) or honest(p))
    assert solve(decay(1600, 0.999)).certificate.objective == 100 * Fraction(999, 1000) ** 1599
    assert len(passes) < 10


def test_long_numbers_print_and_pickle(tmp_path):
    model, limit = decay(300, 0.9 ** (1 / 24)), sys.get_int_max_str_digits()
    results = solve(model, certificate=tmp_path / "proof.json")
    saved = verification.load(tmp_path / "proof.json")
    numbers = [results.certificate.objective, results.exact(model.left), saved.objective]
    for number in [
        *numbers,
        max(saved.primal, key=lambda x: x.q),
        verification.check(saved).objective,
    ]:
        assert len(str(number)) > 2 * 4300 and f"{number}" == repr(number) == str(numbers[0])
        assert pickle.loads(pickle.dumps(number)) == number
    assert sys.get_int_max_str_digits() == limit
