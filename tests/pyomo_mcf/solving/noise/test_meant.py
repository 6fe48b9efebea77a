"""Models whose rows or columns are redundant but for the rounding of float coefficients."""

import math
import warnings
from fractions import Fraction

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


def meant(model, **options):
    """The checked optimum. Any warning but that of the moves is an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "fastmcf moved")
        certificate = solve(model, **options).certificate
        return float(pyomo_mcf.check(model, certificate).objective), certificate.adjustments


def one_order_for_all_scenarios(penalty=100, limit=None, chance=1 / 3):
    m, scenarios = pyo.ConcreteModel(), range(3)
    m.order, m.spot, m.short = (pyo.Var(scenarios, bounds=(0, top)) for top in (limit, 200, limit))
    m.same = pyo.Constraint(scenarios, rule=lambda m, s: m.order[s] == chance * sum(m.order[:]))
    m.need = pyo.Constraint(
        scenarios, rule=lambda m, s: m.order[s] + m.spot[s] + m.short[s] >= 60 + 40 * s
    )
    m.goal = pyo.Objective(
        expr=2 * sum(m.order[:]) + 5 * sum(m.spot[:]) + penalty * sum(m.short[:])
    )
    return m


@pytest.mark.parametrize("limit", [None, 1e9, 1e30])
@pytest.mark.parametrize("penalty", [100, 1e7, 1e12, 1e25])
def test_no_unused_cost_or_bound_changes_the_outcome(penalty, limit):
    objective, moves = meant(one_order_for_all_scenarios(penalty, limit))
    assert objective == pytest.approx(800)
    assert [move.field for move in moves] == ["coefficient"]


def test_an_exact_type_never_moves():
    model = one_order_for_all_scenarios(chance=Fraction(str(1 / 3)))
    assert meant(model) == (1500, ())


@pytest.mark.parametrize("last", range(1, 12))
def test_shares_as_inequalities(last):
    m, weights = pyo.ConcreteModel(), [1, 1, last]
    m.total, m.part = pyo.Var(bounds=(0, 100)), pyo.Var(range(3), bounds=(0, None))
    m.share = pyo.Constraint(
        range(3), rule=lambda m, k: m.part[k] >= weights[k] / sum(weights) * m.total
    )
    m.whole = pyo.Constraint(expr=sum(m.part[:]) == m.total)
    m.goal = pyo.Objective(expr=m.total, sense=pyo.maximize)
    assert meant(m)[0] == pytest.approx(100)


def two_oils(excess):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, 100))
    m.sulphur = pyo.Constraint(expr=excess * m.x[0] <= 0)
    m.total = pyo.Constraint(expr=m.x[0] + m.x[1] == 100)
    m.goal = pyo.Objective(expr=m.x[0] + 5 * m.x[1])
    return m


@pytest.mark.parametrize("residue", [0.1 + 0.2 - 0.3, math.cos(math.pi / 2)])
def test_a_residue_is_zero(residue):
    objective, moves = meant(two_oils(residue))
    assert (objective, [move.value for move in moves]) == (100, [0])


@pytest.mark.parametrize("small", [1.25e-13, 1e-6 / 3])
def test_a_small_number_is_no_residue(small):
    assert meant(two_oils(small)) == (500, ())


def test_a_conversion_of_units_is_no_residue():
    m = pyo.ConcreteModel()
    m.joules, m.bought = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.most = pyo.Constraint(expr=m.joules + m.bought <= 36 * 10**15)
    m.terawatt_hours = pyo.Constraint(expr=m.joules / 3.6e15 + m.bought >= 12)
    m.goal = pyo.Objective(expr=m.bought)
    assert meant(m) == (pytest.approx(2), ())


def test_many_moves_do_not_lengthen_each_other(tmp_path):
    model = splitter(np.random.default_rng(0), hours=400)
    for t in model.whole:
        model.whole[t].setub(1 + t / 7)
    objective, moves = meant(model, certificate=tmp_path / "proof.json")
    assert objective == pytest.approx(sum(min(x.ub, x.value) for x in model.whole.values()))
    assert len(moves) > 100 and min(x.value for x in model.whole.values()) == pytest.approx(1)
    assert (tmp_path / "proof.json").stat().st_size < 500_000


def test_the_routes_say_that_the_block_was_solved_again():
    with pytest.warns(UserWarning, match="fastmcf moved"):
        (block,) = solve(one_order_for_all_scenarios()).stats.blocks
    assert block["path"] == "general" and "last digits" in block["reason"]


def test_noise_beyond_the_tolerance_draws_a_warning():
    model = one_order_for_all_scenarios(chance=0.33333333333)
    with pytest.warns(UserWarning, match="hinges on the last digits"):
        assert solve(model, tolerance=1e-13).certificate.objective == 1500
    assert meant(model)[0] == pytest.approx(800)


def test_ranges_are_those_of_the_adjusted_model():
    model = one_order_for_all_scenarios()
    found = pyomo_mcf.sensitivity(model)[model.order[0]]
    # All three orders rise together, at 6 a unit. That saves 5 above 100, and 10 below it.
    assert (float(found.low), float(found.high)) == pytest.approx((1, 6))
