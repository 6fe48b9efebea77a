import pytest

from solver_core.kernels import force


@pytest.fixture
def compiled():
    with force(compiled=True):
        yield
