import sys
from itertools import combinations

import networkx as nx
import pyomo.environ as pyo
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from pyomo_mcf import NotANetworkError, explain
from tests.support import plans
from tests.support.models import state

ARCS = {
    ("s", "a"): (2, 8),
    ("s", "b"): (3, 9),
    ("a", "b"): (1, 4),
    ("b", "a"): (1, 4),
    ("a", "t"): (2, 6),
    ("b", "t"): (1, 7),
    ("s", "t"): (20, 2),
}
TASKS = (
    {"dig": 4, "build": 6, "plant": 1, "pave": 2},
    [("dig", t) for t in ("build", "plant", "pave")],
)


def transport():
    return plans.transport({"leeds": 35, "york": 60}, {"bath": 30, "hull": 30, "ely": 25})


def transshipment(amount=14, arcs=ARCS):
    return plans.transshipment({"s": amount, "a": 0, "b": 0, "t": -amount}, arcs)


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_the_text_gives_the_network_in_the_models_names():
    model = transport()
    before = state(model)
    found = explain(model)
    assert "a network of 6 nodes and 11 arcs" in str(found)
    assert ["ship[leeds,bath]", "supply[leeds]", "demand[bath]", "1", "0", "inf"] in [
        line.split() for line in str(found).splitlines()
    ]
    assert (len(found.nodes), len(found.arcs), found.reductions) == (6, 11, [])
    found.to_networkx()
    assert state(model) == before


def test_reductions_are_listed():
    model = transport()
    model.total = pyo.Var()
    model.define = pyo.Constraint(expr=model.total == model.cost.expr)
    model.cost.set_value(model.total)
    found = explain(model)
    assert found.reductions
    assert all(line in str(found) for line in found.reductions)
    assert "total" not in found.arcs


def test_a_model_that_is_not_a_network_raises():
    model = transport()
    model.cost.set_value(model.ship["york", "ely"] ** 2)
    with pytest.raises(NotANetworkError):
        explain(model)


@pytest.mark.parametrize("negated", [False, True])
def test_the_graph_runs_the_way_the_names_do_and_networkx_agrees_on_its_optimum(negated):
    model = transshipment()
    for row in model.balance.values() if negated else ():
        row.set_value(-row.body == -row.ub)
    graph = explain(model).to_networkx()
    assert set(graph.edges) == {
        (f"balance[{u}]", f"balance[{v}]", f"flow[{u},{v}]") for u, v in ARCS
    }
    cost = sum(data["flow"] * data["cost"] for *_, data in graph.edges(data=True))
    assert cost == nx.min_cost_flow_cost(graph) == graph.graph["objective"]


@pytest.mark.parametrize(
    "model",
    [transport(), plans.production([5, 10, 14], 12), plans.transport([0.3], [0.1 + 0.2])],
    ids=["transport", "production", "noise"],
)
def test_flows_balance_at_every_node(model):
    graph = explain(model).to_networkx()
    for node, supply in graph.nodes(data="supply"):
        assert graph.out_degree(node, "flow") - graph.in_degree(node, "flow") == supply


PICTURES = {
    "transport": (transport, "supply[leeds]\nsends 30 (≤ 35)"),
    "transshipment": (transshipment, "flow[s,t]\n1 / 2"),
    "cut": (lambda: transshipment(16), "flow[s,t]\n≤ 2"),
    "cycle": (
        lambda: transshipment(arcs=ARCS | {("a", "b"): (-3, None), ("b", "a"): (1, None)}),
        "flow[a,b]\ncost -3",
    ),
    "production": (lambda: plans.production([5, 10, 14], 12), "make[3]\n12 / 12"),
    "schedule": (lambda: plans.schedule(*TASKS), "start[build]\n= 4"),
    "deadline": (lambda: plans.schedule(*TASKS, deadline=9), "end\n≤ 9"),
    "one variable, and dollars": (
        lambda: plans.transport({"$^": 2}, {"_$": 1}),
        "ship[$^,_$]\n1 / 2",
    ),
}


@pytest.mark.parametrize("name", PICTURES)
def test_a_picture_has_its_labels_and_none_covers_another(name, tmp_path):
    build, label = PICTURES[name]
    figure = explain(build()).draw(tmp_path / "network.png")
    assert (tmp_path / "network.png").read_bytes().startswith(b"\x89PNG")
    assert label in texts(figure)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_the_conflict_is_marked_as_the_message_names_it():
    graph = explain(plans.production([5, 10, 30, 1, 1], capacity=12)).to_networkx()
    marked = {node for node, blamed in graph.nodes(data="blamed") if blamed}
    assert marked == {"balance[1]", "balance[2]", "balance[3]"}


