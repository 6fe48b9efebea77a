"""Proofs by cases, and attempts to forge them. Each forgery claims something that is false."""

import json
from array import array
from dataclasses import replace
from pathlib import Path

import pytest
from sympy import Rational

from tests.support.programs import program, vector
from tests.verification.examples import with_problem
from tests.verification.vipr_checker import check_vipr
from verification import (
    Adjustment,
    Certificate,
    InvalidCertificate,
    UnreadableCertificate,
    check,
    file_format,
    load,
    write_vipr,
)
from verification.checker import Leaf, Lemma, Split

SAMPLES = Path(__file__).parent / "samples"
SHUT_OR_OPEN, SHUT, OPEN = Split([2], [1], 0), Leaf([0, 1], [-49, 50]), Leaf([1], [1])


def lemma(coefficients, bound, *tree):
    used = {j: a for j, a in enumerate(coefficients) if a}
    return Lemma(list(used), vector(used.values()), Rational(bound), list(tree))


def depot(*tree, bound=103, before=()):
    """Ship at 1 or buy at 50, for a demand of 3. To ship, x2 opens a depot at 100."""
    rows = [(None, [1, 0, -1000], 0), (3, [1, 1, 0], None)]
    problem = program([1, 50, 100], rows, upper=[None, None, 1], integer=[2])
    lemmas = *before, lemma([1, 50, 100], bound, *(tree or (SHUT_OR_OPEN, SHUT, OPEN)))
    x, value = ([3, 0, 1], 103) if bound <= 103 else ([0, 3, 0], 150)
    status = "optimal" if bound == value else "feasible"
    return Certificate(
        problem, status, Rational(value), vector(x), bound=Rational(bound), lemmas=lemmas
    )


def no_whole_point():
    """0.2 <= x0 - x1 and x0 + x1 <= 0.9."""
    problem = program([0, 0], [("1/5", [1, -1], None), (None, [1, 1], "9/10")], integer=[0])
    tree = Split([0], [1], 0), Leaf([0], [1], absurd=True), Leaf([1], [-1], absurd=True)
    return Certificate(problem, "infeasible", lemmas=(lemma([], 1, *tree),))


def refused(certificate, message):
    with pytest.raises(InvalidCertificate, match=message):
        check(certificate)


TRUE = {"cases": depot(), "gap": depot(bound=100), "no_whole_point": no_whole_point()}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_proof_checks_as_it_was_first_saved_and_as_vipr(name, tmp_path):
    proof, saved = TRUE[name], load(SAMPLES / f"{name}.json")
    report = check(saved, proof.problem)
    assert (report.status, report.objective, report.bound) == (
        proof.status,
        proof.objective,
        proof.bound,
    )
    proof.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (SAMPLES / f"{name}.json").read_text()
    write_vipr(saved, tmp_path / "proof.vipr")
    text = (tmp_path / "proof.vipr").read_text()
    assert check_vipr(text)[0] == proof.status and "{ asm }" in text and "{ uns " in text


def test_the_report_gives_the_bound_and_the_size():
    lines = str(check(depot(bound=100))).splitlines()
    assert lines[0] == "proven: feasible, objective 103, bound 100"
    assert "proof: 1 lemma, with 2 cases in all" in lines


def test_a_missing_or_a_spare_leaf():
    refused(depot(SHUT_OR_OPEN, SHUT, bound=150), "ends before every case has a leaf")
    refused(depot(SHUT_OR_OPEN, SHUT, OPEN, OPEN), "goes on after its last case")
    refused(replace(depot(), lemmas=(lemma([1, 50, 100], 103),)), "ends before")


def test_a_leaf_that_falls_short():
    refused(depot(bound=150), "the bound is 103, not 150")
    refused(depot(SHUT_OR_OPEN, SHUT, OPEN._replace(absurd=True), bound=150), "left over")
    refused(depot(SHUT_OR_OPEN, SHUT, Leaf([], [], absurd=True), bound=150), "0 >= 0 is no")
    refused(depot(Leaf([1], [50]), bound=150), "x0 is left over, on a side with no bound")
    refused(depot(Leaf([0, 1], [1, 50]), bound=150), "fact 0 has a multiplier on a side")


def test_a_split_on_a_continuous_variable():
    refused(with_problem(depot(), integer=[]), "a split is on variable x2, which is not integer")
    refused(depot(Split([2, 0], [1, 1], 0), SHUT, OPEN), "a split is on variable x0")


@pytest.mark.parametrize(
    "split",
    [
        Split([2], [1], Rational(1, 2)),
        Split([2], [0.5], 0),
        Split([2, 2], [1, 1], 0),
        Split([-1], [1], 0),
        Split([2], [0], 0),
        Split([2], [], 0),
    ],
)
def test_a_split_that_is_not_whole_or_not_well_formed(split):
    refused(depot(split, SHUT, OPEN), "a split of lemma 0")


def test_a_lemma_that_uses_itself_or_a_later_one():
    refused(depot(Leaf([2], [1]), bound=150), "fact 2 is used before it is known")
    early = lemma([1, 50, 100], 150, Leaf([3], [1]))
    refused(depot(Leaf([2], [1]), bound=150, before=[early]), "in lemma 0, fact 3 is used before")
    refused(depot(Leaf([-1], [1]), bound=150), "negative index")


