"""The interface of `pyomo.contrib.solver`."""

import io

import pyomo.environ as pyo
import pytest
from pyomo.common.timing import HierarchicalTimer
from pyomo.version import version_info

from pyomo_mcf import NotANetworkError
from tests.support.models import assert_optimality_conditions, state, transport, with_suffixes

if version_info[:3] < (6, 10, 1):
    pytest.skip("this Pyomo's newer interface is still changing", allow_module_level=True)

from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition


def test_optimum():
    m, log = with_suffixes(transport()), io.StringIO()
    solver = SolverFactory("fastmcf")
    assert solver.available() and solver.version() and not solver.is_persistent()
    results = solver.solve(m, tee=log, threads=1, time_limit=60, solver_options={"seed": 4})
    assert results.solution_status == SolutionStatus.optimal
    assert results.incumbent_objective == results.objective_bound == pyo.value(m.cost) == 264
    assert results.extra_info.certificate.objective == 264
    assert results.solver_log == log.getvalue() != ""
    assert results.timing_info.wall_time > 0
    assert_optimality_conditions(m)


def test_exact_values_and_a_table():
    m, solver = transport(), SolverFactory("fastmcf")
    results = solver.solve(m, load_solutions=False)
    assert (results.exact(m.cost), results.exact(m.supply["b"])) == (264, -3)
    assert results.to_pandas().loc["x[a,1]", "value"] == results.exact("x[a,1]") == 30
    m.need[1] = 1000
    results = solver.solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    with pytest.raises(ValueError, match="no proven optimum"):
        results.exact(m.cost)


def test_loader():
    m = transport()
    loader = SolverFactory("fastmcf").solve(m, load_solutions=False).solution_loader
    x = m.x["a", 3]
    assert x.value is None and loader.get_number_of_solutions() == 1
    assert loader.get_duals([m.supply["b"]]) == {m.supply["b"]: -3}
    assert (loader.get_reduced_costs()[x], loader.get_vars([x])[x]) == (2, 0)
    loader.load_vars()
    assert pyo.value(m.cost) == 264


@pytest.mark.parametrize("name", ["fastmcf", "highs"])
def test_conventions_that_highs_keeps(name):
    m, timer = transport(), HierarchicalTimer()
    m.x["a", 3].fix(0)
    m.inner = with_suffixes(pyo.Block(concrete=True), ["dual"])
    m.inner.dual[m.supply["b"]] = 99
    solver = SolverFactory(name)
    assert type(solver) is SolverFactory.get_class(name)
    assert solver.solve(m, timer=timer, rel_gap=0.01, abs_gap=1).timing_info.timer is timer
    assert "load solution" in timer.get_timers()
    assert m.inner.dual[m.supply["b"]] == -3 and not m.x["a", 1].stale

    m.need[1] = 31
    results = solver.solve(m, load_solutions=False)
    assert m.x["a", 1].stale and isinstance(results.timing_info.timer, HierarchicalTimer)
    results.solution_loader.load_vars(m.x.values())
    assert (m.x["a", 1].value, m.x["a", 3].value, m.x["a", 1].stale) == (31, 0, False)
    m.inner.dual.clear()
    results.solution_loader.load_import_suffixes()
    assert m.inner.dual[m.supply["b"]] == -3


def test_infeasible():
    m, solver = transport(demand=(30, 25, 45)), SolverFactory("fastmcf")
    before = state(m)
    with pytest.raises(util.NoOptimalSolutionError):
        solver.solve(m)
    solver.config.raise_exception_on_nonoptimal_result = False
    with pytest.raises(util.NoFeasibleSolutionError):
        solver.solve(m)
    results = solver.solve(m, load_solutions=False)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert "demand" in results.extra_info.message and state(m) == before
    with pytest.raises(util.NoDualsError):
        results.solution_loader.get_duals()


def test_fallback():
    m = transport()
    m.trucks = pyo.Var(domain=pyo.Integers)
    m.fleet = pyo.Constraint(expr=m.x["a", 1] + m.x["b", 2] <= 7 * m.trucks)
    m.cost.expr += m.trucks
    with pytest.raises(NotANetworkError):
        SolverFactory("fastmcf").solve(m, branch=False)
    results = SolverFactory("fastmcf").solve(m, fallback="highs", time_limit=60)
    assert results.incumbent_objective > 264 and results.extra_info.certificate is None
