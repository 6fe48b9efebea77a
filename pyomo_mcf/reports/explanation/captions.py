"""The words in a picture of a network."""

from __future__ import annotations

import re
from typing import Any

import networkx as nx

from pyomo_mcf.wording import component, number
from verification.io import printable

Edge = tuple[str, str, str]  # tail, head, name
_LONGEST_LINE = 32
# A date's midnight, and the quotes that Pyomo puts round an index.
_CLUTTER = re.compile(r"(?<=\d{4}-\d\d-\d\d) 00:00:00|(?<=[\[,])'|'(?=[\],])")


def title(graph: nx.MultiDiGraph) -> str:
    if graph.graph["status"] == "optimal":
        return f"Optimal, with objective {number(graph.graph['objective'], 9)}"
    return graph.graph["message"].partition("\n")[0]


def key(graph: nx.MultiDiGraph) -> str:
    groups = "\n\u00d7n marks a group of n, with its totals. draw(around=...) shows any part."
    extras = "".join(f"\n{line}" for line in graph.graph.get("extras", ()))
    return _colours(graph) + groups * ("grouped" in graph.graph) + extras


def _colours(graph: nx.MultiDiGraph) -> str:
    status = graph.graph["status"]
    if status != "optimal":
        return f"Red: {'the conflict' if status == 'infeasible' else 'what has no limit'}."
    meanings = {
        False: "Blue arcs carry flow, shown as flow / capacity.",
        True: "Blue constraints decide the optimum; each bounds its head less its tail.",
    }
    kinds = {transposed for _, transposed in graph.nodes(data="transposed")}
    return " ".join(meanings[kind] for kind in sorted(kinds))


def is_drawn(graph: nx.MultiDiGraph, edge: Edge) -> bool:
    """Not those that a node's caption shows, nor a plain x >= 0 of a transposed network."""
    tail, head, _ = edge
    data = graph.edges[edge]
    if not (graph.nodes[tail]["root"] or graph.nodes[head]["root"]):
        return tail != head
    if graph.nodes[tail]["transposed"]:
        return bool(data["cost"] or data.get("flow"))
    return edge[2] not in (tail, head)


def node(graph: nx.MultiDiGraph, name: str) -> str:
    data, lines = graph.nodes[name], [_name(name)]
    lines += [f"within: {_name(key)}" for key in graph.get_edge_data(name, name, default=())]
    if data["transposed"]:
        return "\n".join([*lines, f"= {_amount(data['value'])}"] if "value" in data else lines)
    if data["supply"]:
        lines.append(f"{'sends' if data['supply'] > 0 else 'takes'} {_amount(abs(data['supply']))}")
    for word, edges in (("sends", graph.in_edges), ("takes", graph.out_edges)):
        for edge in edges(name, keys=True):
            if edge[0] != edge[1] and not is_drawn(graph, edge):
                own = graph.edges[edge]
                used = f"{_amount(own['flow'])} ({_range(own)})" if "flow" in own else _range(own)
                lines.append(f"{word} {used}")
    return "\n".join(lines)


def arc(graph: nx.MultiDiGraph, edge: Edge, roomy: bool) -> str:
    """In a crowded picture only the arcs that matter get a label, and it has no name."""
    tail, head, name = edge
    data = graph.edges[edge]
    named = roomy or graph.nodes[tail]["root"] or graph.nodes[head]["root"]
    if not (named or data["blamed"] or data.get("flow")):
        return ""
    if "count" in data and (
        graph.nodes[tail]["transposed"] or graph.graph["status"] == "unbounded"
    ):
        detail = ""
    elif graph.nodes[tail]["transposed"]:
        bound = f"≤ {_amount(data['cost'])}" if graph.nodes[head]["root"] else ""
        detail = bound or f"≥ {_amount(-data['cost'])}"
    elif "flow" in data:
        limit = f" / {_amount(data['capacity'])}" if "capacity" in data else ""
        detail = _amount(data["flow"]) + limit
    elif graph.graph["status"] == "unbounded":
        detail = f"cost {_amount(data['cost'])}"
    else:
        detail = _range(data) if data["lower"] or "capacity" in data else ""
    if data.get("gain", 1) != 1:
        detail = f"{detail} (gain {_amount(data['gain'])})".lstrip()
    return "\n".join(filter(None, [_name(name) if named else "", detail]))


def _range(data: dict[str, Any]) -> str:
    lower, upper = data["lower"], data.get("capacity")
    if upper is None:
        return "free" if lower is None else f"≥ {_amount(lower)}"
    return f"{_amount(lower)} to {_amount(upper)}" if lower else f"≤ {_amount(upper)}"


def _amount(value: Any) -> str:
    return number(value, 5)


def _name(name: str) -> str:
    """A long name keeps its component, and has its index on a line below."""
    name = _CLUTTER.sub("", printable(name)).rstrip()
    if len(name) <= _LONGEST_LINE:
        return name
    indices = ",".join(re.findall(r"\[(.*?)\]", name))
    lines = [component(name), f"[{indices}]"] if indices else [name]
    half = _LONGEST_LINE // 2
    return "\n".join(
        s if len(s) <= _LONGEST_LINE else f"{s[: half - 1]}…{s[-half:]}" for s in lines
    )
