"""Changing "glpk" to "fastmcf" is the only edit that a script needs."""

import copy
import io
import json
import pickle
import sys
import warnings
from fractions import Fraction

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.opt import SolverResults

import pyomo_mcf
import verification
from tests.support.models import (
    assert_optimality_conditions,
    flow_model,
    needs_glpsol,
    solve,
    state,
    transport,
    with_suffixes,
)

Condition = pyo.TerminationCondition
FLOWS = {("a", 1): 30, ("a", 2): 3, ("a", 3): 0, ("b", 1): 0, ("b", 2): 22, ("b", 3): 15}


def unbounded():
    return flow_model([0, 0], [(0, 1, 0, None, -2), (1, 0, 0, None, 1)])


def test_solver_object():
    with pyo.SolverFactory("fastmcf", solver_io="python", executable="glpsol") as solver:
        assert solver.available() and solver.available(exception_flag=False)
        assert solver.license_is_valid() and solver.name == "fastmcf"
        assert ".".join(map(str, solver.version()[:3])) == pyomo_mcf.__version__
        assert pickle.loads(pickle.dumps(solver)).solve(transport()).certificate.objective == 264


def test_optimum_is_loaded_with_its_suffixes():
    m = with_suffixes(transport())
    m.unused = pyo.Var(initialize=7)
    results = solve(m)
    pyo.assert_optimal_termination(results)
    assert m.x.extract_values() == FLOWS
    assert {type(x.value) for x in m.x.values()} == {int}
    assert not any(x.stale for x in m.x.values())
    assert (m.unused.value, m.unused.stale) == (7, True)
    assert [m.dual[c] for c in (*m.supply.values(), *m.demand.values())] == [0, -3, 4, 6, 7]
    assert [m.rc[x] for x in m.x.values()] == [0, 0, 2, 4, 0, 0]
    assert [m.slack[c] for c in m.supply.values()] == [17, 0]
    assert results.problem.lower_bound == results.problem.upper_bound == 264
    assert results.certificate.objective == 264 and results.solver.certified
    assert {"reading", "ipm", "loading"} <= results.stats.seconds.keys()


def test_slack_is_bound_less_body_for_the_farther_bound():
    m = with_suffixes(pyo.ConcreteModel())
    m.x = pyo.Var(bounds=(1.5, 1.5))
    m.c = pyo.ConstraintList()
    for relation in [m.x >= 1, m.x + 1 <= 4, (1, m.x, 4), (-1, m.x, 2), m.x == 1.5]:
        m.c.add(relation)
    solve(m)
    assert [m.slack[c] for c in m.c.values()] == [-0.5, 1.5, 2.5, -2.5, 0]


@needs_glpsol
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_suffixes_equal_glpks(sense):
    ours, theirs = (with_suffixes(transport(), ["dual", "rc"]) for _ in range(2))
    for m, name in ((ours, "fastmcf"), (theirs, "glpk")):
        m.cost.set_value(sense * m.cost.expr)
        m.cost.sense = sense
        m.demand[1] = m.x["a", 1] >= 30 - m.x["b", 1]
        pyo.SolverFactory(name).solve(m)
        assert_optimality_conditions(m)
    for name in ("dual", "rc"):
        expected = {key.name: value for key, value in theirs.component(name).items()}
        assert {key.name: value for key, value in ours.component(name).items()} == expected


def test_values_are_ints_or_the_nearest_floats():
    for supply, expected in [(Fraction(1, 3), 1 / 3), (10**400, 10**400), (2.0, 2)]:
        m = flow_model([supply, -supply], [(0, 1, 0, None, 1)])
        results = solve(m)
        assert (m.x[0].value, type(m.x[0].value)) == (expected, type(expected))
        assert results.certificate.primal[0] == Fraction(supply)


@pytest.mark.parametrize(
    ("build", "condition", "named"),
    [
        (lambda: transport(demand=(30, 25, 45)), Condition.infeasible, "demand"),
        (unbounded, Condition.unbounded, "x[1]"),
        (lambda: flow_model([0, 0], [(0, 1, 2, 1, 1)]), Condition.infeasible, "x[0]"),
    ],
)
def test_no_optimum_leaves_the_model_alone_and_says_why(build, condition, named):
    m = with_suffixes(build())
    for x in m.x.values():
        x.set_value(1, skip_validation=True)
    before = state(m)
    results = solve(m)
    assert state(m) == before
    assert (results.solver.status, results.solver.termination_condition) == ("ok", condition)
    assert named in results.solver.termination_message
    assert not pyo.check_optimal_termination(results)
    assert pyomo_mcf.check(m, results.certificate)


