"""Models whose rows or columns are redundant but for the rounding of float coefficients."""

import warnings

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_mcf
from tests.support.models import assert_optimality_conditions, solve, with_suffixes


def shares(rng, *shape):
    values = rng.random(shape)
    return (values / values.sum(axis=-1, keepdims=True)).tolist()


def splitter(rng, least=0, hours=30):
    m, parts = pyo.ConcreteModel(), shares(rng, hours, 3)
    m.whole = pyo.Var(range(hours), bounds=(least, 6))
    m.part = pyo.Var(range(hours), range(3), bounds=(0, 9))
    m.share = pyo.Constraint(
        range(hours), range(3), rule=lambda m, t, k: m.part[t, k] == parts[t][k] * m.whole[t]
    )
    m.total = pyo.Constraint(range(hours), rule=lambda m, t: sum(m.part[t, :]) == m.whole[t])
    m.goal = pyo.Objective(expr=sum(m.whole.values()), sense=pyo.maximize)
    return m


def splitter_that_must_run(rng):
    return splitter(rng, least=1)


def blend(rng, kinds=12):
    m, content = pyo.ConcreteModel(), shares(rng, kinds, 4)
    m.x, m.y = pyo.Var(range(kinds), bounds=(0, None)), pyo.Var(range(4), bounds=(20, 30))
    m.content = pyo.Constraint(
        range(4), rule=lambda m, j: sum(content[i][j] * m.x[i] for i in m.x) == m.y[j]
    )
    m.total = pyo.Constraint(expr=sum(m.x.values()) == sum(m.y.values()))
    m.goal = pyo.Objective(expr=sum(float(rng.random()) * x for x in m.x.values()))
    return m


def markov_chain(rng, states=5):
    m, chance = pyo.ConcreteModel(), shares(rng, states, states)
    m.x = pyo.Var(range(states), bounds=(0, None))
    m.steady = pyo.Constraint(
        range(states), rule=lambda m, j: m.x[j] == sum(chance[i][j] * m.x[i] for i in m.x)
    )
    m.total = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.goal = pyo.Objective(expr=m.x[0])
    return m


def power_flow_with_no_reference_bus(rng, buses=8):
    m, laplacian = pyo.ConcreteModel(), np.zeros((buses, buses))
    m.angle, m.make = pyo.Var(range(buses)), pyo.Var(range(buses), bounds=(0, 30))
    m.rows = pyo.ConstraintList()
    for i, j in [(k, (k + step) % buses) for k in range(buses) for step in (1, 3)]:
        line = float(1 / rng.uniform(0.01, 0.2))
        laplacian[[i, j, i, j], [i, j, j, i]] += [line, line, -line, -line]
        m.rows.add((-4, line * (m.angle[i] - m.angle[j]), 4))
    for i, row in enumerate(laplacian.tolist()):
        m.rows.add(
            m.make[i] - sum(b * m.angle[j] for j, b in enumerate(row) if b) == int(rng.integers(9))
        )
    m.goal = pyo.Objective(expr=sum(int(rng.integers(10, 50)) * x for x in m.make.values()))
    return m


def exchange_and_back(rng):
    m, rate = pyo.ConcreteModel(), float(rng.uniform(0.5, 2))
    m.sold, m.held, m.kept = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.there = pyo.Constraint(expr=m.held == rate * m.sold)
    m.back = pyo.Constraint(expr=m.kept + m.sold == 100 + m.held * (1 / rate))
    m.goal = pyo.Objective(expr=m.kept, sense=pyo.maximize)
    return m


def converter_at_its_limit(rng):
    m, divisor = pyo.ConcreteModel(), int(rng.choice([3, 7, 9, 11]))
    m.fuel, m.power = pyo.Var(bounds=(0, divisor)), pyo.Var(bounds=(1, None))
    m.convert = pyo.Constraint(expr=m.power == m.fuel / divisor)
    m.goal = pyo.Objective(expr=m.fuel)
    return m


MODELS = [
    splitter,
    splitter_that_must_run,
    blend,
    markov_chain,
    power_flow_with_no_reference_bus,
    exchange_and_back,
    converter_at_its_limit,
]


@pytest.mark.parametrize("build", MODELS)
def test_the_answer_is_the_one_that_was_meant(build):
    moved = 0
    for seed in range(6):
        model, peer = (build(np.random.default_rng(seed)) for _ in range(2))
        pyo.SolverFactory("appsi_highs").solve(peer)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            certificate = solve(with_suffixes(model)).certificate
        assert not [each for each in caught if "hinges" in str(each.message)]
        assert float(pyomo_mcf.check(model, certificate).objective) == pytest.approx(
            pyo.value(peer.goal)
        )
        assert_optimality_conditions(model)
        for move in certificate.adjustments:
            assert (
                abs(move.value / getattr(certificate.problem, move.field)[move.index] - 1) < 1e-13
            )
        moved += bool(certificate.adjustments)
    assert moved


@pytest.mark.parametrize(
    ("build", "status"),
    [
        (splitter, "optimal"),
        (markov_chain, "infeasible"),
        (power_flow_with_no_reference_bus, "optimal"),
    ],
)
def test_with_no_tolerance_the_literal_answer_comes_with_a_warning(build, status):
    with pytest.warns(UserWarning, match=rf"answer \({status}\) is exact, but it hinges"):
        assert not solve(build(np.random.default_rng(0)), tolerance=0).certificate.adjustments


def test_a_real_loss_is_not_taken_for_noise(recwarn):
    model = splitter_that_must_run(np.random.default_rng(0))
    model.total[3].set_value(sum(model.part[3, :]) == 0.999999 * model.whole[3])
    certificate = solve(model).certificate
    assert (certificate.status, certificate.adjustments) == ("infeasible", ())
