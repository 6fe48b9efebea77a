"""Models that are not networks, through Pyomo."""

import _thread
import json
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from oemof import solph

import pyomo_mcf
import verification
from pyomo_mcf import NotANetworkError
from pyomo_mcf.solving import long_fractions
from pyomo_mcf.solving.general import basis, refinement
from pyomo_mcf.solving.general.highs import Highs, Proposal
from tests.support.models import (
    assert_optimality_conditions,
    solve,
    state,
    transport,
    with_suffixes,
)
from tests.verification.vipr_checker import check_vipr


def with_budget(limit=70, domain=pyo.NonNegativeReals):
    """The transport model, whose optimum of 264 has a carbon of 110."""
    m = transport()
    m.x.domain = domain
    m.carbon = pyo.Constraint(
        expr=3 * m.x["a", 1] + m.x["a", 2] + 0.5 * m.x["b", 2] + 0.4 * m.x["b", 3] <= limit
    )
    return m


def exchange(most=100, need=0, rate=Fraction(9, 10)):
    """Two markets with a lossy line each way."""
    m = pyo.ConcreteModel()
    m.make = pyo.Var("ab", bounds=(0, most))
    m.send = pyo.Var("ab", bounds=(0, 50))
    m.cost = pyo.Objective(expr=m.make["a"] + 5 * m.make["b"])
    other = dict(["ab", "ba"])
    m.market = pyo.Constraint(
        "ab", rule=lambda m, k: m.make[k] + rate * m.send[other[k]] - m.send[k] == 30 + need
    )
    return m


def battery(hours, keep=0.999, swing=53):
    m, time = pyo.ConcreteModel(), range(hours)
    m.buy, m.sell = pyo.Var(time, bounds=(0, 5)), pyo.Var(time, bounds=(0, 5))
    m.stored = pyo.Var(time, bounds=(0, 20))
    m.balance = pyo.Constraint(
        time,
        rule=lambda m, t: (
            m.stored[t] == (keep * m.stored[t - 1] if t else 7) + 0.9 * m.buy[t] - 1.25 * m.sell[t]
        ),
    )
    m.cost = pyo.Objective(expr=sum((20 + t * 37 % swing) * (m.buy[t] - m.sell[t]) for t in time))
    return m


def general_reason(results):
    (reason,) = [block["reason"] for block in results.stats.blocks if block["path"] == "general"]
    return reason


def test_a_lossy_cycle_gets_its_exact_optimum_and_duals():
    model = with_suffixes(exchange())
    results = solve(model)
    assert results.certificate.objective == 30 + Fraction(100, 3)
    assert (model.send["a"].value, model.dual[model.market["b"]]) == (100 / 3, 10 / 9)
    assert_optimality_conditions(model)
    assert general_reason(results).startswith("these rows lose flow round a cycle")


def test_only_the_block_that_is_no_network_goes_to_highs(capsys):
    model = transport()
    model.other = exchange()
    model.other.cost.deactivate()
    model.cost.set_value(model.cost.expr + model.other.cost.expr)
    results = solve(model, tee=True)
    assert results.certificate.objective == 264 + 30 + Fraction(100, 3)
    sizes = [(b["path"], b["variables"], b["constraints"]) for b in results.stats.blocks]
    assert sizes == [("network", 6, 5), ("general", 4, 2)]
    assert results.stats.ipm_iterations and "HiGHS" in results.stats.seconds
    for text in (capsys.readouterr().out, results.solver.termination_message):
        assert "6 variables and 5 constraints went to the network engine" in text
        assert "4 variables and 2 constraints went to the general path" in text
        assert "round a cycle, or gain it: other.market[" in text


def test_a_network_does_not_import_highspy():
    code = "from tests.support.models import *; import sys; solve(transport())\n"
    code += "print('highspy' in sys.modules)"
    root = Path(__file__).parents[4]
    assert (
        subprocess.run(
            [sys.executable, "-c", code], cwd=root, capture_output=True, text=True
        ).stdout
        == "False\n"
    )


