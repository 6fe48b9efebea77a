import math
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

from pyomo_mcf import solve_network
from pyomo_mcf.solving.noise.messages import moves_warning
from pyomo_mcf.solving.pipeline import ProofError
from pyomo_mcf.tables import proving
from verification import check, load

ARCS = {
    "tail": ["Leeds", "Leeds", "York", "Leeds"],
    "head": ["York", "Hull", "Hull", "York"],
    "cost": [1, 9, 2, 4],
    "capacity": [3, None, 4, None],
}
SUPPLY = {"Hull": -5, "Leeds": 5}
FLOW = [3, 1, 4, 1]


@pytest.mark.parametrize(
    ("table", "kind"), [(dict, list), (pd.DataFrame, pd.Series), (pl.DataFrame, pl.Series)]
)
def test_flows_come_back_in_the_form_of_the_table(table, kind, tmp_path):
    result = solve_network(table(ARCS), SUPPLY)
    assert (result.status, result.objective, list(result.flow)) == ("optimal", 24, FLOW)
    assert isinstance(result.flow, kind)
    assert result.potential["Leeds"] - result.potential["Hull"] == 9
    pickle.loads(pickle.dumps(result)).certificate.save(tmp_path / "proof.json")
    saved = load(tmp_path / "proof.json")
    assert check(saved).objective == 24
    assert saved.problem.variable_names[3] == "arc[Leeds,York]#2"


def test_pandas_keeps_its_indices_and_matches_supplies_by_label():
    arcs = pd.DataFrame(ARCS, index=list("wxyz")).convert_dtypes().iloc[::-1]
    result = solve_network(arcs, pd.Series(SUPPLY))
    assert result.flow.to_dict() == dict(zip("wxyz", FLOW, strict=True))
    assert result.potential.index.to_list() == ["Hull", "Leeds", "York"]


@pytest.mark.parametrize("table", [dict, pd.DataFrame, pl.DataFrame])
def test_columns_can_be_renamed_and_supplies_can_be_a_table(table):
    arcs = table(dict(zip(["from", "to", " Cost", "CAPACITY"], ARCS.values(), strict=True)))
    supply = table({"city": list(SUPPLY), "supply": list(SUPPLY.values())})
    result = solve_network(arcs, supply, columns={"tail": "from", "head": "to", "node": "city"})
    assert list(result.flow) == FLOW
    assert type(result.potential) is table


def test_labels_may_be_in_a_named_index_and_demands_in_a_column_of_their_own():
    arcs = pd.DataFrame(ARCS).set_index(["tail", "head"])
    nodes = pd.DataFrame({"node": ["Leeds", "Hull"], "supply": [6, 0], "demand": [1, 5]})
    for drop in (True, False):
        assert solve_network(arcs, nodes.set_index("node", drop=drop)).flow.to_list() == FLOW


def test_labels_may_be_anything_hashable_and_numbers_keep_their_kind():
    a, b = ("depot", pd.Timestamp("2026-01-05")), frozenset({1})
    arcs = {"tail": [a, a], "head": [b, b], "cost": [Decimal("0.1"), 1], "capacity": [1, None]}
    assert solve_network(arcs, {a: Fraction(4, 3), b: Fraction(-4, 3)}).flow == [1, Fraction(1, 3)]
    result = solve_network(arcs, {a: 1.1, b: -1.1})
    assert (result.flow, result.objective) == ([1.0, 0.1], Fraction(1, 5))


@pytest.mark.parametrize("table", [lambda d: pd.DataFrame(d, dtype="Int64"), pl.DataFrame])
def test_long_whole_numbers_beside_an_empty_cell_stay_exact(table):
    wide = 2**60 + 1
    arcs = table({"tail": [0, 0], "head": [1, 1], "cost": [0, 1], "capacity": [wide, None]})
    assert solve_network(arcs, [wide + 2, -wide - 2]).objective == 2


def test_an_infinite_cost_forbids_an_arc_and_a_lower_bound_forces_one():
    arcs = {**ARCS, "cost": [math.inf, 9, 2, 4], "lower": [None, 2, None, None]}
    assert solve_network(arcs, SUPPLY).flow == [0, 2, 3, 3]


