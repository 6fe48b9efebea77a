"""Near-networks: the IPM finds the basis, and all else is as on the general path."""

import random
import threading
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import near_networks
from pyomo_mcf import sensitivity
from pyomo_mcf.readers.formats import open_problem
from pyomo_mcf.readers.sheets import Dialect
from pyomo_mcf.solving.general.highs import Highs
from pyomo_mcf.solving.networks import coupling
from pyomo_mcf.solving.networks.coupling import Coupling
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.pipeline import solve_program
from pyomo_mcf.solving.problem import Problem
from pyomo_mcf.solving.starts import Starts
from solver_core.run import Deadline
from tests.support.general import KINDS, general_program
from tests.support.glpk import solve_exact
from tests.support.models import solve, state
from verification import Vector


@pytest.fixture
def family(tmp_path):
    def read(name, variables=24_000):
        with (tmp_path / "program.mps").open("w") as file:
            near_networks.write_mps(near_networks.make(name, variables), file)
        return open_problem(str(tmp_path / "program.mps"), None, Dialect(), Deadline()).program

    return read


def by_highs_alone(program):
    with patch.object(coupling, "LEAST_COLUMNS", 10**9):
        return solve_program(program, Options())


@pytest.mark.parametrize(
    ("name", "side_rows", "hubs", "has_gains"),
    [
        ("budget", 1, 0, False),
        ("quotas", 10, 0, False),
        ("fleet", 51, 0, False),
        ("losses", 0, 0, True),
        ("expansion", 1, 7, False),
    ],
)
def test_the_network_is_found_among_shuffled_rows(family, name, side_rows, hubs, has_gains):
    found = Coupling(Problem.of(family(name, 18_000)))
    assert (len(found.side_rows), len(found.hubs)) == (side_rows, hubs)
    assert bool(len(found.gainful)) == has_gains


@pytest.mark.parametrize("name", near_networks.FAMILIES)
def test_the_ipm_leaves_highs_little_to_do(family, name):
    program, lines = family(name), []
    outcome, expected = solve_program(program, Options(), log=lines.append), by_highs_alone(program)
    assert outcome.certificate.objective == expected.certificate.objective
    assert outcome.stats.blocks[-1]["path"] == "coupled" and "ipm" in outcome.stats.found_by
    assert outcome.stats.highs_iterations < expected.stats.highs_iterations / 5
    steps = [int(line.split()[5]) for line in lines if "CG steps" in line]
    assert len(steps) < 60 and sum(steps) < 50 * len(steps)


def test_heavy_hubs_do_not_stall_the_ipm_and_ties_cost_few_pivots(family):
    lines = []
    with patch.object(Highs, "solve", autospec=True, side_effect=Highs.solve) as asked:
        outcome = solve_program(family("expansion", 100_000), Options(), log=lines.append)
    assert min(float(line.split()[3]) for line in lines if "CG steps" in line) > 0.2
    assert asked.call_args_list[0].args[1].matrix.shape[1] < 25_000
    assert outcome.stats.highs_iterations < 500 and not outcome.stats.refinements


def test_the_answer_is_the_same_at_any_thread_count(family):
    program = family("budget", 70_000)
    one, two = (solve_program(program, Options(threads=n)).certificate for n in (1, 2))
    assert one.primal.numerators == two.primal.numerators
    assert one.dual.numerators == two.dual.numerators


def test_a_budget_that_cannot_be_met_is_proven_so(family):
    program = family("quotas")
    sides = zip(program.row_lower.numerators, program.row_upper.numerators, strict=True)
    tight = replace(
        program, row_upper=Vector([up // 1000 if low is None else up for low, up in sides])
    )
    outcome = solve_program(tight, Options())
    assert outcome.status == "infeasible" and outcome.stats.blocks[0]["path"] == "coupled"


def test_a_warm_start_needs_no_ipm_and_few_pivots(family):
    program, starts = family("budget"), Starts()
    first = solve_program(program, Options(), starts=starts)
    cost = list(program.cost.numerators)
    for used in np.flatnonzero(first.certificate.primal.numerators)[:5]:
        cost[used] += 20
    dearer = replace(program, cost=Vector(cost))
    again = solve_program(dearer, Options(), starts=Starts(starts))
    assert again.certificate.objective == by_highs_alone(dearer).certificate.objective
    assert again.stats.ipm_iterations == 0 and again.stats.highs_iterations < 100


def test_highs_takes_over_from_an_ipm_that_stalls(family):
    program, lines = family("losses"), []
    with patch("solver_core.coupled.method._MOST_STEPS", 20):
        outcome = solve_program(program, Options(), log=lines.append)
    assert outcome.certificate.objective == by_highs_alone(program).certificate.objective
    assert "ipm" not in outcome.stats.found_by and any("stalled" in line for line in lines)


def test_the_time_limit_stops_the_ipm(family):
    deadline = Deadline(600)

    def expire(line):
        if "CG steps" in line:
            raise_at_next_check.start()

    raise_at_next_check = patch("solver_core.run.time.monotonic", lambda: 1e12)
    try:
        outcome = solve_program(family("budget"), Options(), log=expire, deadline=deadline)
    finally:
        patch.stopall()
    assert outcome.status == "stopped" and outcome.stats.ipm_iterations == 1


def budgeted():
    rng, m = random.Random(1), pyo.ConcreteModel()
    m.ship = pyo.Var(range(8), range(8), bounds=(0, 30))
    m.cost = pyo.Objective(expr=sum(rng.randrange(1, 1000) * x for x in m.ship.values()))
    m.supply = pyo.Constraint(range(8), rule=lambda m, i: sum(m.ship[i, :]) <= 41 + 3 * i)
    m.demand = pyo.Constraint(range(8), rule=lambda m, j: sum(m.ship[:, j]) == 23 + 5 * j)
    m.budget = pyo.Constraint(expr=sum(rng.randrange(1, 100) * x for x in m.ship.values()) <= 9000)
    return m


def test_the_ranges_are_those_of_the_general_path():
    expected = sensitivity(budgeted())
    with patch.object(coupling, "LEAST_COLUMNS", 0):
        assert solve(budgeted()).stats.blocks[0]["path"] == "coupled"
        assert str(sensitivity(budgeted())) == str(expected)


def test_ctrl_c_in_the_ipm_leaves_the_model_as_it_was_and_no_thread():
    m, threads = budgeted(), threading.active_count()
    before = state(m)
    with (
        patch.object(coupling, "LEAST_COLUMNS", 0),
        patch("solver_core.coupled.system.Gauge", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        solve(m)
    assert state(m) == before and threading.active_count() == threads


@pytest.mark.parametrize("kind", KINDS)
@given(rng=st.randoms(use_true_random=True))
def test_any_program_that_is_forced_down_this_path_gets_glpks_answer(kind, rng):
    program = general_program(rng, kind)
    with patch.object(coupling, "LEAST_COLUMNS", 0):
        certificate = solve_program(program, Options()).certificate
    assert (certificate.status, certificate.objective) == solve_exact(program)
