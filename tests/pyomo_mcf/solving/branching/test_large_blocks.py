"""Location models, whose rows are long and whose flows have no bounds of their own."""

import random
from unittest.mock import patch

from pyomo_mcf.solving.branching import cuts, equations, rounding
from pyomo_mcf.solving.branching.implied import imply_bounds
from pyomo_mcf.solving.branching.lemmas import Lemmas
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.pipeline import solve_program
from pyomo_mcf.solving.problem import Problem
from solver_core.run import Deadline
from tests.support.programs import program


def location(depots, shops):
    rng, flows = random.Random(0), depots * shops
    demand = [rng.randint(5, 35) for _ in range(shops)]
    room = 3 * sum(demand) // depots
    rows = [(d, dict.fromkeys(range(j, flows, shops), 1), d) for j, d in enumerate(demand)]
    for i in range(depots):
        sent = dict.fromkeys(range(i * shops, (i + 1) * shops), 1)
        rows.append((None, sent | {flows + i: -room}, 0))
    cost = [rng.randint(1, 40) for _ in range(flows)] + [900] * depots
    upper = [None] * flows + [1] * depots
    return program(cost, rows, upper=upper, integer=range(flows, flows + depots))


def test_long_rows_give_every_flow_a_bound():
    lemmas = Lemmas(Problem.of(location(100, 100)))
    imply_bounds(lemmas, Deadline())
    assert max(lemmas.upper) == 35


def test_rounding_waits_for_the_cheaper_cuts_and_keeps_to_its_size():
    sizes, roundings = [], rounding.Rounding

    def counted(point, sums, *arguments):
        sizes.append(sums.nnz)
        return roundings(point, sums, *arguments)

    with (
        patch.object(cuts, "MOST_ROUNDS", 4),
        patch.object(cuts, "rounding_cuts", side_effect=cuts.rounding_cuts) as rounded,
        patch.object(equations, "MOST_ENTRIES", 1000),
        patch.object(rounding, "Rounding", counted),
    ):
        solve_program(location(15, 150), Options(node_limit=1))
    assert 0 < rounded.call_count < 4 and max(sizes) < 50_000
