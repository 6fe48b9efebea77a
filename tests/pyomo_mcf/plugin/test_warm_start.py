"""A warm solve must read the same program, and find the same optimum, as a cold one."""

import copy
import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from pyomo.core.expr.numeric_expr import LinearExpression

import pyomo_mcf
from pyomo_mcf.readers.model import read_and_watch, read_model, rows
from pyomo_mcf.readers.model.variables import Variables
from pyomo_mcf.solving import detection
from pyomo_mcf.solving.problem import Matrix
from solver_core.run import Deadline


def build():
    """A network with a datum in every kind of place."""
    m = pyo.ConcreteModel()
    m.p = pyo.Param(range(12), initialize=lambda m, k: 1 + k % 3, mutable=True)
    m.x = x = pyo.Var(range(6), bounds=(0, 9), initialize=1)
    m.data = pyo.Var(initialize=1)
    m.data.fix()
    m.outside, m.array = [2], np.array([3.0])
    outside, p = m.outside, m.p
    m.f = pyo.ExternalFunction(lambda scale: scale * outside[0])
    x[0].setub(p[0])
    x[1].setub(p[1] + p[2])
    m.inner = pyo.Expression(expr=p[3] * x[2])
    m.outer = pyo.Expression(expr=m.inner + x[3])
    m.amount = pyo.Expression(expr=p[4] + 1)
    m.terms = [x[0], x[1], x[5]]
    m.row = pyo.Constraint(range(7))
    m.row[0] = LinearExpression(m.terms) <= 4 * p[5] + m.f(1)
    m.row[1] = x[0] - x[2] - x[3] + m.data >= 0
    m.row[2] = p[6] * x[1] + x[2] - x[4] == 0
    m.row[3] = x[3] + x[4] + x[5] >= m.amount
    m.row[4] = (0, x[3] / p[7] + x[4] ** p[11], 20)
    m.row[5] = pyo.Expr_if(p[8] >= 2, x[4], x[5]) <= 8
    m.row[6] = x[2] - x[3] <= p[0]
    m.p[6] = m.p[11] = 1
    m.goal = pyo.Objective(expr=p[9] * x[0] + p[9] * p[10] * x[1] + m.outer + 2 * x[4] + 7 * x[5])
    m.other = pyo.Objective(expr=x[5] - p[1] * x[0])
    m.other.deactivate()
    m.block = pyo.Block()
    m.block.limit = pyo.Constraint(expr=x[5] <= p[2])
    m.span = pyo.RangeSet(0, 7, 0)
    return m


def contents(reading):
    program = reading.program
    parts = {name: getattr(program, name) for name in program.__dataclass_fields__}
    for name, part in parts.items():
        if hasattr(part, "numerators"):
            parts[name] = [part[k] for k in range(len(part))]
        elif name.endswith("names"):
            parts[name] = list(part)
    floats = {name: mask.tolist() for name, mask in reading.inexact.masks.items()}
    owners = list(map(id, [*reading.variables, *reading.constraints, reading.objective]))
    return parts, floats, reading.inexact.cancelled_rows, reading.row_constants, owners


def attempt(work):
    try:
        return work()
    except (ValueError, pyomo_mcf.NotANetworkError):
        return "refused"


NUMBER = st.sampled_from([0, 1, 1.0, 2, 3, 0.5, 2.5, Fraction(1, 3), Decimal("1.5"), np.float64(2)])
ARC, ROW = st.integers(0, 5), st.integers(0, 6)

