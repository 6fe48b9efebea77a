"""`solve_network`: a table of arcs, or a networkx graph."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from pyomo_mcf.garbage_collector import collector_paused
from pyomo_mcf.plugin.log import warn
from pyomo_mcf.readers.network import NamedNetwork, numbered, unread_bounds
from pyomo_mcf.tables.columns import (
    Numbers,
    as_list,
    by_label,
    each_once,
    is_blank,
    is_pandas,
    is_polars,
    plain,
    read_numbers,
    without_fractions,
)
from pyomo_mcf.tables.proving import Result, prove
from pyomo_mcf.wording import listing
from solver_core.exact import Array, Rationals, assemble, subtract, without_forbidden

_ATTRIBUTES = ("demand", "weight", "capacity")  # networkx takes their names as keywords too.
# What an empty entry means, and which infinity is allowed.
_ARC_NUMBERS: dict[str, tuple[float | str, int]] = {
    "cost": ("Give it a number, or inf to forbid the arc.", 1),
    "lower": (0, -1),
    "capacity": (math.inf, 1),
}


@dataclass(frozen=True, eq=False, repr=False)
class NetworkResult(Result):
    """An arc's reduced cost is cost - potential[tail] + potential[head]."""

    flow: Any = None
    potential: Any = None


def solve_network(
    arcs: Any,
    supply: Any = None,
    *,
    columns: Mapping[str, Hashable] | None = None,
    certify: bool = True,
    **options: Any,
) -> NetworkResult:
    """The cheapest flow in which outflow - inflow = supply at every node, with a checked proof.

    `arcs` is a table (pandas, polars, or a dict of columns) with the columns tail, head and cost,
    and perhaps capacity and lower. `supply` is a dict, a pandas Series, or a table with the columns
    node and supply or demand.
    Or `arcs` is a networkx graph with the attributes demand, weight and capacity.
    `columns` gives your names for any of these, as in {"tail": "from", "cost": "miles"}.

    `flow` and `potential` come back in the forms of `arcs` and `supply`. `certify=False` skips the
    proof. The options are those of `min_cost_flow`: method, threads, seed, tolerance, timelimit
    and log. Bad input raises a ValueError that names the entry.
    """
    names = dict(columns or {})
    names |= {name: options.pop(name) for name in _ATTRIBUTES if name in options}
    with collector_paused():
        if not hasattr(arcs, "is_directed"):
            return _solve_table(arcs, supply, names, certify, options)
        if supply is not None:
            raise ValueError("A graph carries its own supplies, as the nodes' attribute demand.")
        return _solve_graph(arcs, names, certify, options)


def _solve_table(
    arcs: Any, supply: Any, names: dict[str, Hashable], certify: bool, options: dict[str, Any]
) -> NetworkResult:
    _require_known(names, ["tail", "head", *_ARC_NUMBERS, "node", "supply", "demand"])
    table = _columns(arcs, "arcs", names, ["tail", "head", "cost"], ["lower", "capacity"])
    nodes, given = _supplies(supply, names)
    ends = [as_list(table.pop(end), end) for end in ("tail", "head")]
    labels, tail, head = _numbered(nodes, *ends)
    summary, flow, potential = _solve(labels, tail, head, given, table, certify, options)
    if flow is None or potential is None:
        return NetworkResult(**summary)

    if is_pandas(arcs):
        flow = sys.modules["pandas"].Series(flow, arcs.index, name="flow")
    elif is_polars(arcs):
        flow = sys.modules["polars"].Series("flow", without_fractions(flow))
    elif not isinstance(table["cost"], np.ndarray):
        flow = flow.tolist()
    if _is_table(supply, names):
        values = without_fractions(potential) if is_polars(supply) else potential
        potential = type(supply)({names.get("node", "node"): labels, "potential": values})
    elif is_pandas(supply):
        pandas = sys.modules["pandas"]
        index = pandas.Index(labels, name=supply.index.name, tupleize_cols=False)
        potential = pandas.Series(potential, index, name="potential")
    else:
        potential = dict(zip(labels, potential.tolist(), strict=True))
    return NetworkResult(**summary, flow=flow, potential=potential)


