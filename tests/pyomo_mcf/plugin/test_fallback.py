import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from pyomo_mcf import NotANetworkError
from tests.support.models import needs_glpsol, solve, state, transport, with_suffixes

SOLVERS = ["highs" if "highs" in pyo.SolverFactory else "appsi_highs"]
SOLVERS.append(pytest.param("glpk", marks=needs_glpsol))


def side_constrained(limit=130):
    m = with_suffixes(transport(), ["dual"])
    m.budget = pyo.Constraint(expr=2 * m.x["a", 1] + 3 * m.x["b", 2] + 5 * m.x["b", 3] <= limit)
    return m


def test_refusal_without_a_usable_fallback():
    with pytest.raises(NotANetworkError, match="budget"):
        solve(side_constrained())
    with pytest.raises(NotANetworkError, match=r"(?s)budget.*'no_such' names is not available"):
        solve(side_constrained(), fallback="no_such")


@pytest.mark.parametrize("name", SOLVERS)
def test_fallback_solves_and_is_not_certified(name, tmp_path):
    m, direct = side_constrained(), side_constrained()
    keywords = {"timelimit": 30.5, "warmstart": True, "suffixes": ["dual"]}
    files = {"logfile": str(tmp_path / "log"), "certificate": tmp_path / "proof"}
    results = solve(m, fallback=name, **keywords, **files)
    pyo.SolverFactory(name).solve(direct)
    pyo.assert_optimal_termination(results)
    assert pyo.value(m.cost) == pytest.approx(pyo.value(direct.cost)) != 264
    assert m.dual[m.budget] == pytest.approx(direct.dual[direct.budget])
    assert results.certificate is None and results.solver.certified is False
    assert results.solver.termination_message.startswith("Not certified")
    assert not files["certificate"].exists()


@pytest.mark.parametrize("name", SOLVERS)
def test_fallback_loads_only_an_optimum_and_only_if_asked(name):
    for m, keywords in [
        (side_constrained(-1), {}),
        (side_constrained(), {"load_solutions": False}),
    ]:
        before = state(m)
        results = solve(m, fallback=name, **keywords)
        assert pyo.check_optimal_termination(results) == bool(keywords)
        assert state(m) == before
    m.solutions.load_from(results)
    assert pyo.value(m.cost) > 264


@needs_glpsol
def test_foreign_options_go_to_the_fallback(tmp_path, recwarn):
    solve(side_constrained(), fallback="glpk", options={"wlp": tmp_path / "copy.lp"})
    assert (tmp_path / "copy.lp").exists() and not recwarn


def test_network_never_reaches_the_fallback():
    assert solve(transport(), fallback="no_such").certificate.objective == 264


def test_whatever_the_fallback_may_ignore_is_named():
    m = transport()
    m.either = Disjunction(expr=[[m.x["a", 1] <= 1], [m.x["a", 1] >= 5]])
    m.rules = pyo.Block()
    m.rules.chosen = pyo.BooleanVar()
    m.rules.must = pyo.LogicalConstraint(expr=m.rules.chosen)
    expected = "ignore the Disjunction 'either'.*the LogicalConstraint 'rules.must'"
    with pytest.warns(UserWarning, match=expected) as caught:
        results = solve(m, fallback="appsi_highs")
    assert str(caught[0].message) in results.solver.termination_message
