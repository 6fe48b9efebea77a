"""Frameworks are written against the results of solvers such as GLPK, so ours must match them."""

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

pytestmark = pytest.mark.skipif(not pyo.SolverFactory("glpk").available(False), reason="no glpsol")


def concrete(need, gap, most):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 30)), pyo.Var(bounds=(0, most))
    m.need, m.mix = pyo.Constraint(expr=m.x + m.y >= need), pyo.Constraint(expr=m.x - m.y <= gap)
    m.gain = pyo.Objective(expr=2.5 * m.x + 4 * m.y, sense=pyo.maximize)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


def kernel(need, gap, most):
    m = pmo.block()
    m.x, m.y = pmo.variable(lb=0, ub=30), pmo.variable(lb=0, ub=most)
    m.need, m.mix = pmo.constraint(m.x + m.y >= need), pmo.constraint(m.x - m.y <= gap)
    m.gain = pmo.objective(2.5 * m.x + 4 * m.y, sense=pmo.maximize)
    m.dual, m.rc = (pmo.suffix(direction=pmo.suffix.IMPORT) for _ in range(2))
    return m


def fields(container, prefix=""):
    found = {}
    for key in container:
        value = container[key]
        if hasattr(value, "keys"):
            found |= fields(value, f"{prefix}{key}.")
        elif str(value) != "<undefined>":
            found[prefix + key] = value
    return found


def entries(solution, symbols):
    """By the components' names, since GLPK's labels are those of its LP file."""
    sections = solution.variable, solution.constraint, solution.objective
    return {symbols.getObject(k).name: dict(v) for section in sections for k, v in section.items()}


def state(m):
    suffixes = [{c.name: value for c, value in suffix.items()} for suffix in (m.dual, m.rc)]
    return [(v.value, v.stale) for v in (m.x, m.y)], suffixes


def solved(name, build, data, load_solutions):
    """All that a script can see after the solve."""
    m = build(*data)
    results = pyo.SolverFactory(name).solve(m, load_solutions=load_solutions)
    seen = fields(results.problem[0], "problem.") | fields(results.solver[0], "solver.")
    seen |= {"solutions": len(results.solution), "model": state(m)}
    for solution in results.solution:
        symbols = solution.symbol_map if build is kernel else results._smap
        seen |= {"gap": solution.gap, "entries": entries(solution, symbols)}
        m.x.value = None
        m.load_solution(solution) if build is kernel else m.solutions.load_from(results)
        seen["loaded"] = state(m)
    if build is concrete and len(m.solutions):
        m.solutions.store_to(results)
        stored = results.solution(0)
        seen["stored"] = dict(stored.objective), dict(stored.variable), dict(stored.constraint)
    return seen


@pytest.mark.parametrize("load_solutions", [True, False])
@pytest.mark.parametrize("build", [concrete, kernel])
@pytest.mark.parametrize(
    ("status", "data"),
    [("optimal", (20, 10, 15)), ("infeasible", (90, 10, 15)), ("unbounded", (0, 99, None))],
)
def test_every_field_of_glpks_results_is_in_ours(status, data, build, load_solutions):
    theirs, ours = (solved(name, build, data, load_solutions) for name in ("glpk", "fastmcf"))
    assert theirs["solver.Termination condition"] == status
    assert min(theirs.pop("solver.Time"), ours["solver.Time"]) > 0
    if status != "optimal":  # GLPK's infinities cannot be written as JSON.
        theirs |= {"problem.Lower bound": None, "problem.Upper bound": None}
    assert {field: ours.get(field, "absent") for field in theirs} == theirs
