"""Integer models through every door: Pyomo's two interfaces, the command line and the reports."""

import _thread
import io
import json
import threading
import warnings
from fractions import Fraction

import pyomo.environ as pyo
import pytest
from pyomo.opt import TerminationCondition

import pyomo_mcf
from pyomo_mcf.cli import main
from pyomo_mcf.solving.branching import schedule
from pyomo_mcf.solving.branching.search import BlockSearch
from tests.support.integer import depots, fixed_charges, market_split
from tests.support.models import solve, state, transport, with_suffixes


def with_gap(model, **options):
    with pytest.warns(UserWarning, match="not proven its plan optimal.*gap") as caught:
        results = solve(model, **options)
    assert len(caught) == 1 and results.certificate.status == "feasible"
    return results


@pytest.mark.parametrize("big", [10, 1e7, 1e12, 10**30, 10**400])
def test_no_big_m_lets_goods_through_a_closed_depot(big):
    results = solve(m := depots(big))
    pyo.assert_optimal_termination(results)
    assert (m.ship.value, m.open.value) == (3, 1) and results.exact(m.cost) == 103
    assert results.certificate.bound == results.problem.lower_bound == 103
    assert "branching" in results.stats.found_by and pyomo_mcf.check(m, results.certificate)


def test_only_a_tree_is_saved_as_version_three(tmp_path):
    whole = transport()
    for variable in whole.x.values():
        variable.domain = pyo.NonNegativeIntegers
    for model, version in (depots(), 3), (whole, 1):
        proof = solve(model, certificate=tmp_path / "proof.json").certificate
        assert json.loads((tmp_path / "proof.json").read_text())["version"] == version
        assert pyomo_mcf.check(model, tmp_path / "proof.json").bound == proof.objective


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_node_limit_leaves_a_plan_between_true_bounds(sense):
    best = solve(fixed_charges(4, sense=sense)).certificate.objective
    results = with_gap(m := fixed_charges(4, sense=sense), node_limit=0)
    assert results.solver.termination_condition == TerminationCondition.maxEvaluations
    low, high = results.problem.lower_bound, results.problem.upper_bound
    assert low <= best <= high and pyo.value(m.cost) == (high if sense == pyo.minimize else low)
    assert with_gap(market_split(), node_limit=30).stats.nodes == 30


def test_a_search_that_is_cut_short_still_asks_for_a_good_plan(monkeypatch):
    asked = with_gap(fixed_charges(6), node_limit=1).certificate.objective
    monkeypatch.setattr(BlockSearch, "ask_highs", lambda _: None)
    assert asked < with_gap(fixed_charges(6), node_limit=1).certificate.objective


def test_a_model_that_needs_branching_has_no_flow_to_draw():
    with pytest.raises(pyomo_mcf.FractionalError, match="not its answer") as refusal:
        pyomo_mcf.explain(m := depots()).to_networkx()
    assert "fix its integer variables" in str(refusal.value)
    assert "fallback" not in str(refusal.value)
    m.open.fix(1)
    assert pyomo_mcf.explain(m).to_networkx().graph["objective"] == 103


def test_a_time_limit_leaves_a_checked_plan():
    results = with_gap(m := market_split(), timelimit=2)
    assert results.solver.termination_condition == TerminationCondition.maxTimeLimit
    assert pyomo_mcf.check(m, results.certificate).objective == pyo.value(m.cost)


@pytest.mark.parametrize(
    ("setting", "cause"), [("MOST_WORK", "on work"), ("MAX_MULTIPLIERS", "size of a proof")]
)
def test_a_solve_never_runs_for_ever_unasked(setting, cause, monkeypatch):
    monkeypatch.setattr(schedule, setting, 200_000 if setting == "MOST_WORK" else 1000)
    first, second = (with_gap(market_split()) for _ in range(2))
    assert first.solver.termination_condition == TerminationCondition.maxIterations
    assert cause in first.solver.termination_message and first.stats.nodes == second.stats.nodes


