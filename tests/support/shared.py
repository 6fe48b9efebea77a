"""Public test cases. They are other people's data, so they live beside the checkout."""

import os
from pathlib import Path

import pytest

CASES = Path(__file__).resolve().parents[3] / "shared" / "cases"


def require_cases():
    if not CASES.is_dir():
        if os.environ.get("CI") == "true":
            pytest.fail(f"{CASES} is missing")
        pytest.skip("the shared cases are not beside this checkout")
    return CASES


def case_files(pattern):
    """Parameters for a test over files. Without any there is one, so `require_cases` can speak."""
    return [pytest.param(p, id=p.name) for p in sorted(CASES.glob(pattern))] or [CASES / pattern]