# Each edit takes the model, an arc, a row and a number.
EDITS = {
    "param": lambda m, j, i, v: m.p[j].set_value(v),
    "later param": lambda m, j, i, v: m.p[6 + j].set_value(v),
    "no value": lambda m, j, i, v: m.p[j + i].clear(),
    "upper": lambda m, j, i, v: m.x[j].setub(v),
    "upper param": lambda m, j, i, v: m.x[j].setub(m.p[i]),
    "lower": lambda m, j, i, v: m.x[j].setlb(None if i == 0 else -v),
    "fix": lambda m, j, i, v: m.x[j].fix(v, skip_validation=True),
    "unfix": lambda m, j, i, v: m.x.unfix(),
    "fixed value": lambda m, j, i, v: m.data.fix(v),
    "free the datum": lambda m, j, i, v: m.data.unfix(),
    "domain": lambda m, j, i, v: setattr(m.x[j], "domain", [pyo.Binary, m.span, pyo.Reals][i % 3]),
    "external": lambda m, j, i, v: m.outside.__setitem__(0, float(v)),
    "named": lambda m, j, i, v: m.inner.set_value(m.p[i] * m.x[j]),
    "named +=": lambda m, j, i, v: m.outer.__iadd__(m.x[j]),
    "named constant": lambda m, j, i, v: m.amount.set_value(float(v)),
    "sum in place": lambda m, j, i, v: m.terms.__setitem__(i % 3, m.x[j]),
    "row": lambda m, j, i, v: m.row[i].set_value(m.x[j] - m.x[5 - j] <= float(v)),
    "row +=": lambda m, j, i, v: m.row[i].set_value(m.row[i].body + m.x[j] <= 9),
    "row off": lambda m, j, i, v: m.row[i].deactivate(),
    "rows on": lambda m, j, i, v: m.row.activate(),
    "row anew": lambda m, j, i, v: (m.row.__delitem__(i), m.row.add(i, m.x[j] <= float(v))),
    "block": lambda m, j, i, v: m.block.deactivate() if m.block.active else m.block.activate(),
    "add": lambda m, j, i, v: (
        m.del_component("extra"),
        m.add_component("extra", pyo.Constraint(expr=2 * m.x[j] + 3 * m.x[5 - j] <= 5 + i)),
    ),
    "remove": lambda m, j, i, v: m.del_component("extra"),
    "rename": lambda m, j, i, v: setattr(m.block, f"limit{i}", _taken_out(m.block)),
    "objective +=": lambda m, j, i, v: m.goal.set_value(m.goal.expr + float(v) * m.x[j]),
    "sense": lambda m, j, i, v: m.goal.set_sense(-m.goal.sense),
    "other objective": lambda m, j, i, v: [
        o.deactivate() if o.active else o.activate() for o in (m.goal, m.other)
    ],
}


def _taken_out(block):
    (constraint,) = block.component_objects(pyo.Constraint)
    block.del_component(constraint)
    return constraint


class Editing(RuleBasedStateMachine):
    @initialize()
    def begin(self):
        self.model, self.walk, self.solver = build(), None, pyo.SolverFactory("fastmcf")
        self.compare()

    @rule(
        edits=st.lists(
            st.tuples(st.sampled_from(list(EDITS)), ARC, ROW, NUMBER), min_size=1, max_size=2
        )
    )
    def edit(self, edits):
        for name, *arguments in edits:
            EDITS[name](self.model, *arguments)
        self.compare()

    @rule(k=st.integers(0, 11), value=NUMBER)
    def set_a_param(self, k, value):
        self.model.p[k] = value
        self.compare()

    @rule()
    def replace_the_model(self):
        self.model = build()
        self.compare()

    def compare(self):
        def warm_reading():
            reading, self.walk = read_and_watch(self.model, Deadline(), self.walk)
            return contents(reading)

        def optimum(solver):
            proof = solver.solve(self.model, warmstart=True, tolerance=0).certificate
            pyomo_mcf.check(self.model, proof)
            return proof.status, proof.objective

        assert attempt(warm_reading) == attempt(lambda: contents(read_model(self.model)))
        cold = attempt(lambda: optimum(pyo.SolverFactory("fastmcf")))
        assert attempt(lambda: optimum(self.solver)) == cold


