from dataclasses import replace

import pytest
from hypothesis import given
from sympy import Rational

from tests.support.programs import exact, program, vector
from tests.verification import examples
from tests.verification.vipr_checker import check_vipr
from verification import Certificate, InvalidCertificate, write_vipr


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    path = tmp_path_factory.mktemp("vipr") / "proof.vipr"

    def export(certificate):
        write_vipr(certificate, path)
        return path.read_text()

    return export


@given(examples.true_certificates(statuses=("optimal", "infeasible")))
def test_another_checker_confirms_the_export(exported, certificate):
    assert check_vipr(exported(certificate)) == (certificate.status, exact(certificate.objective))


def test_rounding_is_derived_from_the_bounds_as_written(exported):
    text = exported(examples.rounded())
    assert "L 5/2 1 0 1\n" in text and "L 7 2 0 2 1 2\n" in text
    assert text.count("{ rnd") == 2
    assert check_vipr(text) == ("optimal", 5)


def test_an_equation_that_no_whole_point_meets(exported):
    problem = program([0, 0], [(3, [2, -4], 3)], integer=[0, 1])
    certificate = Certificate(problem, "infeasible", farkas=vector([0]), rounded_rows=(0,))
    assert check_vipr(exported(certificate)) == ("infeasible", None)


def test_any_names_become_distinct_tokens(exported):
    named = examples.with_problem(
        examples.optimal(), variable_names=["x[New York]", "x[New\nYork]"], row_names=["% é"]
    )
    text = exported(named)
    assert text.isascii() and "%" not in text
    assert check_vipr(text) == ("optimal", 4.5)


@pytest.mark.parametrize(
    ("true", "false"), [("9/2", "4"), ("optimum 3 0 2", "optimum 3 0 1"), (" 1 -2 ", " 1 -1 ")]
)
def test_the_other_checker_can_fail(exported, true, false):
    text = exported(examples.optimal())
    assert true in text
    with pytest.raises(AssertionError):
        check_vipr(text.replace(true, false))


@pytest.mark.parametrize(
    ("certificate", "error", "message"),
    [
        (examples.unbounded(), ValueError, "no form for a proof of unboundedness"),
        (examples.adjusted(), ValueError, "no form for adjustments"),
        (replace(examples.optimal(), objective=Rational(0)), InvalidCertificate, "stated as 0"),
    ],
)
def test_what_cannot_be_exported_is_refused(tmp_path, certificate, error, message):
    with pytest.raises(error, match=message):
        write_vipr(certificate, tmp_path / "proof.vipr")
    assert not list(tmp_path.iterdir())