def test_a_bound_leaked_from_a_sibling_or_from_an_earlier_lemma():
    refused(depot(SHUT_OR_OPEN, SHUT, SHUT, bound=150), "the bound is -48750")
    harmless = lemma(
        [1], 0, Split([2], [-1], -1), Leaf([], []), Leaf([], [])
    )  # It ends on x2 <= 0.
    refused(depot(SHUT, bound=150, before=[harmless]), "the bound is -48750")


def test_a_wrong_step_of_the_objective():
    problem = program([3, 5], [(1, [2, 2], None)], integer=[0, 1])  # The optimum is 3.
    relaxed = lemma([3, 5], "3/2", Leaf([0], [3], 2))

    def rounded_to(step, coefficients):
        below = Leaf([1, 2], [1, -5], absurd=True)
        last = lemma([3, 5], step, Split([0, 1], coefficients, 0), below, Leaf([2], [step]))
        return Certificate(
            problem,
            "feasible",
            Rational(5),
            vector([0, 1]),
            bound=Rational(step),
            lemmas=(relaxed, last),
        )

    assert check(rounded_to(3, [1, 1])).bound == 3
    refused(rounded_to(5, [1, 1]), "x0 is left over")
    refused(rounded_to(5, [Rational(3, 5), 1]), "is not a whole number")
    refused(replace(rounded_to(5, [1, 1]), lemmas=(relaxed,)), "conclusion.*is 3/2, not 5")


def test_a_last_lemma_that_is_about_something_else():
    other = lemma([50, 50, 0], 150, Leaf([1], [50]))
    refused(replace(depot(bound=150), lemmas=(other,)), "the conclusion from the last lemma")
    refused(with_problem(depot(), sense="max"), "the conclusion from the last lemma")
    refused(replace(depot(), status="infeasible", objective=None, primal=None), "the conclusion")


def test_the_plan_is_checked_too():
    refused(
        replace(depot(bound=100), primal=vector([3, 0, "0.97"]), objective=100), "x2 is integer"
    )
    refused(replace(depot(bound=100), objective=Rational(101)), "stated as 101")
    refused(replace(depot(bound=100), lemmas=()), "status is not")
    refused(replace(depot(), dual=vector([0, 0])), "dual does not belong")


@pytest.mark.parametrize(
    ("field", "value", "coefficients"),
    [
        ("row_upper", "1.4999999999", ["1/2", 1]),
        ("coefficient", "0.5000000001", ["1/2", 1]),
        ("coefficient", "0.5000000001", ["1/2", 0]),
    ],
)
def test_an_adjustment_that_shifts_a_rounding(field, value, coefficients):
    problem = program([-1, 0], [(None, coefficients, "3/2")], integer=[0])  # The optimum is -3.
    tree = Split([0], [1], 2), Leaf([], []), Leaf([0], [-1], absurd=True)
    moved = {
        "adjustments": (Adjustment(field, 0, Rational(value)),),
        "tolerance": Rational(1, 10**9),
    }
    proof = Certificate(
        problem, "optimal", Rational(-2), vector([2, 0]), lemmas=(lemma([-1], -2, *tree),), **moved
    )
    refused(proof, "adjusted so as to shut points out")


def test_an_adjustment_may_not_be_why_there_is_no_whole_point():
    problem = program([0], [("1/2", ["1/2"], "1/2")], integer=[0])
    tree = Split([0], [1], 0), Leaf([0], [1], absurd=True), Leaf([0], [-1], absurd=True)
    moved = (Adjustment("coefficient", 0, Rational("0.5000000001")),)
    proof = Certificate(
        problem,
        "infeasible",
        lemmas=(lemma([], 1, *tree),),
        adjustments=moved,
        tolerance=Rational(1, 10**9),
    )
    refused(proof, "infeasible only by an adjustment")


@pytest.mark.parametrize(
    "leaf",
    [
        Leaf([1], [1.0]),
        Leaf([1], array("d", [1])),
        Leaf([1], []),
        Leaf([1], [1], -1),
        Leaf([1], [1], 1.0),
    ],
)
def test_a_leaf_has_nothing_but_exact_numbers(leaf):
    refused(depot(SHUT_OR_OPEN, SHUT, leaf), "a leaf of lemma 0")


@pytest.mark.parametrize("limit", ["MAX_TREE_NODES", "MAX_MULTIPLIERS", "MAX_CHECK_TERMS"])
def test_a_tree_past_a_limit_is_refused(limit, monkeypatch):
    monkeypatch.setattr(file_format, limit, 2)
    refused(depot(), "past the limit of 2")


def test_a_tree_may_be_far_deeper_than_the_stack(tmp_path):
    depth = 5000
    depot(*[SHUT_OR_OPEN] * depth, SHUT, *[OPEN] * depth).save(tmp_path / "deep.json")
    assert check(load(tmp_path / "deep.json")).objective == 103


@pytest.mark.parametrize(
    ("true", "false", "message"),
    [
        ('"version": 3', '"version": 2', 'unknown key "lemmas"'),
        ('"status": "optimal"', '"status": "optimal", "bound": "1"', 'unknown key "bound"'),
        ('"weights":["1"]', '"weights":[1]', "not a number in a string"),
        ('"weights":["1"]', '"weights":["1"],"absurd":1', "not true or false"),
        ('"facts":[1],', "", "a split has no"),
        ('"lemmas": [', '"lemmas": [[],', "not an object"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, true, false, message):
    text = (SAMPLES / "cases.json").read_text()
    assert true in text and json.loads(text.replace(true, false))
    (tmp_path / "proof.json").write_text(text.replace(true, false))
    with pytest.raises(UnreadableCertificate, match=message):
        load(tmp_path / "proof.json")
