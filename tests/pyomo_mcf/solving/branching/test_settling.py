"""Float noise that shows only at whole points."""

import warnings

import pyomo.environ as pyo
import pytest

import pyomo_mcf
from tests.support.integer import depots, fixed_charges
from tests.support.models import solve


def pipes(share, need, equal=False):
    """Three pipes are meant to be enough, and a fourth costs 10 more."""
    m = pyo.ConcreteModel()
    m.flow, m.built = pyo.Var(range(5), bounds=(0, None)), pyo.Var(range(5), domain=pyo.Binary)
    m.room = pyo.Constraint(range(5), rule=lambda m, k: m.flow[k] <= share * m.built[k])
    total = sum(m.flow.values())
    m.need = pyo.Constraint(expr=total == need if equal else total >= need)
    m.cost = pyo.Objective(expr=10 * sum(m.built.values()))
    m.other = depots()  # This keeps the relaxation fractional.
    m.other.cost.deactivate()
    m.cost.expr += m.other.cost.expr
    return m


@pytest.mark.parametrize("equal", [False, True])
@pytest.mark.parametrize(("share", "need"), [(1 / 3, 1), (0.1, 0.1 + 0.2), (0.3 - 0.2, 0.3)])
def test_noise_does_not_cost_a_whole_unit(share, need, equal):
    with pytest.warns(UserWarning, match="moved . float value") as caught:
        proof = solve(m := pipes(share, need, equal)).certificate
    assert (proof.status, proof.objective, len(caught)) == ("optimal", 133, 1)
    assert pyomo_mcf.check(m, proof)
    assert solve(m, tolerance=0).certificate.objective == 143


def test_a_real_miss_is_not_forgiven():
    proof = solve(pipes(0.33333333, 1)).certificate
    assert proof.objective == 143 and not proof.adjustments


def test_a_float_bound_is_loosened_to_its_whole_number_only_if_that_matters():
    for cost, moved in (1, 1), (-1, 0):
        m = depots()
        m.crew = pyo.Var(domain=pyo.Integers, bounds=(1.1 * 50, 60))
        m.cost.expr += cost * m.crew
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            proof = solve(m).certificate
        assert (m.crew.value, len(proof.adjustments)) == (55 if moved else 60, moved)


def test_a_sound_model_in_floats_gets_no_adjustments():
    m = fixed_charges(4)
    m.carbon = pyo.Constraint(expr=sum((1 + i / 7) * m.x[i, j] for i, j in m.x) <= 1000 / 3)
    proof = solve(m).certificate
    assert proof.status == "optimal" and proof.lemmas and not proof.adjustments


def test_no_whole_point_is_proven_of_the_data_as_written():
    m = pipes(1 / 3, 1)
    m.most = pyo.Constraint(expr=sum(m.built.values()) <= 3)
    m.other.buy.setub(0)
    m.other.half = pyo.Constraint(expr=2 * m.other.open + m.other.buy <= 1)
    proof = solve(m).certificate
    assert proof.status == "infeasible" and not proof.adjustments
