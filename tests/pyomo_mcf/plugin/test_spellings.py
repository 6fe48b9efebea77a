"""Random networks, in random Pyomo spellings, against GLPK."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import event, given
from hypothesis import strategies as st
from pyomo.core.expr import LinearExpression

import pyomo_mcf
from solver_core.kernels import force
from tests.support.glpk import solve_exact
from tests.support.models import assert_optimality_conditions, needs_glpsol, solve, with_suffixes
from tests.support.programs import program

TIES = st.integers(0, 2)
ORDINARY = st.integers(0, 40) | st.integers(0, 4000).map(lambda n: Fraction(n, 100))
WIDE = (
    ORDINARY
    | st.sampled_from([10**20, 10**30, 2**63, 2**53 + 1, Fraction(1, 10**6)])
    | st.fractions(0, 100, max_denominator=1000)
)


class Network(NamedTuple):
    arcs: list  # (tail, head, lower, upper, cost); an end is None for the outside
    rows: list  # (lower, upper) on outflow - inflow

    def entries(self, node):
        return {a: (arc[0] == node) - (arc[1] == node) for a, arc in enumerate(self.arcs)}

    def program(self):
        _, _, lower, upper, cost = zip(*self.arcs, strict=True)
        rows = [(low, self.entries(node), high) for node, (low, high) in enumerate(self.rows)]
        return program(cost, rows, lower, upper)


@st.composite
def networks(draw, sizes):
    """Built around a feasible flow, which is then sometimes spoilt."""
    size = draw(st.sampled_from(sizes))
    signed = st.builds(lambda n, sign: n * sign, size, st.sampled_from([1, 1, -1]))
    nodes = draw(st.integers(1, 6))
    end = st.sampled_from([*range(nodes), None])
    arcs, excess = [], dict.fromkeys([*range(nodes), None], 0)
    for _ in range(draw(st.integers(1, 12))):
        tail, head, flow = draw(end), draw(end), draw(size)
        lower = draw(st.sampled_from([0, 0, 0, flow, flow - draw(size), None]))
        upper = draw(st.sampled_from([flow + draw(size)] * 3 + [flow, None]))
        arcs.append((tail, head, lower, upper, draw(signed)))
        excess[tail] += flow
        excess[head] -= flow
    if draw(st.integers(0, 3)) == 3:
        excess[0] += draw(signed)
    rows = []
    for b in list(excess.values())[:nodes]:
        rows.append(draw(st.sampled_from([(b, b), (b, b), (None, b), (b, None), (b - 1, b + 2)])))
    return Network(arcs, rows)


class Speller:
    """Writes one network as a Pyomo model, making each choice at random."""

    def __init__(self, random, plain):
        self.choice, self.plain = random.choice, plain
        self.model = with_suffixes(pyo.ConcreteModel())
        self.model.inner = pyo.Block()
        self.added = 0
        self.numpy = plain or self.choice([True, False])  # Pyomo cannot mix it with Decimal

    def add(self, component):
        self.added += 1
        self.choice([self.model, self.model.inner]).add_component(f"c{self.added}", component)
        return component

    def literal(self, value):
        """`value` in some type that means it exactly; `plain` keeps to those that GLPK is given."""
        value = Fraction(value)
        forms = [] if self.plain else [value]
        if value.denominator == 1:
            forms += [int(value), *([np.int64(value)] if self.numpy and abs(value) < 2**31 else [])]
        if Fraction(repr(float(value))) == value:
            forms += [float(value), (np.float64 if self.numpy else Decimal)(repr(float(value)))]
        return self.choice(forms)

    def param(self, value):
        return self.add(pyo.Param(initialize=self.literal(value), mutable=True, within=pyo.Any))

    def number(self, value, may_be_variable=False):
        if value is None:
            return None
        style = self.choice(["literal", "literal", "param", "quotient", "fixed"])
        if style == "param":
            return self.param(value)
        if style == "quotient":
            return self.param(value.numerator) / self.param(value.denominator)
        if style == "fixed" and may_be_variable:
            variable = self.add(pyo.Var())
            variable.fix(self.literal(value), skip_validation=True)
            return variable
        return self.literal(value)

    def ranged(self, lower, body, upper):
        if None not in (lower, upper) and lower < upper and float(lower) == float(upper):
            return lower, body, upper  # With one end as a float, Pyomo could find them crossed.
        # Pyomo itself compares the two ends, and to it 0.01 exceeds Fraction(1, 100).
        least = self.number(lower)
        return least, body, least if lower == upper else self.number(upper)

    def total(self, terms):
        style = self.choice(["sum", "quicksum", "linear", "named"])
        if style == "linear" and all(term.is_variable_type() for term in terms):
            return LinearExpression(list(terms))
        if style == "named":
            return self.add(pyo.Expression(expr=sum(terms)))
        return pyo.quicksum(terms) if style == "quicksum" else sum(terms)

    def bound(self, variable, lower, upper):
        if lower == 0 and self.choice([True, False]):
            variable.domain, lower = pyo.NonNegativeReals, None
        if (lower, upper) != (None, None) and self.choice([True, False, False]):
            self.add(pyo.Constraint(expr=self.ranged(lower, variable, upper)))
        else:
            variable.bounds = self.number(lower), self.number(upper)

    def balance(self, out, into, lower, upper):
        # A fixed variable keeps a row without arcs from being a plain True or False.
        zero = self.add(pyo.Var(initialize=0))
        zero.fix()
        out, into = self.total(out or [zero]), self.total(into or [zero])
        style = self.choice(["ranged", "negated", "scaled", "sides"])
        if style == "negated":
            negated = [None if b is None else -b for b in (upper, lower)]
            relations = [self.ranged(negated[0], into - out, negated[1])]
        elif style == "scaled":
            scaled = [None if b is None else 3 * b for b in (lower, upper)]
            relations = [self.ranged(scaled[0], self.param(3) * (out - into), scaled[1])]
        elif style == "ranged":
            relations = [self.ranged(lower, out - into, upper)]
        elif lower == upper and self.choice([True, True, False]):
            relations = [into + self.number(lower, True) == out]
        else:
            relations = [] if lower is None else [out >= into + self.number(lower, True)]
            relations += [] if upper is None else [out - into <= self.number(upper, True)]
        for relation in relations:
            self.add(pyo.Constraint(expr=relation))

    def spell(self, network):
        """The model, and the sign of its objective."""
        x = self.add(pyo.Var(range(len(network.arcs))))
        data = [b for arc in network.arcs for b in arc[2:4]] + [b for r in network.rows for b in r]
        whole = not self.plain and all(b is None or b.denominator == 1 for b in data)
        for a, arc in enumerate(network.arcs):
            self.bound(x[a], *arc[2:4])
            if whole and x[a].domain is pyo.Reals and self.choice([True, False]):
                x[a].domain = pyo.Integers
        for node, sides in enumerate(network.rows):
            ends = [[x[a] for a, arc in enumerate(network.arcs) if arc[k] == node] for k in (0, 1)]
            self.balance(*ends, *sides)
        sense = self.choice([pyo.minimize, pyo.maximize])
        terms = [x[a] * self.number(sense * arc[4], True) for a, arc in enumerate(network.arcs)]
        self.add(pyo.Objective(expr=self.total(terms), sense=sense))
        return self.model, int(sense)


@pytest.mark.parametrize("compiled", [False, True])
@given(network=networks([TIES, ORDINARY, WIDE]), random=st.randoms(use_true_random=True))
def test_agrees_with_the_exact_simplex(compiled, network, random):
    status, objective = solve_exact(network.program())
    event(status)
    model, sign = Speller(random, plain=False).spell(network)
    with force(compiled=compiled):
        results = solve(model, tolerance=0)
    assert str(results.solver.termination_condition) == status
    if status == "optimal":
        assert results.certificate.objective == sign * objective
    assert pyomo_mcf.check(model, results.certificate)


@needs_glpsol
@given(network=networks([TIES, ORDINARY]), random=st.randoms(use_true_random=True))
def test_agrees_with_glpk_through_pyomo(network, random):
    model, _ = Speller(random, plain=True).spell(network)
    theirs = model.clone()
    results, expected = solve(model), pyo.SolverFactory("glpk").solve(theirs)
    condition = results.solver.termination_condition
    event(str(condition))
    if pyo.check_optimal_termination(expected):
        assert condition == "optimal"
        assert results.problem.lower_bound == pytest.approx(expected.problem.lower_bound, abs=1e-6)
        assert_optimality_conditions(model)
        for variable in theirs.component_data_objects(pyo.Var):
            if variable.value is None:  # it cancelled out, so GLPK never saw it
                variable.set_value(model.find_component(variable).value, skip_validation=True)
        assert_optimality_conditions(theirs)  # so both mean the same by `dual` and `rc`
    else:
        assert condition in ("infeasible", "unbounded")
        assert expected.solver.termination_condition in (condition, "other")