def _solve_graph(
    graph: Any, names: dict[str, Hashable], certify: bool, options: dict[str, Any]
) -> NetworkResult:
    _require_known(names, [*_ATTRIBUTES, "lower"])
    if not graph.is_directed():
        raise ValueError("The graph is undirected. graph.to_directed() has each edge both ways.")
    adjacency = dict(graph.adjacency())
    nodes, tail, head, edges = _edges(graph, adjacency)
    table = _edge_numbers(edges, names)
    attribute = names.get("demand", "demand")
    if not any(attribute in data for data in graph.nodes.values()) and (
        "demand" in names or any("supply" in data for data in graph.nodes.values())
    ):
        warn(f"No node has the attribute {attribute!r}, so nothing is supplied or demanded.")
    supply = _net(nodes, demand=[amount for _, amount in graph.nodes(attribute, default=0)])
    summary, flow, potential = _solve(nodes, tail, head, supply, table, certify, options)
    if flow is None or potential is None:
        return NetworkResult(**summary)

    amounts = iter(flow.tolist())  # Each node takes its own from these, in the order of `_edges`.
    if graph.is_multigraph():
        parallels = [keys for out in adjacency.values() for keys in out.values()]
        amounts = iter(_by_key(parallels, amounts))
    flows = {node: dict(zip(out, amounts, strict=False)) for node, out in adjacency.items()}
    potentials = dict(zip(nodes, potential.tolist(), strict=True))
    return NetworkResult(**summary, flow=flows, potential=potentials)


def _edges(
    graph: Any, adjacency: dict[Hashable, Any]
) -> tuple[list[Hashable], Array, Array, list[Any]]:
    """The nodes, and each edge's tail, head and attributes.

    A large graph is scattered in memory, where several short loops are quicker than one long one.
    """
    outs = adjacency.values()
    nodes, tail, head = _numbered(list(graph), list(adjacency), list(chain.from_iterable(outs)))
    tail = tail.repeat(list(map(len, outs)))
    edges = [edge for out in outs for edge in out.values()]
    if graph.is_multigraph():  # So far each stands for all the edges with the same ends.
        copies = np.fromiter(map(len, edges), np.intp, len(edges))
        tail, head = tail.repeat(copies), head.repeat(copies)
        edges = [edge for parallel in edges for edge in parallel.values()]
    return nodes, tail, head, edges


def _edge_numbers(edges: list[Any], names: dict[str, Hashable]) -> dict[str, Any]:
    weight, capacity, lower = (names.get(name, name) for name in ("weight", "capacity", "lower"))
    present = set().union(*edges)
    table = {
        "cost": [edge.get(weight, 0) for edge in edges],
        "capacity": [edge.get(capacity) for edge in edges],
    }
    bounds = [edge.get(lower, 0) for edge in edges] if lower in present else []
    if bounds and "lower" in names:  # In the graphs of `explain`, None is no bound.
        table["lower"] = [-math.inf if bound is None else bound for bound in bounds]
    elif bounds.count(0) < len(bounds):
        warn('As in networkx, the attribute lower is ignored. Pass columns={"lower": "lower"}.')
    if edges and weight not in present and ("weight" in names or "cost" in present):
        warn(f'No edge has the attribute {weight!r}. Name the costs: columns={{"weight": ...}}.')
    return table


def _by_key(parallels: list[Any], amounts: Iterator[Any]) -> list[dict[Hashable, Any]]:
    flows: list[dict[Hashable, Any]] = [{} for _ in parallels]
    for by_key, keys in zip(flows, parallels, strict=True):
        for key in keys:
            by_key[key] = next(amounts)
    return flows


def _solve(
    labels: list[Hashable],
    tail: Array,
    head: Array,
    supply: Numbers,
    table: dict[str, Any],
    certify: bool,
    options: dict[str, Any],
) -> tuple[dict[str, Any], Any, Any]:
    """The summary, and arrays of flows and potentials. `supply` is that of the first nodes."""
    _require_labels(labels, tail, head)

    def place(name: str) -> Callable[[int], str]:
        return lambda k: f"The {name} of the arc from {labels[tail[k]]!r} to {labels[head[k]]!r}"

    cost, lower, capacity = (
        read_numbers(table[name], place(name), *_ARC_NUMBERS[name])
        if name in table
        else Numbers.constant(len(tail), 0 if name == "lower" else None)
        for name in _ARC_NUMBERS
    )
    amounts = assemble(len(labels), (slice(len(supply.floats)), supply.exact))
    exact = without_forbidden(cost.exact, lower.exact, capacity.exact)
    network = NamedNetwork.labelled(labels, tail, head, *exact, amounts)
    floats = {"cost": cost.floats, "lower": lower.floats, "upper": capacity.floats}
    floats["supply"] = np.pad(supply.floats, (0, len(labels) - len(supply.floats)))
    answer = prove(network, floats, certify, **options)
    if answer.flow is None or answer.dual is None:
        return answer.summary(), None, None
    potential = np.where(network.receives, -1, 1) * answer.dual.numerators
    return (
        answer.summary(),
        plain(answer.flow, any(given.floats.any() for given in (supply, lower, capacity))),
        plain(Rationals(potential, answer.dual.denominator), cost.floats.any()),
    )


