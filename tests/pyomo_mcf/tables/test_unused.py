import math
import warnings
from decimal import Decimal

import networkx as nx
import pandas as pd
import polars as pl
import pytest

from pyomo_mcf import solve_network

pytestmark = pytest.mark.filterwarnings("error")

ARCS = {"tail": ["mill", "mill"], "head": ["shop", "shop"], "cost": [1, 5]}
NODES = {"node": ["mill", "shop"], "supply": [10, -10]}


def the_warning(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solve_network(*arguments, **options)
    [only] = caught
    assert only.filename == __file__
    return str(only.message)


def lanes(**node_attributes):
    graph = nx.MultiDiGraph()
    graph.add_node("mill", demand=-10, **node_attributes)
    graph.add_node("shop", demand=10)
    graph.add_edge("mill", "shop", weight=1, tons=4, name="A1", open=True)
    graph.add_edge("mill", "shop", weight=5, tons=10)
    return graph


@pytest.mark.parametrize("table", [dict, pd.DataFrame, pl.DataFrame])
def test_one_warning_names_every_unused_column_of_numbers(table):
    numbers = {"Menge": [4, None], "toll": [Decimal(1), Decimal(2)], "typed": ["-", "1,200 t"]}
    numbers |= {f"week {k}": [0.5, k + 0.5] for k in range(20)}
    others = {"note": ["2 of 3 trucks", "A1"], "open": [True, False], "gap": [math.nan] * 2}
    others["day"] = list(pd.date_range("2026-01-05", periods=2))
    arcs, nodes = table(ARCS | numbers | others), table(NODES | {"stock": [1, 2]})
    text = the_warning(arcs, nodes)
    assert f"ignore={[*numbers, 'stock']}" in text and "columns={" in text
    assert not [name for name in others if repr(name) in text]
    assert "Menge" not in the_warning(arcs, nodes, columns={"capacity": "Menge"})
    assert "toll" not in the_warning(arcs, nodes, ignore="toll")
    for ignore in ([*numbers, "stock"], "*"):
        assert solve_network(arcs, nodes, ignore=ignore).objective == 10


def test_a_named_index_and_a_single_number_count_as_columns():
    arcs = pd.DataFrame(ARCS, pd.Index([7, 8], name="limit"))
    assert "'limit' is not read" in the_warning(arcs, NODES)
    assert "'limit' is not read" in the_warning(ARCS | {"limit": 4}, NODES)


def test_two_candidates_for_a_role_and_two_roles_for_a_column_are_named():
    text = the_warning(ARCS | {"Tail": ["a", "b"]}, NODES)
    assert "'tail' and 'Tail' could each be the tail, and the first is read" in text
    arcs = ARCS | {"capacity": [4, 6]}
    text = the_warning(arcs, NODES, columns={"lower": "capacity"})
    assert "'capacity' is read as both the lower and the capacity" in text
    both = dict.fromkeys(["lower", "capacity"], "capacity")
    assert solve_network(arcs, NODES, columns=both).objective == 34


@pytest.mark.parametrize(("one", "other"), [("York", "york "), (2, "2")])
def test_a_node_in_two_spellings_is_pointed_out(one, other):
    arcs = {"tail": ["mill", other, "mill"], "head": [one, "shop", "shop"], "cost": [1, 1, 9]}
    text = the_warning(arcs, NODES)
    assert "two spellings" in text and repr(one) in text and repr(other) in text


def test_one_warning_names_the_unused_attributes_of_edges_and_nodes():
    graph = lanes(storage=3, pos=(1, 2))
    text = the_warning(graph)
    assert "In the edges, 'tons' is not read" in text and "In the nodes, 'storage' is" in text
    assert "ignore=['tons', 'storage']" in text
    assert solve_network(graph, capacity="tons", ignore="storage").objective == 34


def test_a_graphs_lower_bounds_are_read_only_on_request():
    graph = nx.DiGraph([(0, 1, {"lower": 2, "weight": 3}), (1, 0, {})])
    assert "'lower' is not read" in the_warning(graph)
    assert solve_network(graph, columns={"lower": "lower"}).objective == 6


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"capacity": "Tons"}, "no edge has 'Tons'. The edges have 'name', 'open', 'tons'"),
        ({"capacity": lambda tail, head, edge: edge["tons"]}, "capacity must name an attribute"),
        ({"capacity": [4, 10]}, "not hold a list"),
        ({"weight": "length"}, "no edge has 'length'"),
        ({"demand": "need"}, "no node has 'need'"),
        ({"columns": {"lower": "least"}}, "no edge has 'least'"),
        ({"capacity": "tons", "columns": {"capacity": "weight"}}, "capacity is named twice"),
        ({"ignore": ["ton"]}, "'ton' is to be ignored, but names nothing"),
    ],
)
def test_an_argument_that_names_nothing_is_an_error(options, words):
    with pytest.raises(ValueError, match=words):
        solve_network(lanes(), **options)


@pytest.mark.parametrize("capacity", ["capacity", None])
def test_networkx_defaults_may_be_spelt_out(capacity):
    assert solve_network(lanes(), capacity=capacity, ignore="tons").objective == 10


def test_a_graph_with_nothing_to_send_says_so():
    assert "no node has a supply or a demand in 'demand', and no edge has a cost" in the_warning(
        nx.DiGraph([(0, 1), (1, 0)])
    )
    graph = nx.DiGraph([(0, 1, {"weight": 2, "cost": 3})])
    graph.add_node(0, supply=1)
    text = the_warning(graph)
    assert "in 'demand'. In the edges, 'cost'" in text and "'supply' is not read" in text
    circulation = nx.DiGraph([(0, 1, {"weight": -1, "capacity": 3}), (1, 0)])
    assert solve_network(circulation).objective == -3