TestEditing = Editing.TestCase
TestEditing.settings = settings(max_examples=settings().max_examples // 4, stateful_step_count=12)


@pytest.mark.parametrize("name", EDITS)
def test_each_edit_is_noticed(name):
    machine = Editing()
    machine.begin()
    for arguments in (4, 1, 2.5), (0, 2, 3), (5, 4, 0):
        machine.edit([(name, *arguments)])


@pytest.mark.parametrize("k", range(12))
def test_each_param_is_noticed(k):
    machine = Editing()
    machine.begin()
    for value in 2, 1, 1.0, 0, Decimal("1.5"), 1:
        machine.set_a_param(k, value)


def test_an_array_that_changes_inside_a_param_is_noticed():
    machine = Editing()
    machine.begin()
    machine.model.p[5]._value = machine.model.array
    machine.compare()
    machine.model.array[0] = 0
    machine.compare()


@pytest.mark.parametrize("constant", [False, True])
def test_a_term_that_is_replaced_inside_a_sum_is_noticed(constant):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3))
    terms = [m.x[0], 2 * m.x[1], 0.5 if constant else m.x[2]]
    m.row = pyo.Constraint(expr=LinearExpression(terms) <= 4)
    _, walk = read_and_watch(m, Deadline(), None)
    for term in Fraction(1, 2), 0.5, m.x[2], 3 * m.x[2], m.x[0]:  # The first two are equal.
        terms[2] = term
        reading, walk = read_and_watch(m, Deadline(), walk)
        assert contents(reading) == contents(read_model(m))


@pytest.mark.parametrize("slot", ["_component", "_index"])
def test_a_variable_with_a_new_name_is_noticed(slot):
    machine = Editing()
    machine.begin()
    machine.model.other_x = pyo.Var([7])
    setattr(machine.model.x[0], slot, getattr(machine.model.other_x[7], slot))
    machine.compare()


def transport(size=12, coupled=False):
    rng, sites = np.random.default_rng(size), range(size)
    m = pyo.ConcreteModel()
    prices = {(i, j): int(rng.integers(1, 1000)) for i in sites for j in sites}
    m.price = pyo.Param(sites, sites, initialize=prices, mutable=True)
    m.need = pyo.Param(sites, initialize=lambda m, j: 10 + j, mutable=True)
    m.x = pyo.Var(sites, sites, bounds=(0, None))
    m.make = pyo.Constraint(sites, rule=lambda m, i: sum(m.x[i, :]) <= 10 + size)
    m.serve = pyo.Constraint(sites, rule=lambda m, j: sum(m.x[:, j]) >= m.need[j])
    m.cost = pyo.Objective(expr=sum(m.price[a] * m.x[a] for a in m.x))
    if coupled:
        m.fuel = pyo.Constraint(expr=sum((1 + sum(a) % 7) * m.x[a] for a in m.x) <= 600)
    return m


def test_a_new_number_is_read_without_a_new_walk_or_search(monkeypatch):
    m, solver, walked = transport(), pyo.SolverFactory("fastmcf"), []
    assert solver.warm_start_capable()
    assert solver.solve(m).stats.ipm_iterations
    m.price[0, 0], m.need[3] = 1, 15
    expected = pyo.SolverFactory("fastmcf").solve(m).certificate.objective
    sides = rows._sides
    monkeypatch.setattr(rows, "_sides", lambda row: walked.append(row.name) or sides(row))
    monkeypatch.delattr(detection, "incidence")
    monkeypatch.delattr(Matrix, "of")
    monkeypatch.delattr(Variables, "__init__")
    results = solver.solve(m, warmstart=True)
    assert (results.certificate.objective, results.stats.ipm_iterations) == (expected, 0)
    assert walked == ["serve[3]"]


def test_a_variable_that_is_fixed_becomes_data():
    m, solver = transport(3), pyo.SolverFactory("fastmcf")
    solver.solve(m)
    m.x[0, 0].fix(1)
    assert "x[0,0]" not in solver.solve(m, warmstart=True).certificate.problem.variable_names


