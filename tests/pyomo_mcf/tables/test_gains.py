"""Arcs on which less, or more, arrives than is sent."""

from fractions import Fraction

import networkx as nx
import pytest

from pyomo_mcf import solve_network
from pyomo_mcf.cli import main

# The mine may keep what it has to spare. Half of what goes by road is lost.
ARCS = {
    "tail": ["mine", "mine", "mine"],
    "head": ["town", "town", "mine"],
    "cost": [1, 5, 0],
    "capacity": [4, None, None],
    "gain": [Fraction(1, 2), None, 0],
}
SUPPLY = {"mine": 20, "town": -9}


def test_a_table_has_its_gains_in_the_flows_and_the_potentials():
    result = solve_network(ARCS, SUPPLY)
    assert (result.objective, result.flow) == (39, [4, 7, 9])
    assert result.potential == {"mine": 0, "town": -5} and result.certificate.status == "optimal"


def test_a_graph_has_gains_too():
    graph = nx.DiGraph()
    graph.add_nodes_from([("mine", {"demand": -10}), ("town", {"demand": 9})])
    graph.add_edge("mine", "town", weight=2, arrives=0.9)
    result = solve_network(graph, columns={"gain": "arrives"})
    assert (result.objective, result.flow["mine"]["town"]) == (20, 10)


def test_a_gain_that_is_ignored_is_not_read(tmp_path, monkeypatch, capsys):
    arcs, supply = {"tail": ["a"], "head": ["b"], "cost": [2], "Gain": [-7]}, {"a": 3, "b": -3}
    assert solve_network(arcs, supply, ignore=["Gain"]).objective == 6
    assert solve_network(arcs, supply, columns={"cost": "Gain"}, ignore="*").objective == -21
    graph = nx.DiGraph([("a", "b", {"weight": 2, "gain": -7})])
    nx.set_node_attributes(graph, {"a": -3, "b": 3}, "demand")
    assert solve_network(graph, ignore="gain").objective == 6
    monkeypatch.chdir(tmp_path)
    (tmp_path / "arcs.csv").write_text("From,To,Cost,Toll,Gain\na,b,2,1,-7\n")
    (tmp_path / "supply.csv").write_text("Node,Supply\na,3\nb,-3\n")
    assert main(["solve", "arcs.csv", "--supply", "supply.csv", "--ignore", "Toll, Gain"]) == 0
    assert "objective: 6" in capsys.readouterr().out


def test_a_gain_that_misses_by_float_noise_is_absorbed():
    arcs = {"tail": ["a"], "head": ["b"], "cost": [1], "gain": [1 / 3]}
    with pytest.warns(UserWarning, match="moved 1 float value"):
        assert float(solve_network(arcs, {"a": 3, "b": -1}).objective) == pytest.approx(3)


def test_spare_supply_is_explained_and_a_negative_gain_is_refused():
    kept = {name: values[:2] for name, values in ARCS.items()}
    result = solve_network(kept, SUPPLY)
    assert result.status == "infeasible" and "a gain of 0" in result.message
    with pytest.raises(ValueError, match="gain of the arc from 'mine' to 'town' is negative"):
        solve_network(kept | {"gain": [1, -1]}, SUPPLY)


def test_a_csv_file_has_gains(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    arcs = "From,To,Cost,Capacity,Gain\nmine,town,1,4,{}\nmine,town,5,,\nmine,mine,0,,0\n"
    (tmp_path / "supply.csv").write_text("Node,Supply\nmine,20\ntown,-9\n")
    for gain, status in ("0.5", 0), ("-0.5", 2):
        (tmp_path / "arcs.csv").write_text(arcs.format(gain))
        assert main(["solve", "arcs.csv", "--supply", "supply.csv"]) == status
    out, err = capsys.readouterr()
    assert "objective: 39" in out and "line 2" in err and "is negative" in err