def test_a_limit_before_any_plan_leaves_the_model_alone():
    m = market_split(3)
    m.miss.fix(0)
    before, results = state(m), solve(m, node_limit=2)
    assert results.certificate is None and state(m) == before
    assert "node limit, after 2 nodes and no plan" in results.solver.termination_message


@pytest.mark.parametrize(
    "name", ["mip_gap", "mipgap", "MIPGap", "mip_rel_gap", "ratioGap", "limits/gap"]
)
def test_a_gap_that_is_met_is_optimal_with_no_warning(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = solve(fixed_charges(10), options={name: "0.6"})
    pyo.assert_optimal_termination(results)
    proof = results.certificate
    assert proof.status == "feasible" and proof.objective * Fraction(2, 5) <= proof.bound


def test_a_model_with_no_whole_point_is_proven_infeasible():
    m = depots()
    m.buy.setub(0)
    m.half = pyo.Constraint(expr=2 * m.open + m.buy <= 1)
    results = solve(m)
    assert results.solver.termination_condition == TerminationCondition.infeasible
    assert "not with whole values" in results.solver.termination_message and m.open.value is None


def test_independent_blocks_are_searched_apart():
    def blocks(count):
        m = pyo.ConcreteModel()
        for k, part in enumerate([transport(), *(fixed_charges(3, 1) for _ in range(count))]):
            m.add_component(f"part{k}", part)
        m.cost = pyo.Objective(expr=sum(part.cost.expr for part in m.component_objects(pyo.Block)))
        for part in m.component_objects(pyo.Block):
            part.cost.deactivate()
        return solve(m)

    one, many = blocks(1), blocks(12)
    assert many.certificate.objective - 264 == 12 * (one.certificate.objective - 264)
    assert many.stats.nodes <= 24 * one.stats.nodes


def test_the_log_and_the_terminal_show_the_gap_as_it_moves(capsys, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    with_gap(fixed_charges(8), node_limit=40, tee=True)
    assert (
        len({line for line in capsys.readouterr().out.splitlines() if "nodes: best plan" in line})
        > 1
    )
    monkeypatch.setattr(schedule, "_REPORT", 0)
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    with_gap(market_split(), timelimit=1)
    assert "nodes: best plan" in terminal.getvalue()


def test_ctrl_c_stops_the_search_and_leaves_the_model_as_it_was(monkeypatch):
    m, visit, threads = market_split(), BlockSearch._visit, []

    def interrupted(search, node):
        if search.work.nodes == 5:
            threads.append(threading.current_thread())
            _thread.interrupt_main()
        return visit(search, node)

    monkeypatch.setattr(BlockSearch, "_visit", interrupted)
    before = state(m)
    with pytest.raises(KeyboardInterrupt):
        solve(m)
    threads[0].join(20)
    assert state(m) == before and not threads[0].is_alive()


def test_a_warm_start_begins_from_the_values_in_the_model():
    best = solve(m := fixed_charges(5)).certificate.objective
    assert with_gap(m, node_limit=0, warmstart=True).certificate.objective == best
    assert with_gap(m, node_limit=0).certificate.objective > best


def test_there_are_no_duals_or_ranges_and_the_user_is_told_how_to_get_some():
    m = with_suffixes(depots())
    with pytest.warns(UserWarning, match="leaves dual and rc empty.*fix the integer variables"):
        results = solve(m)
    assert not m.dual and not m.rc and m.slack[m.only_if_open] == 997
    assert results.to_pandas()["dual"].isna().all()
    with pytest.raises(ValueError, match="no duals"):
        results.exact(m.demand)
    with pytest.raises(
        pyomo_mcf.FractionalError, match=r"(?s)no ranges.*fix its integer variables"
    ):
        pyomo_mcf.sensitivity(m)
    m.open.fix()
    assert solve(m).exact(m.demand) == 1


def test_the_older_options_still_refuse_or_hand_over():
    with pytest.raises(pyomo_mcf.FractionalError, match="branch=True") as refusal:
        solve(depots(), branch=False)
    assert isinstance(refusal.value, pyomo_mcf.NotANetworkError) and refusal.value.variables == (
        "open",
    )
    assert solve(depots(), fallback="highs").certificate is None
    assert solve(depots(), fallback="highs", general=True).certificate is None
    assert solve(depots(), fallback="highs", branch=True).certificate.objective == 103
    m = depots()
    m.square = pyo.Constraint(expr=m.buy**2 <= 9)
    with pytest.raises(pyomo_mcf.NonlinearError):
        solve(m)


def test_certify_proves_bounds_or_refutes_another_solvers_answer():
    solve(m := fixed_charges(5), fallback="highs")
    proof = pyomo_mcf.certify(m)
    assert proof.status == "optimal" and float(proof.objective) == pytest.approx(pyo.value(m.cost))
    early = pyomo_mcf.certify(m, node_limit=0)
    assert early.status == "feasible" and early.bound < early.objective == proof.objective
    m = depots(1e12)
    m.ship.value, m.buy.value, m.open.value = 3, 0, 0
    with pytest.raises(pyomo_mcf.AuditError, match="not feasible: only_if_open"):
        pyomo_mcf.certify(m)
    m.ship.value, m.buy.value = 0, 3
    with pytest.raises(pyomo_mcf.AuditError, match="gap to the optimum 103 is 47") as fault:
        pyomo_mcf.certify(m)
    assert fault.value.cycle["open"] > 0


def test_many_scenarios_branch_too():
    with pytest.warns(UserWarning, match="node limit"):
        easy, hard = pyomo_mcf.solve_many([depots(), market_split()], progress=False, node_limit=20)
    assert (easy.certificate.objective, hard.certificate.status) == (103, "feasible")


def test_the_newer_interface_has_both_bounds():
    pytest.importorskip("pyomo", "6.10.1")
    from pyomo.contrib.solver.common import factory, util

    solver, m = factory.SolverFactory("fastmcf"), fixed_charges(10)
    results = solver.solve(m, rel_gap=0.6)
    assert results.objective_bound < results.incumbent_objective == pyo.value(m.cost)
    with pytest.raises(util.NoDualsError):
        results.solution_loader.get_duals()
    with pytest.warns(UserWarning, match="node limit"):
        results = solver.solve(m, node_limit=1, raise_exception_on_nonoptimal_result=False)
    assert (results.termination_condition.name, results.solution_status.name) == (
        "iterationLimit",
        "feasible",
    )


def test_the_command_line_exits_with_five_unless_the_gap_is_met(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fixed_charges(10).write("plan.lp")
    for options, status in (["--mip-gap", "0.6"], 0), (["--node-limit", "1"], 5):
        assert (
            main(["solve", "plan.lp", "--json", "--certificate", "proof.json", *options]) == status
        )
        answer = json.loads(capsys.readouterr().out)
        assert (answer["status"], answer["certified"]) == ("feasible", True)
        assert Fraction(answer["bound"]) < Fraction(answer["objective"])
        assert main(["check", "proof.json", "--problem", "plan.lp"]) == 0
        assert "proven: feasible" in capsys.readouterr().out
    assert main(["solve", "plan.lp", "--no-branch"]) == 2


def test_oemof_switches_a_plant_on_and_off():
    solph = pytest.importorskip("oemof.solph")
    system, bus = (
        solph.EnergySystem(
            timeindex=solph.create_time_index(2030, number=6), infer_last_interval=False
        ),
        solph.Bus("power"),
    )
    switched = solph.NonConvex(startup_costs=30, minimum_uptime=2)
    flows = {
        "plant": solph.Flow(nominal_capacity=10, min=0.5, variable_costs=2, nonconvex=switched),
        "grid": solph.Flow(variable_costs=9),
    }
    demand = solph.Flow(nominal_capacity=1, fix=[2, 6, 8, 3, 7, 9])
    system.add(bus, solph.components.Sink("town", inputs={bus: demand}))
    system.add(
        *(solph.components.Source(name, outputs={bus: flow}) for name, flow in flows.items())
    )
    model = solph.Model(system)
    model.solve(solver="fastmcf")
    assert pyo.value(model.objective) == 9 * (2 + 3) + 2 * (6 + 8 + 7 + 9) + 2 * 30
