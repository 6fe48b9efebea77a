"""A short form of benchmarks/float_noise.py: where HiGHS, GLPK and CBC agree, so must we."""

import runpy
import shutil
from itertools import product

import numpy as np
import pytest

from benchmarks.float_kinds import KINDS
from benchmarks.float_noise import by_fastmcf, consensus
from tests.support.shared import require_cases

pytestmark = pytest.mark.skipif(
    not (shutil.which("glpsol") and shutil.which("cbc")), reason="glpsol or cbc is not installed"
)


def agreements(kinds, seeds):
    """The number of models on which the peers agree. We must agree on each."""
    count = 0
    for name, seed in product(kinds, range(seeds)):

        def build(kind=kinds[name], seed=seed):
            return kind(np.random.default_rng(seed))

        (theirs, is_agreed), ours = consensus(build), by_fastmcf(build())[0]
        assert ours.agrees(theirs) or not is_agreed, (name, seed)
        count += is_agreed
    return count


def test_our_own_kinds():
    assert agreements(KINDS, seeds=5) > 3 * len(KINDS)


def test_the_public_kinds():
    kinds = runpy.run_path(require_cases().parent / "tools" / "float_models.py")["KINDS"]
    assert agreements(kinds, seeds=3) > len(kinds)


@pytest.mark.parametrize("seed", [24, 31, 54, 62])
def test_a_plant_at_its_limit_pays_no_vast_penalty_for_noise(seed):
    result, _, hinges = by_fastmcf(KINDS["unit_round_trips"](np.random.default_rng(seed)))
    assert (result.objective, hinges) == (pytest.approx(42, rel=1e-9), False)
