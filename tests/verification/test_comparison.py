import re
from dataclasses import replace

import pytest
from sympy import Rational

from tests.support.programs import program, vector
from tests.verification.examples import adjusted, optimal, with_problem
from verification import Certificate, InvalidCertificate, Vector, check


def two_rows():
    problem = program([1, 2], [(1, [1, 2], None), (None, [0, 3], 9)], upper=[5, None], integer=[0])
    return Certificate(problem, "optimal", Rational(1), vector([1, 0]), vector([1, 0]))


def reordered(coefficient=2):
    return program(
        [2, 1],
        [(None, [3, 0], 9), (1, [coefficient, 1], None)],
        upper=[None, 5],
        integer=[1],
        variable_names=["x1", "x0"],
        row_names=["r1", "r0"],
    )


def test_order_and_denominators_do_not_matter():
    assert check(two_rows(), reordered()).objective == 1
    scaled = replace(optimal().problem, cost=Vector([2, 6], 2), coefficient=Vector([3, 3], 3))
    assert check(optimal(), scaled).status == "optimal"


def test_the_problem_is_compared_as_it_was_before_adjustment():
    assert check(adjusted(), adjusted().problem).status == "optimal"
    with pytest.raises(InvalidCertificate, match="lower bound of row r0"):
        check(adjusted(), replace(adjusted().problem, row_lower=vector([0.3])))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sense": "max"}, "the sense of the objective is min in the certificate and max in"),
        ({"offset": Rational(1)}, "the objective's constant is 0 in the certificate and 1 in"),
        ({"cost": vector([1, "5/2"])}, "the cost of variable x1 is 2 in the certificate and 5/2"),
        ({"lower": vector([None, 0])}, "lower bound of variable x0 is 0 in the certificate and no"),
        ({"upper": vector([5, 7])}, "upper bound of variable x1 is none in the certificate and 7"),
        ({"row_lower": vector([2, None])}, "the lower bound of row r0 is 1"),
        ({"row_upper": vector([None, 8])}, "the upper bound of row r1 is 9"),
        ({"integer": []}, "variable x0 is integer in the certificate and continuous in"),
        ({"integer": [0, 1]}, "variable x1 is continuous in the certificate and integer in"),
        ({"coefficient": vector([1, 2, 4])}, "coefficient of variable x1 in row r1 is 3 in the"),
        ({"coefficient": Vector([1, 2, 3], 2)}, "x0 in row r0 is 1 in the certificate and 1/2"),
        ({"column": [0, 1, 0]}, "x0 in row r1 is 0 in the certificate and 3"),
        ({"row_start": [0, 1, 3]}, "x1 in row r0 is 2 in the certificate and 0"),
        ({"variable_names": ["x0", "y"]}, "certificate has a variable x1 that the problem lacks"),
        ({"row_names": ["r0", "r0"]}, "the problem has a row r0 that the certificate lacks"),
        ({"cost": vector([1])}, "cost has 1 entries"),
    ],
)
def test_a_difference_is_reported_by_name(changes, message):
    with pytest.raises(InvalidCertificate, match=re.escape(message)):
        check(two_rows(), replace(two_rows().problem, **changes))


def test_a_difference_is_found_in_another_order_too():
    with pytest.raises(InvalidCertificate, match="x1 in row r0 is 2 in the certificate and 7"):
        check(two_rows(), reordered(coefficient=7))


def test_equal_arrays_under_exchanged_names_are_another_problem():
    problem = program([0, 0], [(0, [1, 0], None), (0, [0, 2], None)])
    certificate = Certificate(problem, "optimal", Rational(0), vector([0, 0]), vector([0, 0]))
    for names in ({"variable_names": ["x1", "x0"]}, {"row_names": ["r1", "r0"]}):
        with pytest.raises(InvalidCertificate, match="the coefficient of"):
            check(certificate, replace(problem, **names))


def test_equal_costs_under_exchanged_names_are_another_problem():
    problem = program([1, 2])
    certificate = Certificate(problem, "optimal", Rational(0), vector([0, 0]), vector([]))
    with pytest.raises(InvalidCertificate, match="the cost of variable x0 is 1"):
        check(certificate, replace(problem, variable_names=["x1", "x0"]))


def test_repeated_entries_of_a_row_add_up():
    split = with_problem(
        optimal(), row_start=[0, 3], column=[0, 1, 0], coefficient=vector([3, 1, -2])
    )
    assert check(split, optimal().problem).objective == Rational(9, 2)
