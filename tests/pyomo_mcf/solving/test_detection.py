"""On a large block, a search that cannot succeed is cut short, and one that can is not."""

import random
from unittest.mock import patch

import pyomo.environ as pyo

from pyomo_mcf import explain
from pyomo_mcf.solving import detection
from pyomo_mcf.solving.detection import detect
from pyomo_mcf.solving.networks.structure import recognition
from pyomo_mcf.solving.presolve import pivoting
from tests.support.programs import program

NODES, ARCS = 2000, 16_000


def network(nodes=NODES, arcs=ARCS, first=0):
    """Its balances, and the arcs into each node. A ring keeps it connected."""
    rng, rows, inflows = random.Random(0), [{} for _ in range(nodes)], [{} for _ in range(nodes)]
    for arc in range(arcs):
        tail, head = rng.sample(range(nodes), 2) if arc >= nodes else (arc, (arc + 1) % nodes)
        rows[tail][first + arc], rows[head][first + arc], inflows[head][first + arc] = 1, -1, 1
    return [(0, row, 0) for row in rows], inflows


def large(rows, columns=ARCS):
    built = program([1] * columns, rows, upper=[9] * columns)
    assert len(built.column) > recognition.LARGE
    return built


def budget(limit):
    return None, {arc: 1 + arc % 7 for arc in range(ARCS)}, limit


def test_a_large_block_is_ruled_out_by_a_sample():
    goods, arcs = 40, 400
    rows = [row for good in range(goods) for row in network(40, arcs, good * arcs)[0]]
    rows += [(None, {good * arcs + arc: 1 for good in range(goods)}, 50) for arc in range(arcs)]
    with patch.object(recognition, "realize", side_effect=recognition.realize) as realized:
        found = detect(large(rows), general=True)
    assert not found.networks and realized.call_count
    assert max(len(call.args[0]) for call in realized.call_args_list) < ARCS / 2


def test_a_sample_does_not_rule_out_a_network():
    rows, inflows = network()
    found = detect(large(rows + [(None, inflow, 5) for inflow in inflows]), general=True)
    assert found.networks and not found.general


def test_a_remedy_that_leaves_the_budget_in_place_is_not_followed_up():
    in_series = [(0, {0: 1, ARCS: -1}, 0)]
    implied = [(None, {1: 1, 2: 1}, 3), (None, {1: 1, 3: 1}, 3), (None, {2: 1, 3: 1}, 3)]
    implied += [(None, {1: 1, 2: 1, 3: 1, 4: 1}, 1)]
    model = large([*network()[0], budget(1000), *in_series, *implied], ARCS + 1)
    with (
        patch.object(detection, "unit_scaling", side_effect=detection.unit_scaling) as looked,
        patch.object(detection, "simplify_by_substitution") as substituted,
    ):
        found = detect(model, general=True)
    assert "dropped 3 redundant rows" in found.reductions
    assert looked.call_count == 1 and not substituted.called


def test_a_budget_that_other_rows_imply_hides_no_network():
    rows, inflows = network()
    rows += [(None, inflow, 1) for inflow in inflows]
    found = detect(large([*rows, budget(8 * ARCS)]), general=True)
    assert found.networks and not found.general


def test_small_blocks_are_searched_in_full_however_many_there_are():
    """In each hour, gas gives power, heat and fumes, and a pump turns power into heat."""
    hours, rows = 3000, []
    for first in range(0, 7 * hours, 7):
        grid, gas, power, heat, fumes, drawn, pumped = range(first, first + 7)
        rows += [(1, {grid: 1, power: 1, drawn: -1}, 1), (5, {heat: 1, pumped: 1}, 5)]
        rows += [(0, {out: 1, gas: -a}, 0) for out, a in ((power, 0.3), (heat, 0.4), (fumes, 9))]
        rows.append((0, {pumped: 1, drawn: -3}, 0))
    with patch.object(pivoting, "MAX_ENTRIES", 0):
        found = detect(large(rows, 7 * hours), general=True)
    assert found.networks and not found.general


def test_explain_searches_in_full_where_a_solve_does_not(monkeypatch):
    monkeypatch.setattr(detection, "LARGE", 0)
    monkeypatch.setattr(detection, "_HEADWAY", 2)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), range(3), bounds=(0, None))
    m.supply = pyo.Constraint(range(3), rule=lambda m, i: sum(m.x[i, :]) <= 5)
    m.demand = pyo.Constraint(range(3), rule=lambda m, j: sum(m.x[:, j]) >= 2)
    m.idle = pyo.Constraint(expr=m.x[0, 0] + 2 * m.x[0, 1] + 3 * m.x[1, 1] <= 99)
    (block,) = pyo.SolverFactory("fastmcf").solve(m).stats.blocks
    assert block["path"] == "general" and "gained little" in block["reason"]
    assert any("node balances" in line for line in explain(m).reductions)