def test_loading_later():
    m = with_suffixes(transport(), ["dual"])
    before = state(m)
    results = solve(m, load_solutions=False, suffixes=["rc", "sl.*"])
    assert state(m) == before
    assert results.solution(0).variable["x[a,3]"] == {"Value": 0, "Rc": 2}
    assert results.solution(0).constraint["supply[a]"] == {"Dual": 0, "Slack": 17}
    m.solutions.load_from(results)
    assert m.x.extract_values() == FLOWS and m.dual[m.supply["b"]] == -3


def test_solution_is_kept_in_the_model_and_travels_without_us():
    m = with_suffixes(transport(), ["dual"])
    results = solve(m)
    assert len(results.solution) == 0
    m.solutions.store_to(results)
    assert results.solution(0).constraint["supply[b]"] == {"Dual": -3}
    assert results.solution(0).objective["cost"] == {"Value": 264}
    m.x["a", 1] = 0
    m.solutions.select(0)
    assert m.x.extract_values() == m.clone().x.extract_values() == FLOWS
    assert b"pyomo_mcf" not in pickle.dumps(m)


@pytest.mark.parametrize("load_solutions", [True, False])
def test_solving_one_block(load_solutions):
    m = pyo.ConcreteModel()
    m.part = pyo.Block()
    source = transport()  # It must stay alive, as its `solutions` refer to it weakly.
    m.part.transfer_attributes_from(source)
    m.elsewhere = pyo.Constraint(expr=m.part.x["a", 1] ** 2 <= 1)
    results = solve(m.part, load_solutions=load_solutions)
    if not load_solutions:
        m.part.solutions.load_from(results)
    assert m.part.x.extract_values() == FLOWS


def test_linked_boolean_follows_its_binary_variable():
    m = pyo.ConcreteModel()
    m.choice = Disjunction(expr=[[], []])
    first, second = m.choice.disjuncts
    m.cost = pyo.Objective(expr=2 * first.binary_indicator_var + second.binary_indicator_var)
    pyo.TransformationFactory("gdp.bigm").apply_to(m)
    solve(m)
    assert (first.indicator_var.value, second.indicator_var.value) == (False, True)


def test_abstract_model_instance():
    m = pyo.AbstractModel()
    m.S = pyo.Set()
    m.cost = pyo.Param(m.S)
    m.x = pyo.Var(m.S, domain=pyo.Binary)
    m.one = pyo.Constraint(rule=lambda m: pyo.summation(m.x) == 1)
    m.total = pyo.Objective(rule=lambda m: pyo.summation(m.cost, m.x))
    instance = m.create_instance({None: {"S": [1, 2], "cost": {1: 5, 2: 4}}})
    solve(instance)
    assert instance.x.extract_values() == {1: 0, 2: 1}


def test_constant_objective_and_none():
    m = transport()
    m.cost.set_value(7)
    assert solve(m).certificate.objective == 7
    m.cost.deactivate()
    assert solve(m).certificate.objective == 0
    assert sum(x.value for x in m.x[:, 1]) >= 30
    pyo.assert_optimal_termination(solve(pyo.ConcreteModel()))


def test_one_solver_follows_a_changing_model():
    m, solver = with_suffixes(transport()), pyo.SolverFactory("fastmcf")
    assert solver.solve(m).certificate.objective == 264
    m.need[1] = 31
    assert solver.solve(m).certificate.objective == 268
    m.x["a", 3].fix(1)
    assert solver.solve(m).certificate.objective == 270
    m.supply["b"].deactivate()
    assert solver.solve(m).certificate.objective == 264
    assert m.supply["b"] not in m.dual and m.x["a", 3] not in m.rc


@pytest.mark.parametrize("demand", [(30, 25, 15), (30, 25, 45)])
@pytest.mark.parametrize("load_solutions", [True, False])
def test_results_write_as_strict_json_and_yaml(demand, load_solutions):
    results = solve(transport(demand), load_solutions=load_solutions)
    text = io.StringIO()
    results.write(ostream=text, format="json")
    written = json.loads(text.getvalue(), parse_constant=pytest.fail)
    assert written["Solver"][0]["Termination message"] == results.solver.termination_message
    text = io.StringIO()
    results.write(ostream=text)
    assert len(text.getvalue().splitlines()) < 55
    pytest.importorskip("yaml")
    again = SolverResults()
    again.read(istream=io.StringIO(text.getvalue()))
    assert again.solver.termination_message == results.solver.termination_message


def test_results_pickle_with_their_proof():
    results = pickle.loads(pickle.dumps(solve(transport())))
    assert pyomo_mcf.check(transport(), results.certificate)


