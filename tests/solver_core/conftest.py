import math

import pytest

from solver_core.handover import settings


@pytest.fixture
def search_to_the_end(monkeypatch):
    """No try cuts the search short, so the pivots show how well it has converged."""
    monkeypatch.setattr(settings, "NEAR", -1)
    monkeypatch.setattr(settings, "EASY", math.inf)
    monkeypatch.setattr(settings, "UNITS", 0)
