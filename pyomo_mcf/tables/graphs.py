"""A networkx graph as columns, and its flows as networkx nests them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from pyomo_mcf.readers.omissions import Reading
from pyomo_mcf.tables.columns import holds_numbers, numbered_ends
from pyomo_mcf.tables.frames import Names
from pyomo_mcf.wording import listing

# networkx takes the names of these attributes as keywords. Each has a role in a table.
ROLES = {"demand": "demand", "weight": "cost", "capacity": "capacity"}


class Graph:
    """`table` has the numbers of the edges, in the order of `tail` and `head`.

    A large graph is scattered in memory, where several short loops are quicker than one long one.
    """

    def __init__(self, graph: Any, names: Names) -> None:
        if not graph.is_directed():
            raise ValueError(
                "The graph is undirected. graph.to_directed() has each edge both ways."
            )
        self._adjacency, self._is_multigraph = dict(graph.adjacency()), graph.is_multigraph()
        outs = self._adjacency.values()
        self.nodes, tail, self.head = numbered_ends(
            list(graph), list(self._adjacency), list(chain.from_iterable(outs))
        )
        self.tail = tail.repeat(list(map(len, outs)))
        edges = [edge for out in outs for edge in out.values()]
        if self._is_multigraph:  # So far each stands for all the edges with the same ends.
            copies = np.fromiter(map(len, edges), np.intp, len(edges))
            self.tail, self.head = self.tail.repeat(copies), self.head.repeat(copies)
            edges = [edge for parallel in edges for edge in parallel.values()]

        # networkx has no lower bounds, so they are read only on request.
        wanted = {name: name for name in ROLES} | {"lower": None, "gain": "gain"} | dict(names)
        nodes = [data for _, data in graph.nodes(data=True)]
        self.readings = [
            _reading(
                "edge", edges, {n: wanted[n] for n in ("weight", "capacity", "lower", "gain")}
            ),
            _reading("node", nodes, {"demand": wanted["demand"]}),
        ]
        demand, weight, capacity, lower, gain = wanted.values()
        self.demand = [node.get(demand, 0) for node in nodes]
        self.table = {
            "cost": [edge.get(weight, 0) for edge in edges],
            "capacity": [edge.get(capacity) for edge in edges],
        }
        if "gain" in self.readings[0].places:
            self.table["gain"] = [edge.get(gain) for edge in edges]
        if lower is not None:  # In the graphs of `explain`, None is no bound.
            bounds = (edge.get(lower, 0) for edge in edges)
            self.table["lower"] = [-math.inf if bound is None else bound for bound in bounds]

    def nested(self, flow: list[Any]) -> dict[Hashable, Any]:
        amounts = iter(flow)  # Each node takes its own from these, in the order of the edges.
        if self._is_multigraph:
            parallels = [keys for out in self._adjacency.values() for keys in out.values()]
            amounts = iter(_by_key(parallels, amounts))
        return {v: dict(zip(out, amounts, strict=False)) for v, out in self._adjacency.items()}


def _reading(kind: str, items: list[Any], wanted: Names) -> Reading:
    """Of the edges' or the nodes' attributes. One that is wanted as None is not read."""
    headers, places = sorted(set().union(*items), key=str), {}
    for name, attribute in wanted.items():
        if attribute is not None and attribute in headers:
            places[ROLES.get(name, name)] = [headers.index(attribute)]
        elif items and attribute not in (name, None):  # As in networkx, a default may be absent.
            raise ValueError(
                f"{name} must name an attribute, but no {kind} has {attribute!r}. "
                f"The {kind}s have {listing(headers, repr) or 'none'}."
            )

    def has_numbers(k: int) -> bool:
        return holds_numbers([item.get(headers[k]) for item in items])

    named = [ROLES.get(name, name) for name, attribute in wanted.items() if attribute != name]
    remedy = f"pass columns={{role: attribute}} (the {kind}s' roles are {', '.join(wanted)})"
    return Reading(f"the {kind}s", remedy, headers, places, has_numbers, named)


def _by_key(parallels: list[Any], amounts: Iterator[Any]) -> list[dict[Hashable, Any]]:
    flows: list[dict[Hashable, Any]] = [{} for _ in parallels]
    for by_key, keys in zip(flows, parallels, strict=True):
        for key in keys:
            by_key[key] = next(amounts)
    return flows
