"""Of the many rays of an unbounded program, a short one is shown."""

import pytest

from pyomo_mcf.solving.general.highs import Highs
from pyomo_mcf.solving.general.refinement import solve_general
from pyomo_mcf.solving.networks.coupling import Coupling
from pyomo_mcf.solving.problem import Problem
from pyomo_mcf.solving.starts import Starts
from solver_core.run import Run
from tests.support.programs import program


def moving(model):
    answer = solve_general(Coupling(Problem.of(model)), Highs(Run()), Starts())
    return answer.ray.numerators.nonzero()[0].tolist()


def plant(sign=1):
    """Variable 0 is a capacity with a subsidy, and variables 2 to 9 sell what it allows."""
    return [(None, {k: 1, 0: -sign / k}, 0) for k in range(2, 10)]


@pytest.mark.parametrize("sign", [1, -1])
def test_one_variable_is_preferred_even_if_it_gains_least(sign):
    lower, upper = [0 if sign > 0 else None] + [0] * 9, [None if sign > 0 else 0] + [None] * 9
    assert moving(program([-sign, 0] + [-50] * 8, plant(sign), lower=lower, upper=upper)) == [0]


def test_variables_that_add_little_are_left_out():
    land = (None, {0: 1, 1: -1}, 5)
    assert moving(program([-100, 1] + [-1] * 8, [*plant(), land])) == [0, 1]
