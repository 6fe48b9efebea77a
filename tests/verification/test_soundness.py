"""However a certificate is corrupted, the checker accepts no claim that GLPK shows false."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from sympy import Rational

from tests.support.glpk import TooManyBranches, solve_exact
from tests.support.programs import exact, fractions, program, vector
from tests.verification.examples import numbers, true_certificates, with_problem
from verification import Adjustment, InvalidCertificate, Vector, check

DATA = ["cost", "lower", "upper", "row_lower", "row_upper", "coefficient"]
PROOF = ["primal", "dual", "farkas", "ray"]


def truth(certificate):
    """GLPK's answer to the problem, with the adjustments applied here and not by the checker."""
    problem = certificate.problem
    for adjustment in certificate.adjustments:
        values = fractions(getattr(problem, adjustment.field))
        old, new = values[adjustment.index], exact(adjustment.value)
        assert old.denominator > 1
        assert abs(new - old) <= Fraction(1, 1000) * max(abs(old), 1)
        values[adjustment.index] = new
        problem = replace(problem, **{adjustment.field: vector(values)})
    try:
        return solve_exact(problem)
    except TooManyBranches:
        reject()


@given(true_certificates())
def test_true_claims_are_accepted_and_glpk_agrees(certificate):
    report = check(certificate)
    assert (report.status, exact(report.objective)) == truth(certificate)


def corrupt_vector(draw, certificate):
    name = draw(st.sampled_from(DATA + [p for p in PROOF if getattr(certificate, p) is not None]))
    old = getattr(certificate.problem if name in DATA else certificate, name)
    values, unit = list(old.numerators), old.denominator
    place = draw(st.integers(0, max(len(values) - 1, 0)))
    match draw(st.sampled_from(["value"] * 4 + ["sign", "absent", "length", "denominator"])):
        case "value":
            values[place : place + 1] = [
                draw(st.integers(-5, 5)) * draw(st.sampled_from([1, unit]))
            ]
        case "sign":
            values = [v and -v for v in values]
        case "absent":
            values[place : place + 1] = [None]
        case "length":
            values = values[:-1] if draw(st.booleans()) else [*values, 0]
        case "denominator":
            unit = draw(st.sampled_from([-unit, 0, 2 * unit]))
    change = {name: Vector(values, unit)}
    return with_problem(certificate, **change) if name in DATA else replace(certificate, **change)


def corrupt_indices(draw, certificate):
    name = draw(st.sampled_from(["column", "row_start", "integer", "integer"]))
    values = list(getattr(certificate.problem, name))
    place = draw(st.integers(0, len(values)))
    values[place : place + 1] = draw(st.lists(st.integers(-1, 4), max_size=1))
    return with_problem(certificate, **{name: values})


def corrupt_rounding(draw, certificate):
    name = draw(st.sampled_from(["rounded_variables", "rounded_rows"]))
    return replace(certificate, **{name: tuple(draw(st.lists(st.integers(-1, 3), max_size=3)))})


def corrupt_status(draw, certificate):
    """Claim another status, with vectors of the right lengths, so that arithmetic must decide."""

    def some(known, length):
        if known is not None and draw(st.booleans()):
            return known
        return vector(draw(st.lists(numbers, min_size=length, max_size=length)))

    n, m = len(certificate.problem.variable_names), len(certificate.problem.row_names)
    x, y = some(certificate.primal, n), some(certificate.dual or certificate.farkas, m)
    blank = replace(certificate, objective=None, **dict.fromkeys(PROOF))
    match draw(st.sampled_from(["optimal", "infeasible", "unbounded"])):
        case "optimal":
            return replace(blank, status="optimal", primal=x, dual=y, objective=Rational(0))
        case "infeasible":
            return replace(blank, status="infeasible", farkas=y)
    return replace(blank, status="unbounded", primal=x, ray=some(certificate.ray, n))


def corrupt_objective(draw, certificate):
    if draw(st.booleans()):
        return with_problem(certificate, sense=draw(st.sampled_from(["min", "max"])))
    return with_problem(certificate, offset=Rational(draw(numbers)))


def corrupt_with_adjustment(draw, certificate):
    """Change a datum, and offer its old value as an adjustment."""
    field = draw(st.sampled_from(DATA))
    old = getattr(certificate.problem, field)
    if not len(old) or old.denominator <= 0:
        return certificate
    index, values = draw(st.integers(0, len(old) - 1)), fractions(old)
    value = values[index] or 0
    shift = draw(st.sampled_from([1, -1])) * Fraction(1, draw(st.sampled_from([1, 2, 10**12])))
    values[index] = value + shift
    return replace(
        with_problem(certificate, **{field: vector(values)}),
        adjustments=(*certificate.adjustments, Adjustment(field, index, Rational(value))),
        tolerance=Rational(draw(st.sampled_from(["0", "1/1000000000", "1/1000", "1", "1000"]))),
    )


def with_consistent_objective(certificate):
    """What a careful forger would state: the value of the primal solution."""
    try:
        cost, x = fractions(certificate.problem.cost), fractions(certificate.primal)
        value = sum(c * v for c, v in zip(cost, x, strict=True))
    except (TypeError, ValueError, ZeroDivisionError):
        return certificate
    return replace(certificate, objective=Rational(value) + certificate.problem.offset)


CORRUPTIONS = [
    corrupt_vector,
    corrupt_vector,
    corrupt_indices,
    corrupt_rounding,
    corrupt_status,
    corrupt_objective,
    corrupt_with_adjustment,
]


@settings(max_examples=3 * settings.default.max_examples)
@given(true_certificates(), st.data())
def test_no_false_claim_is_accepted(original, data):
    for _ in range(5):
        certificate = original
        for corrupt in data.draw(st.lists(st.sampled_from(CORRUPTIONS), min_size=1, max_size=2)):
            certificate = corrupt(data.draw, certificate)
        if certificate.status == "optimal" and data.draw(st.booleans()):
            certificate = with_consistent_objective(certificate)
        try:
            report = check(certificate)
        except InvalidCertificate:
            continue
        assert (report.status, exact(report.objective)) == truth(certificate)


@pytest.mark.parametrize(
    ("problem", "answer"),
    [
        (program([]), ("optimal", 0)),
        (program([-1]), ("unbounded", None)),
        (program([0], lower=[1], upper=[0]), ("infeasible", None)),
        (program([1], [(10**40 + 1, [3], None)]), ("optimal", Fraction(10**40 + 1, 3))),
        (program([1], [(10**40 + 1, [1], None)], upper=[10**40]), ("infeasible", None)),
        (program([10**30 + 1, 10**30], [(1, [1, 1], 1)]), ("optimal", 10**30)),
        (program([1, 3], [("5/2", [1, 1], None)], upper=[2, 9], integer=[1]), ("optimal", 4.5)),
    ],
)
def test_the_oracle_is_exact_beyond_doubles(problem, answer):
    assert solve_exact(problem) == answer