@pytest.mark.parametrize(
    ("arcs", "supply", "words"),
    [
        ({**ARCS, "capacity": [1, 1, 9, 1]}, SUPPLY, "arc[Leeds,Hull] <= 1"),
        (ARCS, {"Leeds": 5, "Hul": -5}, "No arc touches demand[Hul]"),
        (ARCS, {"Leeds": 6, "Hull": -5}, "supplies add up to 6, but the demands to 5"),
    ],
)
def test_an_infeasible_network_is_explained_in_its_labels(arcs, supply, words):
    result = solve_network(arcs, supply)
    assert (result.status, result.objective, result.flow) == ("infeasible", None, None)
    assert words in result.message
    assert check(result.certificate).status == "infeasible"


def test_an_unbounded_network_names_its_cycle_and_html_is_escaped():
    result = solve_network({"tail": ["<b>", "x"], "head": ["x", "<b>"], "cost": [-2, 1]}, {})
    assert result.status == check(result.certificate).status == "unbounded"
    assert "arc[&lt;b&gt;,x]" in result._repr_html_()


@pytest.mark.parametrize(
    ("capacity", "supply"), [(None, {0: 0.1 + 0.2, 1: -0.3}), (0.7 + 0.1 + 0.1 + 0.1, [1, -1])]
)
def test_float_noise_is_moved_with_one_warning(capacity, supply):
    arcs = {"tail": [0], "head": [1], "cost": [1], "capacity": [capacity]}
    with pytest.warns(UserWarning, match=r"moved 1 float value") as caught:
        result = solve_network(arcs, supply)
    assert [each.filename for each in caught] == [__file__]
    assert check(result.certificate).status == "optimal" and result.certificate.adjustments
    assert solve_network(arcs, supply, tolerance=0).status == "infeasible"


@pytest.mark.parametrize("certify", [True, False])
def test_moves_are_worded_as_for_a_model(certify):
    arcs, supply = {"tail": ["a"], "head": ["b"], "cost": [1]}, {"a": 0.3, "b": -(0.1 + 0.2)}
    with pytest.warns(UserWarning) as caught:
        proof = solve_network(arcs, supply).certificate
        solve_network(arcs, supply, certify=certify)
    assert [str(each.message) for each in caught] == [moves_warning(proof)] * 2
    assert "demand[b] from 0.30000000000000004 to 0.3" in moves_warning(proof)


def test_a_difference_of_floats_keeps_all_its_digits():
    nodes = {"node": [0, 1], "supply": [1e6, 1e-12], "demand": [1e-12, 1e6]}
    result = solve_network({"tail": [0], "head": [1], "cost": [1]}, nodes)
    assert result.objective == 10**6 - Fraction(1, 10**12)


def test_exact_amounts_are_never_moved():
    supply = [Decimal("0.30000000000000004"), Decimal("-0.3")]
    assert solve_network({"tail": [0], "head": [1], "cost": [0.5]}, supply).status == "infeasible"


def test_a_wrong_answer_is_withheld_unless_no_proof_is_asked_for(monkeypatch):
    engine = proving.min_cost_flow

    def careless(tail, head, cost, *rest, **options):
        return engine(tail, head, [9, 1, 9, 9], *rest, **options)

    monkeypatch.setattr(proving, "min_cost_flow", careless)
    with pytest.raises(ProofError):
        solve_network(ARCS, SUPPLY)
    assert solve_network(ARCS, SUPPLY, certify=False).certificate is None


