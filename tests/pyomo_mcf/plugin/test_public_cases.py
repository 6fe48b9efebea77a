"""Public models, and networks on which other solvers have failed, solved through Pyomo."""

import json
from fractions import Fraction

import pyomo.environ as pyo
import pytest

import pyomo_mcf
from tests.support.models import assert_optimality_conditions, flow_model, solve, with_suffixes
from tests.support.shared import case_files, require_cases


def model_of(case):
    columns = case["vars"]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(len(columns)),
        bounds=lambda _, j: (columns[j]["lb"], columns[j]["ub"]),
        domain=lambda _, j: pyo.Integers if columns[j]["integer"] else pyo.Reals,
    )
    m.goal = pyo.Objective(
        expr=case["offset"] + sum(column["cost"] * m.x[j] for j, column in enumerate(columns)),
        sense=pyo.maximize if case["sense"] == "max" else pyo.minimize,
    )
    m.rows = pyo.ConstraintList()
    for row in case["rows"]:
        body = sum(a * m.x[j] for j, a in zip(row["idx"], row["val"], strict=True))
        m.rows.add((row["lb"], body if row["idx"] else 0 * m.x[0], row["ub"]))
    return with_suffixes(m)


@pytest.mark.parametrize("path", case_files("models/*.json"))
def test_public_model(path):
    require_cases()
    case = json.loads(path.read_text())
    m = model_of(case)
    try:
        results = solve(m)
    except pyomo_mcf.NotANetworkError as refusal:
        assert case["class"] == "e"
        assert "rows[" in str(refusal) or "x[" in str(refusal)
        return
    assert results.certificate.status == case["status"]
    assert float(results.certificate.objective) == pytest.approx(case["objective"], rel=1e-9)
    assert pyo.value(m.goal) == pytest.approx(case["objective"], rel=1e-9)
    assert pyomo_mcf.check(m, results.certificate)
    if not (results.certificate.rounded_rows or results.certificate.rounded_variables):
        assert_optimality_conditions(m)


@pytest.mark.parametrize("number", [Fraction, float])
def test_networks_that_trip_other_solvers(number):
    for case in json.loads((require_cases() / "flows.json").read_text()):
        arcs = [
            (tail, head, *(None if "inf" in text else number(text) for text in numbers))
            for tail, head, *numbers in case["arcs"]
        ]
        certificate = solve(flow_model(list(map(number, case["supply"])), arcs)).certificate
        assert certificate.status == case["status"], case["name"]
        if case["status"] == "optimal":
            assert certificate.objective == Fraction(case["objective"]), case["name"]
