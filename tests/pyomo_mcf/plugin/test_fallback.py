import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.gdp import Disjunction

from pyomo_mcf import NotANetworkError
from tests.support.models import (
    assert_optimality_conditions,
    needs_glpsol,
    solve,
    state,
    transport,
    with_suffixes,
)

SOLVERS = ["highs", "appsi_highs", pytest.param("glpk", marks=needs_glpsol)]


def side_constrained(limit=130, suffixes=("dual", "rc")):
    """A true MIP: its optimum is 280, and that of its relaxation is less."""
    m = with_suffixes(transport(), suffixes)
    m.trucks = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, limit))
    m.budget = pyo.Constraint(expr=m.x["a", 1] + m.x["b", 1] <= 8 * m.trucks)
    m.cost.expr += 4 * m.trucks
    return m


def test_refusal_without_a_usable_fallback():
    with pytest.raises(NotANetworkError, match=r"budget|trucks"):
        solve(side_constrained(), branch=False)
    with pytest.raises(
        NotANetworkError, match=r"(?s)(budget|trucks).*'no_such' names is not available"
    ):
        solve(side_constrained(), fallback="no_such")


@pytest.mark.parametrize("name", SOLVERS)
def test_fallback_solves_and_is_not_certified(name, tmp_path):
    m = side_constrained()
    keywords = {"timelimit": 30.5, "warmstart": True, "suffixes": ["dual"]}
    files = {"logfile": str(tmp_path / "log"), "certificate": tmp_path / "proof"}
    results = solve(m, fallback=name, **keywords, **files)
    pyo.assert_optimal_termination(results)
    assert pyo.value(m.cost) == pytest.approx(280)
    assert results.certificate is None and results.solver.certified is False
    assert results.solver.termination_message.startswith("Not certified")
    assert not files["certificate"].exists()


@pytest.mark.parametrize("name", SOLVERS)
def test_fallback_loads_only_an_optimum_and_only_if_asked(name):
    for m, keywords in [
        (side_constrained(1), {}),
        (side_constrained(), {"load_solutions": False}),
    ]:
        before = state(m)
        results = solve(m, fallback=name, **keywords)
        assert pyo.check_optimal_termination(results) == bool(keywords)
        assert state(m) == before
    m.solutions.load_from(results)
    assert pyo.value(m.cost) > 264


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("build", [transport, lambda: side_constrained(suffixes=())])
def test_suffixes_set_to_none_as_oemof_sets_them(name, build):
    m = build()
    m.dual = m.rc = None
    attributes = set(vars(m))
    results = solve(m, fallback=name)
    assert pyo.value(m.cost) == pytest.approx(264 if results.solver.certified else 280)
    assert m.dual is m.rc is None and set(vars(m)) == attributes
    assert not m.solutions.symbol_map


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("at_once", [True, False])
def test_kernel_model(name, at_once):
    b = pmo.block()
    b.x = pmo.variable_list(pmo.variable(domain=pyo.Binary) for _ in range(3))
    b.taken, b.room = pmo.variable(value=1, fixed=True), pmo.parameter(10)
    b.weight = pmo.expression(6 * b.x[0] + 5 * b.x[1] + b.room * b.x[2] * 0.4)
    b.fits = pmo.constraint(b.weight + b.taken <= b.room)
    b.few = pmo.linear_constraint(b.x, [1, 1, 1], lb=1, ub=2)
    b.worth = pmo.objective(9 * b.x[0] + 6 * b.x[1] + 5 * b.x[2], sense=pmo.maximize)
    b.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    attributes = set(vars(b))
    results = solve(b, fallback=name, load_solutions=at_once)
    if not at_once:
        assert b.x[0].value is None
        b.load_solution(results.solution(0))
    assert [x.value for x in b.x] == pytest.approx([0, 1, 1]) and not results.solver.certified
    assert len(results.solution) == 1
    assert name == "glpk" or set(vars(b)) == attributes


@pytest.mark.parametrize("name", ["highs", "appsi_highs"])
def test_a_fallback_that_has_duals_gives_them(name):
    m = with_suffixes(transport())
    m.chosen = pyo.BooleanVar()
    m.rule = pyo.LogicalConstraint(expr=m.chosen)
    with pytest.warns(UserWarning, match="untransformed"):
        solve(m, fallback=name)
    assert_optimality_conditions(m)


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