def _numbered(
    nodes: list[Hashable], tails: list[Hashable], heads: list[Hashable]
) -> tuple[list[Hashable], Array, Array]:
    """All the labels, which begin with `nodes`, and the positions of the ends among them."""
    try:
        labels, (_, tail, head) = numbered(nodes, tails, heads)
    except TypeError as error:
        raise ValueError(f"A node's label must be hashable, like a tuple ({error}).") from None
    return labels, tail, head


def _require_labels(labels: list[Hashable], tail: Array, head: Array) -> None:
    if set(map(type, labels)) <= {str, int, tuple}:
        return
    for node in filter(lambda v: is_blank(labels[v]), range(len(labels))):
        arcs = np.flatnonzero((tail == node) | (head == node))
        where = f"The arc at position {arcs[0]}" if len(arcs) else "A supply"
        raise ValueError(f"{where} has an empty label for a node. Fill it in, or drop the row.")


def _columns(
    table: Any, what: str, names: dict[str, Hashable], needed: list[str], optional: Sequence[str]
) -> dict[str, Any]:
    """The table's columns under our names. A header's letter case and outer spaces are free."""
    if is_pandas(table) and (levels := [name for name in table.index.names if name is not None]):
        table = {name: table.index.get_level_values(name) for name in levels} | dict(table.items())
    headers = getattr(table, "column_names" if hasattr(table, "num_rows") else "columns", table)
    if not (hasattr(table, "keys") or headers is not table) or hasattr(table, "collect_async"):
        raise ValueError(
            f"{what} must be a DataFrame or a dict of columns, not {type(table).__name__}."
        )
    headers, found = each_once(list(headers), f"The header of {what}"), {}
    for name in [*needed, *optional]:
        wanted = names.get(name, name)
        alike = [each for each in headers if str(each).strip().lower() == str(wanted).lower()]
        if wanted in headers or len(alike) == 1:
            found[name] = wanted if wanted in headers else alike[0]
        elif name in needed or name in names or alike:
            raise ValueError(
                f"{what} has no column {wanted!r}, but it has {listing(headers, repr)}. "
                f'Name the right one, as in columns={{"{name}": ...}}.'
            )
    for header, name in unread_bounds(headers, found) if "capacity" in optional else ():
        warn(
            f'The column {header!r} is not read. To use it, pass columns={{"{name}": {header!r}}}.'
        )
    columns = {name: table[header] for name, header in found.items()}
    first = columns[needed[0]]
    for name, column in columns.items():
        if not hasattr(column, "__len__") or isinstance(column, str | Mapping):
            raise ValueError(f"The column {name} must be a sequence, not {type(column).__name__}.")
        if len(column) != len(first):
            raise ValueError(f"{name} has {len(column)} entries, but {needed[0]} has {len(first)}.")
        if is_pandas(column) and is_pandas(first) and not column.index.equals(first.index):
            raise ValueError(f"{name} and {needed[0]} are Series that differ in their index.")
    return columns


def _supplies(supply: Any, names: dict[str, Hashable]) -> tuple[list[Hashable], Numbers]:
    if supply is None:
        raise ValueError("A table of arcs needs a supply, such as {'A': 5, 'B': -5}, or {}.")
    if _is_table(supply, names):
        table = _columns(supply, "supply", names, ["node"], ["supply", "demand"])
        nodes = each_once(as_list(table.pop("node"), "node"), "supply")
        if not table:
            raise ValueError('supply has no column supply or demand: pass columns={"supply": ...}.')
        return nodes, _net(nodes, **table)
    if (labelled := by_label(supply, "supply")) is None:
        amounts = as_list(supply, "supply")
        labelled = list(range(len(amounts))), amounts
    return labelled[0], _net(labelled[0], supply=labelled[1])


def _is_table(supply: Any, names: dict[str, Hashable]) -> bool:
    """A dict is one if it has a whole column under the key node, and not an amount."""
    if isinstance(supply, Mapping):
        return hasattr(supply.get(names.get("node", "node")), "__len__")
    return hasattr(supply, "columns")


def _net(nodes: list[Hashable], **columns: Any) -> Numbers:
    """The supply less the demand. Either may be left out."""

    def read(name: str) -> Numbers:
        if name not in columns:
            return Numbers.constant(len(nodes), 0)
        return read_numbers(
            columns[name], lambda v: f"The {name} of {nodes[v]!r}", "Write 0 there."
        )

    supply, demand = read("supply"), read("demand")
    if len(columns) == 2 and (demand.exact.numerators < 0).any():
        raise ValueError("Beside a column of supplies, write each demand as a positive number.")
    return Numbers(subtract(supply.exact, demand.exact), supply.floats | demand.floats)


def _require_known(names: dict[str, Hashable], known: list[str]) -> None:
    for name in names.keys() - set(known):
        raise ValueError(f"columns maps our names ({', '.join(known)}) to yours, but has {name!r}.")
