"""The network and bounds-only models of Pyomo's own solver tests, against GLPK."""

import pkgutil
from importlib import import_module

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.solvers.tests import models
from pyomo.solvers.tests.models.base import all_models

from pyomo_mcf import NotANetworkError
from tests.support.models import needs_glpsol

for module in pkgutil.iter_modules(models.__path__):
    import_module(f"{models.__name__}.{module.name}")

NOT_NETWORKS = ("Q", "MIQ", "SOS", "LP_piecewise", "LP_unique_duals", "MILP_infeasible1")


def solved(name, solver, load_solutions=True):
    case = all_models(name)()
    case.generate_model(["dual", "rc"] if name.startswith("LP") else [])
    _, results = case.solve(solver, None, {}, {}, False, load_solutions)
    if not load_solutions and len(results.solution):
        if isinstance(case.model, pmo.block):
            case.model.load_solution(results.solution(0))
        else:
            case.model.solutions.load_from(results)
    found = {}
    for variable in case.model.component_data_objects(pyo.Var):
        found[variable.name], found[variable.name, "stale"] = variable.value, variable.stale
    for suffix in case.test_suffixes:
        found.update({(c.name, suffix): v for c, v in getattr(case.model, suffix).items() if v})
    found.pop(("ONE_VAR_CONSTANT", "rc"), None)  # an artefact of the LP file
    return results.solver.termination_condition, found


@needs_glpsol
@pytest.mark.parametrize("load_solutions", [True, False])
@pytest.mark.parametrize("name", [n for n in all_models() if not n.startswith(NOT_NETWORKS)])
def test_agrees_with_glpk(name, load_solutions):
    condition, found = solved(name, "fastmcf", load_solutions)
    if "infeasible" in name or "unbounded" in name:  # GLPK calls some of these "other"
        assert str(condition) in name
    else:
        expected_condition, expected = solved(name, "glpk")
        assert condition == expected_condition
        assert found == pytest.approx(expected)


@pytest.mark.parametrize("name", [n for n in all_models() if n.startswith(("Q", "MIQ", "SOS"))])
def test_nonlinear_and_sos_models_are_refused(name):
    with pytest.raises(NotANetworkError):
        solved(name, "fastmcf")
