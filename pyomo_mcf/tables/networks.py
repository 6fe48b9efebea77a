"""`solve_network`: a table of arcs, or a networkx graph."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_mcf.plugin.log import warn
from pyomo_mcf.readers.network import NamedNetwork
from pyomo_mcf.readers.omissions import Reading, omissions, wanted
from pyomo_mcf.readers.spellings import spelling_warning
from pyomo_mcf.tables.columns import (
    Numbers,
    as_list,
    by_label,
    each_once,
    is_blank,
    is_pandas,
    is_polars,
    numbered_ends,
    plain,
    read_numbers,
    without_fractions,
)
from pyomo_mcf.tables.frames import Names, read_frame
from pyomo_mcf.tables.graphs import ROLES, Graph
from pyomo_mcf.tables.proving import Result, prove
from solver_core.exact import Array, Rationals, assemble, subtract, without_forbidden
from solver_core.run import collector_paused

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
    ignore: Iterable[Hashable] = (),
    certify: bool = True,
    **options: Any,
) -> NetworkResult:
    """The cheapest flow in which outflow - inflow = supply at every node, with a checked proof.

    `arcs` is a table (pandas, polars, or a dict of columns) with the columns tail, head and cost,
    and perhaps capacity, lower and gain, which is what arrives for each unit sent. `supply` is a
    dict, a pandas Series, or a table with the columns node and supply or demand.
    Or `arcs` is a networkx graph with the attributes demand, weight, capacity and gain.
    `columns` gives your names for any of these, as in {"tail": "from", "cost": "miles"}.
    A warning names all other columns or attributes that hold numbers, except those that are listed
    in `ignore`. With ignore="*" it names none.

    `flow` and `potential` come back in the forms of `arcs` and `supply`. `certify=False` skips the
    proof. The options are those of `min_cost_flow`: method, threads, seed, tolerance, timelimit
    and log. Bad input raises a ValueError that names the entry.
    """
    names = dict(columns or {})
    for name in ROLES.keys() & options.keys():
        if names.setdefault(name, given := options.pop(name)) != given:
            raise ValueError(f"{name} is named twice: as {given!r}, and as {names[name]!r}.")
    if not isinstance(ignore, Iterable):
        raise ValueError(f'ignore must be a header, a list of them or "*", not {ignore!r}.')
    ignore = list[Hashable]([ignore] if isinstance(ignore, str) else ignore)
    with collector_paused():
        if not hasattr(arcs, "is_directed"):
            return _solve_table(arcs, supply, names, ignore, certify, options)
        if supply is not None:
            raise ValueError("A graph carries its own supplies, as the nodes' attribute demand.")
        return _solve_graph(arcs, names, ignore, certify, options)


def _solve_table(
    arcs: Any,
    supply: Any,
    names: Names,
    ignore: list[Hashable],
    certify: bool,
    options: dict[str, Any],
) -> NetworkResult:
    _require_known(names, ["tail", "head", *_ARC_NUMBERS, "gain", "node", "supply", "demand"])
    optional = wanted(["lower", "capacity", "gain"], names, ignore)
    table, reading = read_frame(arcs, "arcs", names, ["tail", "head", "cost"], optional)
    nodes, given, more = _supplies(supply, names)
    if unused := _unused([reading, *more], ignore):
        warn(unused)
    ends = [as_list(table.pop(end), end) for end in ("tail", "head")]
    labels, tail, head = numbered_ends(nodes, *ends)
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
        potential = _potential_table(supply, {names.get("node", "node"): labels}, potential)
    elif is_pandas(supply):
        pandas = sys.modules["pandas"]
        index = pandas.Index(labels, name=supply.index.name, tupleize_cols=False)
        potential = pandas.Series(potential, index, name="potential")
    else:
        potential = dict(zip(labels, potential.tolist(), strict=True))
    return NetworkResult(**summary, flow=flow, potential=potential)


def _potential_table(supply: Any, nodes: dict[Hashable, Any], potential: Array) -> Any:
    if isinstance(supply, Mapping):
        return nodes | {"potential": potential}
    values = potential if is_pandas(supply) else without_fractions(potential)
    return getattr(supply, "from_pydict", type(supply))(nodes | {"potential": values})


def _solve_graph(
    given: Any, names: Names, ignore: list[Hashable], certify: bool, options: dict[str, Any]
) -> NetworkResult:
    _require_known(names, [*ROLES, "lower", "gain"])
    graph = Graph(given, names if wanted(["gain"], names, ignore) else {**names, "gain": None})
    unused, supply = _unused(graph.readings, ignore), _net(graph.nodes, demand=graph.demand)
    summary, flow, potential = _solve(
        graph.nodes, graph.tail, graph.head, supply, graph.table, certify, options
    )
    if summary["objective"] == 0 and not supply.exact.numerators.any():
        demand, weight = (names.get(name, name) for name in ("demand", "weight"))
        costs = "" if any(graph.table["cost"]) else f", and no edge has a cost in {weight!r}"
        idle = f"The objective is 0, as no node has a supply or a demand in {demand!r}{costs}."
        unused = f"{idle} {unused}".strip()
    if unused:
        warn(unused)
    if flow is None or potential is None:
        return NetworkResult(**summary)
    potentials = dict(zip(graph.nodes, potential.tolist(), strict=True))
    return NetworkResult(**summary, flow=graph.nested(flow.tolist()), potential=potentials)


def _unused(readings: list[Reading], ignore: list[Hashable]) -> str:
    return omissions(readings, ignore, "ignore={!r}".format)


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
    if alike := spelling_warning(labels):
        warn(alike)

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
    if "gain" in table:
        gain = read_numbers(table["gain"], place("gain"), 1)
        for k in np.flatnonzero(gain.exact.numerators < 0).tolist():
            raise ValueError(f"{place('gain')(k)} is negative. It is what arrives for each unit.")
        network, floats["gain"] = network.with_gain(gain.exact), gain.floats
    answer = prove(network, floats, certify, **options)
    if answer.flow is None or answer.dual is None:
        return answer.summary(), None, None
    potential = np.where(network.receives, -1, 1) * answer.dual.numerators
    inexact = {name for name, mask in floats.items() if mask.any()}
    return (
        answer.summary(),
        plain(answer.flow, bool(inexact - {"cost"})),
        plain(Rationals(potential, answer.dual.denominator), bool(inexact & {"cost", "gain"})),
    )


def _require_labels(labels: list[Hashable], tail: Array, head: Array) -> None:
    if set(map(type, labels)) <= {str, int, tuple}:
        return
    for node in filter(lambda v: is_blank(labels[v]), range(len(labels))):
        arcs = np.flatnonzero((tail == node) | (head == node))
        where = f"The arc at position {arcs[0]}" if len(arcs) else "A supply"
        raise ValueError(f"{where} has an empty label for a node. Fill it in, or drop the row.")


def _supplies(supply: Any, names: Names) -> tuple[list[Hashable], Numbers, list[Reading]]:
    if supply is None:
        raise ValueError("A table of arcs needs a supply, such as {'A': 5, 'B': -5}, or {}.")
    if _is_table(supply, names):
        table, reading = read_frame(supply, "supply", names, ["node"], ["supply", "demand"])
        nodes = each_once(as_list(table.pop("node"), "node"), "supply")
        if not table:
            raise ValueError('supply has no column supply or demand: pass columns={"supply": ...}.')
        return nodes, _net(nodes, **table), [reading]
    own = {"node": supply.index.name, "supply": supply.name} if is_pandas(supply) else {}
    for name in names.keys() & {"node", "supply", "demand"}:
        if names[name] not in (own.get(name), name):
            raise ValueError(f"supply is not a table, so it has no {name} column {names[name]!r}.")
    if (labelled := by_label(supply, "supply")) is None:
        amounts = as_list(supply, "supply")
        labelled = list(range(len(amounts))), amounts
    return labelled[0], _net(labelled[0], supply=labelled[1]), []


def _is_table(supply: Any, names: Names) -> bool:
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


def _require_known(names: Names, known: list[str]) -> None:
    for name in names.keys() - set(known):
        raise ValueError(f"columns maps our names ({', '.join(known)}) to yours, but has {name!r}.")
    for name, header in names.items():
        if not isinstance(header, Hashable):
            raise ValueError(
                f"{name} must name a column or an attribute, not hold a {type(header).__name__}."
            )
