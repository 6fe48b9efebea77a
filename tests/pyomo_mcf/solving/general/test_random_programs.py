"""General programs against GLPK's exact simplex, in every way that an answer can take."""

from contextlib import nullcontext
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_mcf.solving import long_fractions
from pyomo_mcf.solving.general.highs import Highs, Proposal
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.pipeline import solve_program
from tests.support.general import KINDS, general_program
from tests.support.glpk import solve_exact
from verification import check

seeds = st.randoms(use_true_random=True)


def agrees_with_glpk(problem):
    certificate = solve_program(problem, Options()).certificate
    assert (certificate.status, certificate.objective) == solve_exact(problem)


@pytest.mark.parametrize("kind", KINDS)
@given(rng=seeds, as_if_long=st.booleans())
def test_the_answer_is_glpks(kind, rng, as_if_long):
    limits = {"SHORT_BITS": 0, "MAX_CLEARED_BITS": 0}  # With these, every answer is ragged.
    with mock.patch.multiple(long_fractions, **limits) if as_if_long else nullcontext():
        agrees_with_glpk(general_program(rng, kind))


@given(seeds, st.sampled_from(KINDS))
def test_exact_pivots_need_no_help(rng, kind):
    with mock.patch.object(Highs, "solve", return_value=Proposal("failed", None)):
        agrees_with_glpk(general_program(rng, kind))


@given(seeds, st.sampled_from(KINDS), st.sampled_from([0.3, 1]))
def test_nothing_that_highs_says_is_trusted(rng, kind, share_of_lies):
    honest = Highs.solve

    def unreliable(highs, program, start=None, **options):
        if rng.random() > share_of_lies:
            return honest(highs, program, start, **options)
        verdict = rng.choice(["optimal", "infeasible", "unbounded", "failed"])
        return Proposal(verdict, np.array([rng.randrange(4) for _ in program.lower]))

    with mock.patch.object(Highs, "solve", unreliable):
        agrees_with_glpk(general_program(rng, kind))


@settings(max_examples=30)
@given(seeds)
def test_numbers_beyond_the_floats_get_a_proof(rng):
    # GLPK cannot take these, so the checker alone vouches for the answer.
    assert check(
        solve_program(general_program(rng, "badly scaled", widest=400), Options()).certificate
    )