@pytest.mark.parametrize("general", [False, "false", 0])
def test_it_can_be_turned_off(general):
    with pytest.raises(
        NotANetworkError, match="Without carbon, this part of the model is a network"
    ):
        solve(with_budget(), general=general)
    assert "a budget or a blend does: carbon" in general_reason(solve(with_budget()))
    assert "1 side row on its flows: carbon" in str(pyomo_mcf.explain(with_budget()))


def test_a_named_fallback_takes_the_model_unless_the_general_path_is_asked_for():
    assert solve(with_budget(), fallback="highs").certificate is None
    assert solve(with_budget(), fallback="highs", general=True).certificate.status == "optimal"


def test_a_conflict_is_proven_and_named():
    results = solve(exchange(most=31, need=2))
    assert results.certificate.status == "infeasible"
    assert "market[" in results.solver.termination_message.splitlines()[1]


def test_a_ray_is_proven_and_named():
    model = exchange(most=None)
    model.send.setub(None)
    model.cost.sense = pyo.maximize
    message = solve(model).solver.termination_message
    assert message.startswith("Unbounded: nothing limits this cycle of 3 variables")


def test_without_branching_only_a_whole_relaxation_is_answered():
    assert solve(with_budget(110, pyo.NonNegativeIntegers)).certificate.objective == 264
    assert solve(with_budget(5, pyo.NonNegativeIntegers)).certificate.status == "infeasible"
    with pytest.raises(NotANetworkError, match=r"(?s)does not branch.*fallback") as refusal:
        solve(with_budget(100.5, pyo.NonNegativeIntegers), branch=False)
    assert "x[a,1]" in refusal.value.variables


def test_a_difference_below_highss_tolerance_is_found_by_refinement(monkeypatch):
    monkeypatch.setattr(refinement, "MAX_WORK", 0)
    refinements = 0
    for hair in (Fraction(1, 10**30), Fraction(-1, 10**30)):
        model = exchange()
        model.cost.set_value(9 * model.make["a"] + (10 + hair) * model.make["b"])
        results = solve(model)
        assert results.certificate.objective == 570 + min(0, 30 * hair)
        refinements += results.stats.refinements
    assert refinements


@pytest.mark.parametrize("limit", ["pivots", "digits"])
def test_a_limit_is_an_error_that_names_the_fallback(monkeypatch, limit):
    if limit == "pivots":
        monkeypatch.setattr(Highs, "solve", lambda *_, **__: Proposal("failed", None))
        monkeypatch.setattr(refinement, "MAX_WORK", 0)
    else:
        monkeypatch.setattr(basis, "MAX_DIGITS", 0)
    model = with_budget()
    before = state(model)
    with pytest.raises(NotANetworkError, match=f"(?s)could not prove.*{limit}.*fallback="):
        solve(model)
    assert state(model) == before


def test_noise_in_a_bound_is_absorbed():
    model = exchange(most=0.3, need=0.1 + 0.2 - 30, rate=0.9)
    model.market["a"].set_value(model.market["a"].body == 0.1 + 0.2)
    model.market["b"].set_value(model.market["b"].body == 0.3)
    with pytest.warns(UserWarning, match="moved 1 float value"):
        certificate = solve(model).certificate
    assert pyomo_mcf.check(model, certificate).objective == Fraction(9, 5)


def test_a_long_chain_of_losses_goes_here_and_its_proof_stays_short(tmp_path):
    model = with_suffixes(battery(1000, keep=0.99912345, swing=1))
    model.sell.setub(0)
    model.sell[999].setub(5)
    results = solve(model, logfile=tmp_path / "log", certificate=tmp_path / "proof.json")
    assert "compound too far" in general_reason(results)
    assert model.stored[998].value == pytest.approx(7 * 0.99912345**998)
    assert max(map(len, (tmp_path / "log").read_text().splitlines())) < 400
    assert json.loads((tmp_path / "proof.json").read_text())["version"] == 2
    loaded = verification.load(tmp_path / "proof.json")
    for certificate in (results.certificate, loaded):
        assert certificate.primal.denominator < 2**512 < certificate.objective.denominator
    assert pyomo_mcf.check(model, loaded).objective == results.certificate.objective