def test_the_time_limit_claims_nothing():
    result = solve_network(ARCS, SUPPLY, timelimit=0)
    assert (result.status, result.certificate, result.flow) == ("stopped", None, None)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"arcs": {**ARCS, "cost": [1, None, 2, 4]}},
            "cost of the arc from 'Leeds' to 'Hull' is em",
        ),
        ({"arcs": {**ARCS, "capacity": [1, 1, "4", 1]}}, "capacity of .*'York' .* not a number"),
        ({"arcs": {**ARCS, "head": ["a", math.nan, "b", "c"]}}, "position 1 has an empty label"),
        ({"arcs": {**ARCS, "head": [[1]] * 4}}, "hashable"),
        ({"arcs": {**ARCS, "cost": [1]}}, "cost has 1 entries, but tail has 4"),
        ({"arcs": {"from": [], "head": [], "cost": []}}, "no column 'tail', but it has 'from'"),
        ({"arcs": [("a", "b", 1)]}, "must be a DataFrame or a dict"),
        ({"columns": {"capacity": "cap"}}, "no column 'cap'"),
        ({"columns": {"from": "tail"}}, "maps our names"),
        ({"supply": pd.Series([1, 2], ["York", "York"])}, "lists 'York' more than once"),
        ({"supply": {"York": math.nan}}, "supply of 'York' is empty"),
        ({"columns": {"demand": "need"}}, "supply is not a table, so it has no demand column"),
        ({"ignore": "tons"}, "'tons' is to be ignored, but names nothing unused"),
        ({"ignore": ["capacity"]}, "names nothing unused: all are read"),
        (
            {"arcs": {"tail": [0], "head": [1], "Cost": [1], "COST": [2]}},
            "'Cost' and 'COST' could each be the cost",
        ),
        (
            {"arcs": pd.DataFrame(ARCS, pd.Index([5, 6, 7, 8], name="cost"))},
            "lists 'cost' more than once",
        ),
        ({"arcs": nx.Graph(), "supply": None}, "undirected"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        solve_network(**{"arcs": ARCS, "supply": SUPPLY, **change})


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("seed", range(30))
def test_graphs_agree_with_networkx(kind, seed):
    rng, graph = np.random.default_rng(seed), kind()
    demand = rng.integers(-3, 4, 5).tolist()
    graph.add_nodes_from((f"n{v}", {"demand": d}) for v, d in enumerate([*demand, -sum(demand)]))
    graph.add_node("idle")
    for u, v, weight, capacity in rng.integers([0, 0, -1, 0], [6, 6, 9, 9], (22, 4)).tolist():
        data = {"weight": weight, "capacity": capacity}
        graph.add_edge(f"n{u}", f"n{v}", **{k: x for k, x in data.items() if x != 8})
    result = solve_network(graph)
    if result.status != "optimal":
        failure = {"infeasible": nx.NetworkXUnfeasible, "unbounded": nx.NetworkXUnbounded}
        with pytest.raises(failure[result.status]):
            nx.network_simplex(graph)
        return
    objective, flow = nx.network_simplex(graph)
    assert result.objective == objective
    assert {u: set(out) for u, out in result.flow.items()} == {u: set(o) for u, o in flow.items()}
    for u, v, *key, data in graph.edges(
        data=True, **({"keys": True} if kind != nx.DiGraph else {})
    ):
        amount = result.flow[u][v][key[0]] if key else result.flow[u][v]
        reduced = data.get("weight", 0) - result.potential[u] + result.potential[v]
        assert reduced == 0 or amount == (0 if reduced > 0 else data["capacity"])


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_a_view_of_a_graph_is_solved_as_its_copy_is(kind):
    graph = kind()
    graph.add_nodes_from(range(20))
    graph.add_nodes_from([(7, {"demand": -3}), (2, {"demand": 3})])
    graph.add_weighted_edges_from(
        [(7, 2, 9), (7, 4, 1), (4, 2, 1), (7, 4, 2), (7, 9, 0), (9, 2, 0)]
    )
    for view in graph.subgraph([7, 4, 2]), graph.reverse().reverse(copy=False):
        assert solve_network(view).flow == nx.network_simplex(view.copy())[1]


def test_no_call_imports_pyomo():
    code = """if True:
        import sys, pyomo_mcf as mcf
        mcf.solve_network({"tail": [0], "head": [1], "cost": [1]}, [2, -1])
        mcf.transport([[1]], [1], [1]), mcf.assignment([[1]])
        assert not {"pyomo", "pandas", "highspy"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)
