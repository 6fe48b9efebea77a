"""`pyomo_mcf.check` admits the moves that the solver would make, and no others."""

import warnings
from dataclasses import replace
from fractions import Fraction

import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational

import pyomo_mcf
import verification
from pyomo_mcf.readers.model import read_model
from tests.support.models import solve
from tests.support.programs import vector
from verification import Adjustment, Certificate, InvalidCertificate, Vector

pytestmark = pytest.mark.filterwarnings("ignore:fastmcf moved", "ignore:the proof is about data")
NOISY = 0.1 + 0.2


def test_a_proof_that_moves_a_number_is_not_about_a_model_in_which_it_is_exact():
    def tight(need, most):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(bounds=(0, most))
        model.need = pyo.Constraint(expr=model.x >= need)
        return model

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        certificate = pyo.SolverFactory("fastmcf").solve(tight(0.1 + 0.2, 0.3)).certificate
    exact_twin = tight(Fraction("0.30000000000000004"), Fraction("0.3"))
    with pytest.raises(InvalidCertificate, match="adjusted, but exact in the model"):
        pyomo_mcf.check(exact_twin, certificate)


def line(price=1, need=0.5, most=9.5, weight=1, bounds=(None, None)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=bounds)
    m.cost = pyo.Objective(expr=price * m.x)
    m.need = pyo.Constraint(expr=weight * m.x >= need)
    m.most = pyo.Constraint(expr=m.x <= most)
    return m


def claim(model, move, x, dual, objective):
    """A proof that the standalone checker accepts, with one move at the widest tolerance."""
    field, index, value = move
    forged = Certificate(
        read_model(model).program,
        "optimal",
        Rational(objective),
        vector([x]),
        vector(dual),
        adjustments=(Adjustment(field, index, Rational(value)),),
        tolerance=Rational(1, 1000),
    )
    verification.check(forged)
    return forged


FORGERIES = {
    "exact in the model": (
        line(need=Fraction(1, 2)),
        ("row_lower", 0, "0.4999"),
        "0.4999",
        [1, 0],
        "0.4999",
    ),
    "inward": (line(), ("row_lower", 0, "0.5001"), "0.5001", [1, 0], "0.5001"),
    "no residue": (line(need=0.0007), ("row_lower", 0, 0), 0, [1, 0], 0),
    "small quantity": (
        line(price=0.001, need=10**9, most=10**10),
        ("cost", 0, 0),
        10**9,
        [0, 0],
        0,
    ),
    "has a bound in that direction": (
        line(price=1.5, need=1, bounds=(0, None)),
        ("cost", 0, "1.499"),
        1,
        ["1.499", 0],
        "1.499",
    ),
    "tighten the row": (
        line(weight=0.5, need=1),
        ("coefficient", 0, "0.4999"),
        "10000/4999",
        ["10000/4999", 0],
        "10000/4999",
    ),
}


@pytest.mark.parametrize("reason", FORGERIES)
def test_a_move_that_the_solver_would_not_make_is_refused(reason):
    model, *proof = FORGERIES[reason]
    with pytest.raises(InvalidCertificate, match=f"is adjusted, but .*{reason}"):
        pyomo_mcf.check(model, claim(model, *proof))


def test_a_wide_move_draws_a_warning_unless_the_checker_gives_a_limit():
    model = line(need=0.30001, most=0.3)
    certificate = solve(model, tolerance=1e-4).certificate
    with pytest.warns(UserWarning, match="more than 1e-9.*row need is moved from 0.30001 to 0.3"):
        pyomo_mcf.check(model, certificate)
    with pytest.raises(InvalidCertificate, match="beyond the tolerance 1e-06"):
        pyomo_mcf.check(model, certificate, tolerance=1e-6)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert pyomo_mcf.check(model, certificate, tolerance=1e-4).objective == Rational(3, 10)


def mixed(exact):
    """Noise in a bound, a row, a coefficient and a cost. Those named in `exact` are Fractions."""

    def datum(name, value):
        return Fraction(str(value)) if name in exact else value

    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(bounds=(datum("a", NOISY), Fraction(3, 10))), pyo.Var(bounds=(0, 3))
    m.c, m.out, m.back = (pyo.Var(bounds=(0, None)) for _ in range(3))
    m.cost = pyo.Objective(
        expr=m.a + m.b + m.c + Fraction(3, 10) * m.out - datum("back", NOISY) * m.back
    )
    m.third = pyo.Constraint(expr=datum("third", 1 / 3) * m.b >= 1)
    m.need = pyo.Constraint(expr=m.c >= datum("need", NOISY))
    m.most = pyo.Constraint(expr=m.c <= Fraction(3, 10))
    m.loop = pyo.Constraint(expr=m.out == m.back)
    return m


