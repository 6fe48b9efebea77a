"""Pyomo models for tests, and what to assert about them."""

import shutil
from fractions import Fraction

import pyomo.environ as pyo
import pytest
from pyomo.common.numeric_types import RegisterNumericType
from pyomo.repn import generate_standard_repn

needs_glpsol = pytest.mark.skipif(not shutil.which("glpsol"), reason="glpsol is not installed")

# Pyomo 6.8 takes a Fraction in a tuple only after it has met one in an expression.
RegisterNumericType(Fraction)


def solve(model, **keywords):
    return pyo.SolverFactory("fastmcf").solve(model, **keywords)


def transport(demand=(30, 25, 15)):
    """Its optimum is 264, and both the flows and the duals there are unique."""
    cost = {("a", 1): 4, ("a", 2): 6, ("a", 3): 9, ("b", 1): 5, ("b", 2): 3, ("b", 3): 4}
    m = pyo.ConcreteModel("transport")
    m.need = pyo.Param([1, 2, 3], initialize=dict(enumerate(demand, 1)), mutable=True)
    m.x = pyo.Var(list(cost), domain=pyo.NonNegativeReals)
    m.cost = pyo.Objective(expr=sum(c * m.x[arc] for arc, c in cost.items()))
    stock = {"a": 50, "b": 37}
    m.supply = pyo.Constraint(list(stock), rule={p: sum(m.x[p, :]) <= stock[p] for p in stock})
    m.demand = pyo.Constraint([1, 2, 3], rule={k: sum(m.x[:, k]) >= m.need[k] for k in m.need})
    return m


def optimum_for(first_demand):
    """A task that a worker process can import."""
    return solve(transport((first_demand, 25, 15))).certificate.objective


def flow_model(supply, arcs):
    """Outflow - inflow = supply, for arcs (tail, head, lower, upper, cost)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(arcs)), bounds=lambda _, a: tuple(arcs[a][2:4]))
    m.cost = pyo.Objective(expr=sum(arc[4] * m.x[a] for a, arc in enumerate(arcs)))
    m.balance = pyo.ConstraintList()
    for node, amount in enumerate(supply):
        out = [m.x[a] for a, arc in enumerate(arcs) if arc[0] == node]
        into = [m.x[a] for a, arc in enumerate(arcs) if arc[1] == node]
        m.balance.add((amount, sum(out) - sum(into), amount))
    return m


def with_suffixes(model, names=("dual", "rc", "slack")):
    for name in names:
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


def state(model):
    """Everything that a solver may change in a model."""
    variables = [(v.name, v.value, v.stale) for v in model.component_data_objects(pyo.Var)]
    suffixes = [
        (suffix.name, [(key.name, value) for key, value in suffix.items()])
        for suffix in model.component_objects(pyo.Suffix)
    ]
    return variables, suffixes, len(model.solutions)


def assert_optimality_conditions(model, slack=1e-6):
    """The loaded values, `dual` and `rc` prove optimality, by Pyomo's own reading of the model."""
    (objective,) = model.component_data_objects(pyo.Objective, active=True)

    def assert_complementary(lower, value, upper, multiplier):
        assert lower is None or value >= lower - slack
        assert upper is None or value <= upper + slack
        if abs(multiplier) > slack:
            active = lower if multiplier * objective.sense > 0 else upper
            assert value == pytest.approx(active, abs=slack)

    reduced = pyo.ComponentMap()

    def accumulate(expression, factor):
        terms = generate_standard_repn(expression)
        for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True):
            reduced[variable] = reduced.get(variable, 0) + factor * coefficient

    accumulate(objective.expr, 1)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert_complementary(row.lb, pyo.value(row.body), row.ub, model.dual.get(row, 0))
        accumulate(row.body, -model.dual.get(row, 0))
    for variable, cost in reduced.items():
        assert model.rc[variable] == pytest.approx(cost, abs=slack)
        assert_complementary(variable.lb, variable.value, variable.ub, cost)
