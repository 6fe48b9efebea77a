"""Small integer programs against enumeration and GLPK, in every way that an answer can take."""

import math
import random
from contextlib import ExitStack
from unittest import mock

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_mcf.solving.branching import cuts, incumbent, search
from pyomo_mcf.solving.general.live import LiveProgram
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.pipeline import solve_program
from tests.support.glpk import solve_exact
from tests.support.integer import KINDS, by_enumeration, integer_program
from tests.support.programs import exact
from tests.verification.vipr_checker import check_vipr
from verification import check, load, write_vipr

seeds, kinds = st.randoms(use_true_random=True), st.sampled_from(KINDS)
few = settings(max_examples=max(40, settings().max_examples // 20))


def agrees(rng, kind):
    problem, ranges = integer_program(rng, kind)
    proof = solve_program(problem, Options()).certificate
    assert (
        (proof.status, proof.objective) == by_enumeration(problem, ranges) == solve_exact(problem)
    )
    return proof


@pytest.mark.parametrize("kind", KINDS)
@given(rng=seeds)
def test_the_answer_is_that_of_enumeration_and_of_glpk(kind, rng):
    agrees(rng, kind)


@few
@given(seeds, kinds)
def test_the_exact_relaxation_needs_no_floats(rng, kind):
    with mock.patch.object(LiveProgram, "of", return_value=None):
        agrees(rng, kind)


@few
@given(seeds, kinds)
def test_nothing_that_highs_says_is_trusted(rng, kind):
    solve, solution, farkas = LiveProgram.solve, LiveProgram.solution, LiveProgram.farkas

    def blurred(values):
        noise = rng.choice([0, 1e-7, 0.3])
        return values if values is None else values + [rng.uniform(-noise, noise) for _ in values]

    def false_value(*arguments):
        return solve(*arguments) + rng.choice([0, 0, 0, 50, -50, math.inf, math.nan])

    def false_point(highs, program, *_):
        return np.array([rng.uniform(-3, 3) for _ in program.cost]), 0

    with ExitStack() as stack:
        for owner, name, lie in (
            (LiveProgram, "solve", false_value),
            (LiveProgram, "solution", lambda live: tuple(map(blurred, solution(live)))),
            (LiveProgram, "farkas", lambda live: blurred(farkas(live))),
            (incumbent, "whole_point", false_point),
            (search, "PROPOSALS", [(0, 1)]),
        ):
            stack.enter_context(mock.patch.object(owner, name, lie))
        agrees(rng, kind)


@settings(max_examples=max(100, settings().max_examples // 20))
@given(seeds, kinds, st.sampled_from([None, None, 1, 2]), st.sampled_from([0, cuts.MOST_ROUNDS]))
def test_a_proof_survives_its_file_and_convinces_another_checker(
    tmp_path_factory, rng, kind, nodes, rounds
):
    problem, ranges = integer_program(rng, kind)
    with mock.patch.object(cuts, "MOST_ROUNDS", rounds):
        proof = solve_program(problem, Options(node_limit=nodes)).certificate
    if proof is None or not proof.lemmas:
        return
    path = tmp_path_factory.getbasetemp() / "proof"
    proof.save(path)
    report = check(again := load(path), problem)
    assert (report.status, report.objective, report.bound) == (
        proof.status,
        proof.objective,
        proof.bound,
    )
    write_vipr(again, path)
    if proof.status == "feasible":
        low, high = sorted(map(exact, (proof.bound, proof.objective)))
        assert check_vipr(path.read_text()) == ("feasible", (low, high))
        assert low <= by_enumeration(problem, ranges)[1] <= high
    else:
        assert check_vipr(path.read_text()) == (proof.status, exact(proof.objective))


def test_a_solve_on_which_highs_fails_counts_no_pivots():
    """HiGHS then has no count to give, and returns whatever was in its memory."""
    problem, _ = integer_program(random.Random(11986), "big M")
    no_count = highspy.HighsStatus.kWarning, 2**30
    with mock.patch.object(highspy.Highs, "getInfoValue", return_value=no_count):
        assert solve_program(problem, Options()).certificate.status == "optimal"