def reordered(certificate, variables, rows, zeros):
    """The same proof with its variables and rows in these orders, and some zeros spelled out."""
    old = certificate.problem
    column, coefficient, start, entry = [], [], [0], {}
    for i in rows:
        own = range(old.row_start[i], old.row_start[i + 1])
        if i in zeros:
            column.append(next(j for j, was in enumerate(variables) if was not in old.row(i)))
            coefficient.append(0)
        for k in reversed(own):
            entry[k] = len(column)
            column.append(variables.index(old.column[k]))
            coefficient.append(old.coefficient.numerators[k])
        start.append(len(column))

    def picked(values, order):
        return Vector([values.numerators[k] for k in order], values.denominator)

    def place(move):
        order = rows if move.field.startswith("row") else variables
        return entry[move.index] if move.field == "coefficient" else order.index(move.index)

    problem = replace(
        old,
        **{field: picked(getattr(old, field), variables) for field in ("cost", "lower", "upper")},
        **{field: picked(getattr(old, field), rows) for field in ("row_lower", "row_upper")},
        row_start=start,
        column=column,
        coefficient=Vector(coefficient, old.coefficient.denominator),
        variable_names=[old.variable_names[j] for j in variables],
        row_names=[old.row_names[i] for i in rows],
    )
    return replace(
        certificate,
        problem=problem,
        primal=picked(certificate.primal, variables),
        dual=picked(certificate.dual, rows),
        adjustments=tuple(
            replace(move, index=place(move)) for move in certificate.adjustments[::-1]
        ),
    )


@pytest.fixture(scope="module")
def proof_with_every_kind_of_move():
    certificate = solve(mixed(())).certificate
    assert {m.field for m in certificate.adjustments} == {
        "lower",
        "row_lower",
        "coefficient",
        "cost",
    }
    return certificate


@given(
    st.permutations(range(5)),
    st.permutations(range(4)),
    st.sets(st.integers(0, 3)),
    st.sets(st.sampled_from(["a", "back", "third", "need"]), max_size=1),
)
def test_no_verdict_depends_on_order(proof_with_every_kind_of_move, variables, rows, zeros, exact):
    certificate = reordered(proof_with_every_kind_of_move, variables, rows, zeros)
    if exact:
        with pytest.raises(InvalidCertificate, match=rf"\b{min(exact)} is adjusted, but"):
            pyomo_mcf.check(mixed(exact), certificate)
    else:
        assert pyomo_mcf.check(mixed(exact), certificate).objective == Rational(18, 5)


def test_no_whole_step_is_lost_to_a_move_of_the_last_digits():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Binary)
    m.most = pyo.Constraint(expr=0.1 * m.x <= 0.1)
    m.cost = pyo.Objective(expr=-m.x)
    hair = Rational(1, 10**17)
    for field, value, reason in (
        ("row_upper", -hair, "inward"),
        ("coefficient", hair, "more than noise"),
    ):
        forged = replace(
            solve(m).certificate,
            objective=Rational(0),
            primal=vector([0]),
            dual=vector([-1 / (Rational(1, 10) + max(value, 0))]),
            rounded_rows=(0,),
            adjustments=(Adjustment(field, 0, Rational(1, 10) + value),),
            tolerance=Rational(1, 10**9),
        )
        verification.check(forged)
        with pytest.raises(InvalidCertificate, match=reason):
            pyomo_mcf.check(m, forged)


@pytest.mark.parametrize("unused_penalty", [1, 10**30])
def test_a_vast_multiplier_cannot_make_much_of_a_coefficients_last_digit(unused_penalty):
    m = pyo.ConcreteModel()
    m.x, m.y, m.idle = pyo.Var(bounds=(0, 100)), pyo.Var(), pyo.Var(bounds=(0, 10**30))
    m.cost = pyo.Objective(expr=-m.x + unused_penalty * m.idle)
    m.twice = pyo.Constraint([0, 1], rule=lambda m, _: 0.5 * m.x - m.y == 0)
    true, hair = solve(m).certificate, Rational(1, 10**17)
    k = next(k for k in (0, 1) if true.problem.coefficient[k] > 0)
    forged = replace(
        true,
        objective=Rational(0),
        primal=vector([0, 0, 0]),
        dual=vector([-1 / hair, 1 / hair]),
        adjustments=(Adjustment("coefficient", k, Rational(1, 2) + hair),),
        tolerance=Rational(1, 10**9),
    )
    verification.check(forged)
    with pytest.raises(InvalidCertificate, match="more than noise"):
        pyomo_mcf.check(m, forged)


def test_a_small_coefficient_may_not_move_to_zero():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=-m.x)
    m.most = pyo.Constraint(expr=2.5e-13 * m.x + m.y <= 0)
    true = solve(m).certificate
    forged = replace(
        true,
        objective=Rational(-100),
        primal=vector([100, 0]),
        dual=vector([0]),
        adjustments=(Adjustment("coefficient", 0, Rational(0)),),
        tolerance=Rational(1, 10**9),
    )
    verification.check(forged)
    with pytest.raises(InvalidCertificate, match="no residue"):
        pyomo_mcf.check(m, forged)