def drawn(model, **choice):
    return texts(explain(model).draw(ax=Figure().add_subplot(), **choice))


def battery(periods):
    m, hours = pyo.ConcreteModel(), range(periods)
    m.charge, m.sell, m.level = (pyo.Var(hours, bounds=(0, most)) for most in (5, 4, 9))
    m.balance = pyo.Constraint(
        hours,
        rule=lambda m, t: (
            m.level[t] == (m.level[t - 1] if t else 0) + 0.8 * m.charge[t] - m.sell[t]
        ),
    )
    m.cost = pyo.Objective(expr=sum((1 + 8 * (t % 2)) * (m.charge[t] - m.sell[t]) for t in hours))
    return m


@pytest.mark.parametrize("periods", [2, 600])
def test_time_runs_forward(periods):
    graph = explain(battery(periods)).to_networkx()
    assert graph.has_edge("balance[0]", "balance[1]", "level[0]")
    assert graph.edges["(outside)", "balance[0]", "charge[0]"]["value"] == 5


def test_a_rescaled_variable_is_shown_in_its_own_units():
    assert {"charge[0]\n5 / 5", "level[0]\n4 / 9", "sell[1]\n4 / 4"} <= set(drawn(battery(2)))
    lines = [line.split() for line in str(explain(battery(2))).splitlines()]
    assert ["charge[0]", "(outside)", "balance[0]", "1", "0", "5"] in lines


@pytest.mark.parametrize(("names", "other"), [(("supply", "demand"), 2), (("a", "b"), None)])
def test_goods_flow_from_supply_to_demand_whatever_the_order_of_the_indices(names, other):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["u", "v"], ["p", "q"], bounds=(0, None))
    takes = pyo.Constraint(["u", "v"], rule=lambda m, j: (2, sum(m.x[j, :]), other))
    sends = pyo.Constraint(["p", "q"], rule=lambda m, i: (other, sum(m.x[:, i]), 2))
    m.add_component(names[1], takes)
    m.add_component(names[0], sends)
    assert explain(m).to_networkx().has_edge(f"{names[0]}[p]", f"{names[1]}[u]")


def test_a_long_label_keeps_its_component():
    place = "A warehouse with a very long name, in the north"
    labels = drawn(plans.transport([5, 5], {(place + " 1"): 4, (place + " 2"): 4}))
    assert sum(label.startswith("demand\n[A warehouse") for label in labels) == 2
    assert sum(label.startswith("ship\n") for label in labels) == 4


def test_a_crowded_picture_labels_only_the_arcs_in_use():
    labels = drawn(plans.transport([60] * 3, [25] * 5))
    flows = [label.partition("\n")[2] for label in labels if label.startswith("ship")]
    assert 5 <= len(flows) <= 7 and "0" not in flows


@pytest.mark.filterwarnings("error")
def test_a_character_that_the_usual_font_lacks_comes_from_another(tmp_path):
    name = "\N{MATHEMATICAL SCRIPT CAPITAL A}"  # Matplotlib brings a font that has it.
    figure = explain(plans.transport([5, 5], {name: 4, "b": 4})).draw(tmp_path / "network.png")
    assert any(name in label for label in texts(figure))


def test_characters_that_no_font_has_draw_one_warning(tmp_path, monkeypatch):
    monkeypatch.setattr("pyomo_mcf.reports.explanation.typeface._installed", list)
    found = explain(plans.transport([5, 5], {"東京": 4, "大阪": 4}))
    with pytest.warns(UserWarning, match="No installed font has the characters 京大東阪") as caught:
        found.draw(tmp_path / "network.png")
    assert len(caught) == 1


def test_a_long_chain_is_folded():
    width, height = explain(battery(50)).draw(ax=Figure().add_subplot()).axes[0].viewLim.size
    assert width < 2 * height


@pytest.mark.parametrize(
    ("supply", "label"),
    [(3, "supply \u00d760\nsends 160 (≤ 180)"), (2, "demand \u00d780\ntakes ≥ 160")],
)
def test_a_large_network_or_conflict_is_grouped_by_component(supply, label):
    labels = drawn(plans.transport([supply] * 60, [2] * 80))
    assert label in labels and len(labels) == 4


def test_a_small_conflict_in_a_large_network_is_drawn_in_full():
    labels = drawn(plans.production([5, 30] + [1] * 148, 12))
    assert "balance[2]\ntakes 30" in labels and len(labels) < 12