@pytest.mark.parametrize("short_bits", [0, 512])
@pytest.mark.parametrize("limit", [70, 5])
def test_the_proof_exports_to_vipr(tmp_path, monkeypatch, limit, short_bits):
    monkeypatch.setattr(long_fractions, "SHORT_BITS", short_bits)
    certificate = solve(with_budget(limit)).certificate
    verification.write_vipr(certificate, tmp_path / "proof.vipr")
    assert check_vipr((tmp_path / "proof.vipr").read_text()) == (
        certificate.status,
        certificate.objective,
    )


def test_another_solvers_values_are_audited():
    model = exchange(rate=0.7)
    pyo.SolverFactory("appsi_highs").solve(model)
    assert pyomo_mcf.certify(model).objective == 30 + Fraction(300, 7)
    model.make.set_values({"a": 30, "b": 30})
    model.send.set_values({"a": 0, "b": 0})
    with pytest.raises(pyomo_mcf.AuditError) as fault:
        pyomo_mcf.certify(model)
    assert fault.value.gap == 150 - Fraction(300, 7)


def test_many_scenarios():
    with ThreadPoolExecutor(2) as pool:
        results = pyomo_mcf.solve_many([exchange(), exchange(most=1)], pool, progress=False)
        (refused,) = pyomo_mcf.solve_many([exchange()], pool, progress=False, general=False)
    assert [each.certificate.status for each in results] == ["optimal", "infeasible"]
    assert isinstance(refused.error, NotANetworkError)


@pytest.fixture
def endless_highs(monkeypatch):
    """A HiGHS that runs until its time limit, and tells when it has begun and ended."""
    begun, ended = threading.Event(), threading.Event()

    def run(highs):
        begun.set()
        start = time.monotonic()
        while time.monotonic() - start < min(30, highs.getOptionValue("time_limit")[1]):
            time.sleep(0.01)
        if time.monotonic() - start < 30:
            ended.set()

    monkeypatch.setattr(highspy.Highs, "run", run, raising=False)
    return begun, ended


def test_the_time_limit_reaches_highs(endless_highs):
    assert solve(with_budget(), timelimit=1).solver.termination_condition == "maxTimeLimit"
    begun, ended = endless_highs
    assert begun.is_set() == ended.is_set()


def test_ctrl_c_stops_highs(endless_highs):
    model, (begun, ended) = battery(1500, keep=0.99912345), endless_highs
    threading.Thread(target=lambda: begun.wait(30) and _thread.interrupt_main()).start()
    with pytest.raises(KeyboardInterrupt):
        solve(model)
    assert ended.wait(5) and model.buy[0].value is None


def test_oemof_with_lossy_storage():
    def build():
        hours = 48
        system = solph.EnergySystem(
            timeindex=pd.date_range("2025-01-01", periods=hours + 1, freq="h"),
            infer_last_interval=False,
        )
        bus, parts = solph.Bus(label="power"), solph.components
        price, load = 30 + 20 * np.sin(np.arange(hours) / 4), 3 + np.cos(np.arange(hours) / 3)
        system.add(
            bus,
            parts.Source(label="grid", outputs={bus: solph.Flow(variable_costs=price)}),
            parts.Sink(label="load", inputs={bus: solph.Flow(nominal_capacity=1, fix=load)}),
            parts.GenericStorage(
                label="battery",
                nominal_capacity=20,
                inputs={bus: solph.Flow(nominal_capacity=4)},
                outputs={bus: solph.Flow(nominal_capacity=4)},
                loss_rate=0.01,
                inflow_conversion_factor=0.95,
                outflow_conversion_factor=0.9,
            ),
        )
        model = solph.Model(system)
        model.receive_duals()
        return model

    ours, theirs = build(), build()
    ours.solve(solver="fastmcf")
    pyo.SolverFactory("appsi_highs").solve(theirs)
    assert pyo.value(ours.objective) == pytest.approx(pyo.value(theirs.objective), rel=1e-9)
    assert len(ours.dual) == ours.nconstraints()
    assert_optimality_conditions(ours)
