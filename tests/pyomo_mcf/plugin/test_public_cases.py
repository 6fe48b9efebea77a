"""Public models, and networks on which other solvers have failed, solved through Pyomo."""

import json
from fractions import Fraction

import pyomo.environ as pyo
import pytest

import pyomo_mcf
from benchmarks.general import model_of, read_case
from tests.support.models import assert_optimality_conditions, flow_model, solve, with_suffixes
from tests.support.shared import case_files, require_cases


@pytest.mark.filterwarnings("ignore:fastmcf moved", "ignore:fastmcf leaves dual")
@pytest.mark.parametrize("path", case_files("models/*.json") + case_files("applied/*.json.gz"))
def test_public_model(path):
    require_cases()
    case = read_case(path)
    m = with_suffixes(model_of(case))
    results = solve(m)
    if case.get("kind") == "network" or case.get("class", "e") != "e":
        assert {block["path"] for block in results.stats.blocks} == {"network"}
    assert results.certificate.status == case["status"]
    # The listed optima come from floating-point solvers, with their tolerance of 1e-7.
    assert float(results.certificate.objective) == pytest.approx(case["objective"], rel=1e-7)
    assert pyo.value(m.goal) == pytest.approx(float(results.certificate.objective), rel=1e-9)
    assert pyomo_mcf.check(m, results.certificate)
    rounded = results.certificate.rounded_rows or results.certificate.rounded_variables
    if not (rounded or results.stats.nodes) and len(case["vars"]) < 2000:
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