def test_a_chosen_part_is_drawn_in_full():
    model = plans.production([1] * 150, 12)
    for around in (model.balance[70], "stock[70]"):
        labels = drawn(model, around=around)
        assert "balance[72]\ntakes 1" in labels and "balance[9]\ntakes 1" not in labels
    with pytest.raises(ValueError, match="stok is not in the network"):
        drawn(model, around="stok")


def test_a_tangle_and_a_crowd_of_components_are_grouped():
    arcs = dict.fromkeys(combinations(range(30), 2), (1, None))
    labels = drawn(plans.transshipment(dict.fromkeys(range(30), 0), arcs))
    assert "balance \u00d730\nwithin: flow \u00d7435" in labels
    model = pyo.ConcreteModel()
    for k in range(150):
        name = "".join(chr(ord("a") + int(digit)) for digit in str(k))
        model.add_component(f"x{k}", x := pyo.Var([0, 1, 2], bounds=(0, 1)))
        model.add_component(f"row_{name}", pyo.Constraint(expr=sum(x.values()) == 1))
    assert any(label.startswith("others \u00d7143") for label in drawn(model))


def test_a_notebook_shows_a_picture_once_and_escapes_names(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    found = explain(plans.transport({"<b>": 2, "c": 2}, [1, 1]))
    assert "&lt;b&gt;" in found._repr_html_() and "<b>" not in found._repr_html_()
    figure = found.draw()
    assert pyplot.fignum_exists(figure.number)
    assert figure._repr_mimebundle_()["image/png"].startswith("iVBOR")
    assert not pyplot.fignum_exists(figure.number)


@pytest.mark.parametrize("name", PICTURES)
def test_a_graph_of_floats_survives_graphml(name, tmp_path):
    found = explain(PICTURES[name][0]())
    nx.write_graphml(found.to_networkx(exact=False), tmp_path / "network.graphml")
    saved = nx.read_graphml(tmp_path / "network.graphml", edge_key_type=str, force_multigraph=True)
    for *arc, data in found.to_networkx().edges(keys=True, data=True):
        assert saved.edges[arc]["cost"] == data["cost"]
        assert saved.edges[arc].get("flow") == data.get("flow")


def test_models_with_nothing_to_draw_still_give_their_verdict():
    model = pyo.ConcreteModel()
    assert "Optimal" in explain(model).draw(ax=Figure().add_subplot()).axes[0].get_title()
    model.x = pyo.Var(bounds=(2, 1))
    model.cost = pyo.Objective(expr=model.x)
    assert "contradict" in str(explain(model))
    assert "crossed" in explain(model).draw(ax=Figure().add_subplot()).axes[0].get_title()


@pytest.mark.parametrize(
    ("package", "method"), [("matplotlib", "draw"), ("networkx", "to_networkx")]
)
def test_a_missing_extra_is_named(monkeypatch, package, method):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=r"pyomo-mcf\[plot\]"):
        getattr(explain(transport()), method)()


def lossy_plan_with_a_budget():
    m, weeks = pyo.ConcreteModel(), range(1, 5)
    m.make, m.stock = pyo.Var(weeks, bounds=(0, 12)), pyo.Var(weeks, bounds=(0, None))
    m.rush = pyo.Var(weeks, bounds=(0, None))
    m.cost = pyo.Objective(expr=sum(t * m.make[t] + m.stock[t] + 30 * m.rush[t] for t in weeks))

    def balance(m, t):
        return (0.9 * m.stock[t - 1] if t > 1 else 0) + m.make[t] + m.rush[t] - m.stock[t] == 3 * t

    m.balance = pyo.Constraint(weeks, rule=balance)
    m.emissions = pyo.Constraint(expr=sum((1 + t) * m.make[t] + m.stock[t] for t in weeks) <= 80)
    return m


def test_a_near_network_is_shown_with_its_losses_and_side_rows():
    found = explain(lossy_plan_with_a_budget())
    assert "1 side row on its flows: emissions." in str(found)
    assert "3 arcs with a loss or a gain: stock[1]" in str(found)
    graph = found.to_networkx()
    assert graph.edges["balance[1]", "balance[2]", "stock[1]"]["gain"] * 10 == 9
    for t in range(1, 5):
        edges = graph.in_edges(node := f"balance[{t}]", data=True), graph.out_edges(node, "flow")
        arrives = sum(data["gain"] * data["flow"] for *_, data in edges[0])
        assert arrives - sum(flow for *_, flow in edges[1]) == graph.nodes[node]["demand"] == 3 * t
    texts = "\n".join(text.get_text() for text in found.draw().axes[0].texts)
    assert "(gain 0.9)" in texts and "emissions" in texts