def test_silent_unless_asked(capsys, tmp_path):
    solve(transport(), logfile=tmp_path / "log")
    assert capsys.readouterr() == ("", "")
    solve(transport(), tee=True, report_timing=True, logfile=tmp_path / "again")
    printed = capsys.readouterr().out
    assert printed.startswith((tmp_path / "again").read_text())
    assert "seconds required for reading" in printed
    for expected in ("6 variables, 5 constraints", "arcs", "264"):
        assert expected in (tmp_path / "log").read_text()


def test_keywords_of_file_based_solvers_are_accepted_quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = solve(
            transport(),
            keepfiles=True,
            symbolic_solver_labels=True,
            warmstart=True,
            timelimit=None,
            skip_trivial_constraints=True,
        )
    pyo.assert_optimal_termination(results)


def test_later_sources_of_options_win_and_only_the_solvers_own_persist(tmp_path):
    solver = pyo.SolverFactory("fastmcf", options={"certificate": str(tmp_path / "0")})
    sources = [
        {"options": {"certificate": tmp_path / "1"}},
        {"options_string": f"seed=3 certificate={(tmp_path / '2').as_posix()}"},
        {"certificate": tmp_path / "3"},
    ]
    for count in (3, 2, 1, 0):
        solver.solve(transport(), **{k: v for s in sources[:count] for k, v in s.items()})
        assert sorted(int(path.name) for path in tmp_path.iterdir()) == list(range(count, 4))


def test_method_reaches_the_engine(tmp_path):
    m = transport()
    assert solve(m, method="locator", logfile=tmp_path / "locator").certificate.objective == 264
    assert m.x.extract_values() == FLOWS
    solve(m, logfile=tmp_path / "ipm")
    locator, ipm = ((tmp_path / name).read_text().splitlines()[2:] for name in ("locator", "ipm"))
    assert locator != ipm


def test_foreign_options_draw_one_warning():
    solver = pyo.SolverFactory("fastmcf")
    solver.options["crossover"] = 0
    with pytest.warns(UserWarning, match="'crossover'.*'metod' .did you mean 'method'") as caught:
        for _ in range(2):
            pyo.assert_optimal_termination(solver.solve(transport(), metod="ipm"))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "bad", [{"method": "dual"}, {"threads": -1}, {"tolerance": "tight"}, {"timelimit": -1}]
)
def test_bad_value_of_our_option_is_an_error(bad):
    for keywords in (bad, {"options": bad}):
        with pytest.raises(ValueError, match=next(iter(bad))):
            solve(transport(), **keywords)


def test_float_noise_is_absorbed_with_one_warning():
    m = flow_model([0.1 + 0.2, -0.3], [(0, 1, 0, None, 1)])
    with pytest.warns(UserWarning) as caught:
        results = solve(m)
    assert len(caught) == 1 and results.certificate.adjustments
    assert m.x[0].value == pytest.approx(0.3) and pyomo_mcf.check(m, results.certificate)
    assert solve(m, tolerance=0).certificate.status == "infeasible"
    exact = flow_model([Fraction(repr(0.1 + 0.2)), Fraction("-0.3")], [(0, 1, 0, None, 1)])
    assert solve(exact).certificate.status == "infeasible"


def test_certificate_is_about_the_model_as_it_was_solved(tmp_path):
    m = transport()
    results = solve(m, certificate=tmp_path / "proof.json")
    assert "264" in str(pyomo_mcf.check(m, tmp_path / "proof.json"))
    m.need[2] = 26
    with pytest.raises(verification.InvalidCertificate, match=r"demand\[2\]"):
        pyomo_mcf.check(m, results.certificate)
    m.del_component(m.demand)
    results.certificate.save(tmp_path / "late.json")
    assert (tmp_path / "late.json").read_bytes() == (tmp_path / "proof.json").read_bytes()
    with pytest.raises(TypeError, match="Certificate"):
        pyomo_mcf.check(m, None)


def test_unwritable_certificate_fails_before_the_solve(tmp_path, capsys):
    m = transport()
    before = state(m)
    with pytest.raises(FileNotFoundError):
        solve(m, certificate=tmp_path / "missing" / "proof.json", tee=True)
    assert state(m) == before and not capsys.readouterr().out


def test_what_frameworks_ask_of_a_solver_object(recwarn):
    with pyo.SolverFactory("fastmcf", solver_io="lp", executable=None) as solver:
        solver.set_executable(None, validate=False)
        assert solver.executable() == sys.executable
        assert solver.available() and solver.license_is_valid() and solver.has_capability("linear")
        assert type(solver) is pyo.SolverFactory.get_class("fastmcf")
        solver.set_options("seed=2")
        solver.reset()
        manager = pyo.SolverManagerFactory("serial")
        results = manager.solve(transport(), opt=copy.deepcopy(solver), solver_io="lp")
    assert results.certificate.objective == 264 and not recwarn