def test_a_solve_is_cold_unless_asked():
    m, solver = transport(), pyo.SolverFactory("fastmcf")
    assert solver.solve(m).stats.ipm_iterations == solver.solve(m).stats.ipm_iterations > 0


def test_the_basis_serves_a_rebuilt_model_and_outlasts_a_failure():
    m, solver = transport(), pyo.SolverFactory("fastmcf")
    solver.solve(m)
    m.need[0] = 10**6
    assert solver.solve(m, warmstart=True).certificate.status == "infeasible"
    assert solver.solve(transport(), warmstart=True).stats.ipm_iterations == 0


def test_the_general_path_begins_from_its_basis():
    m, solver = transport(coupled=True), pyo.SolverFactory("fastmcf")
    solver.solve(m)
    m.need[3] = 14
    warm, cold = solver.solve(m, warmstart=True), solver.solve(m)
    assert warm.certificate.objective == cold.certificate.objective
    assert 4 * warm.stats.highs_iterations < cold.stats.highs_iterations


def test_the_newer_interface():
    pytest.importorskip("pyomo", "6.10.1")
    from pyomo.contrib.solver.common.factory import SolverFactory

    m, solver = transport(), SolverFactory("fastmcf")
    solver.solve(m)
    m.need[3] = 15
    warm, cold = solver.solve(m, warmstart=True), solver.solve(m)
    assert warm.incumbent_objective == cold.incumbent_objective
    assert warm.extra_info.stats.ipm_iterations == 0 < cold.extra_info.stats.ipm_iterations


def test_a_kernel_model():
    m, solver = pmo.block(), pyo.SolverFactory("fastmcf")
    m.x, m.p = pmo.variable(lb=0), pmo.parameter(2)
    m.c, m.o = pmo.constraint(m.x >= 1), pmo.objective(m.p * m.x)
    solver.solve(m)
    m.c.lb, m.p.value = 3, 5
    assert solver.solve(m, warmstart=True).certificate.objective == 15


def test_a_spoilt_certificate_does_not_reach_the_next_reading():
    m, solver = transport(3), pyo.SolverFactory("fastmcf")
    earlier = solver.solve(m).certificate.problem
    program = solver.solve(m, warmstart=True).certificate.problem
    assert program.lower.numerators is not earlier.lower.numerators
    for part in program.coefficient, program.cost, program.row_lower:
        part.numerators[-1] = 2
    program.column[0] = 5
    pyomo_mcf.check(m, solver.solve(m, warmstart=True).certificate)


def test_threads_share_a_solver():
    solver = pyo.SolverFactory("fastmcf")

    def loop(size):
        m = transport(size)
        for need in range(8):
            m.need[0] = need
            pyomo_mcf.check(m, solver.solve(m, warmstart=True).certificate)

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(loop, [4, 4, 5, 4]))


def test_the_solver_keeps_no_model_alive_and_can_be_copied():
    m, solver = transport(3), pyo.SolverFactory("fastmcf")
    expected = solver.solve(m).certificate.objective
    for other in copy.deepcopy(solver), pickle.loads(pickle.dumps(solver)):
        assert other.solve(m, warmstart=True).certificate.objective == expected
    variable = weakref.ref(m.x[0, 0])
    del m
    gc.collect()
    gc.collect()
    assert variable() is None


def test_old_values_draw_one_warning(caplog):
    m, solver = transport(3), pyo.SolverFactory("fastmcf")
    m.need[0] = 10**6
    solver.solve(m)
    m.need[0] = 1
    solver.solve(m)
    m.need[0] = 10**6
    solver.solve(m, load_solutions=False)
    assert not caplog.records
    solver.solve(m, warmstart=True)
    (record,) = caplog.records
    assert "infeasible" in record.message and "earlier solve" in record.message
