"""DIMACS problems as linear programs: a variable for each arc, in the file's order.

min   Least cost, with outflow - inflow = supply at each node.
max   Greatest outflow - inflow at the source, with outflow = inflow away from source and sink.
asn   A cheapest perfect matching: each listed node sends one unit, and each other receives one.

Only nodes that some line mentions get a row, so that memory follows the file and not its header.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from sympy import S

from pyomo_mcf.readers.decimals import Indices
from pyomo_mcf.readers.dimacs.source import Input, Source
from pyomo_mcf.readers.dimacs.table import Table
from pyomo_mcf.readers.input_file import quoted
from pyomo_mcf.readers.network import ArcNames, earlier_copies, incidence
from solver_core.run import Deadline
from verification import LinearProgram, Vector
from verification.io import counted

MAX_COUNT = 500_000_000  # of nodes, and of arcs


@dataclass(frozen=True, eq=False)
class ProblemFile:
    kind: str  # "min", "max" or "asn"
    node_count: int
    tail: Indices  # node numbers as in the file, from 1
    head: Indices
    program: LinearProgram


class _Header(NamedTuple):
    line: int
    kind: str
    nodes: int
    arcs: int


def read_problem(path: Input, deadline: Deadline | None = None) -> ProblemFile:
    """Read a file, or standard input if `path` is "-". Raises UnreadableFile or OSError."""
    source = Source(path, "pna")
    header = _header(source)
    layout, formulate = _KINDS[header.kind]
    arcs = Table(source, layout, deadline)
    if len(arcs) > header.arcs:
        raise source.error(
            arcs.lines[header.arcs],
            f"line {header.line + 1} declares {counted(header.arcs, 'arc')}, "
            f"but the file has {len(arcs):,}",
        )
    if len(arcs) < header.arcs:
        raise source.error(
            len(source.lines) - 1,
            f"the file ends after {counted(len(arcs), 'arc')}, but line {header.line + 1} "
            f"declares {header.arcs:,}: it is truncated, or the count is wrong",
        )
    tail, head = arcs.nodes("tail", header.nodes), arcs.nodes("head", header.nodes)
    return ProblemFile(header.kind, header.nodes, tail, head, formulate(header, arcs, tail, head))


def _header(source: Source) -> _Header:
    lines = source.starting_with("p").tolist()
    first_data = min([*source.starting_with("n")[:1], *source.starting_with("a")[:1]], default=None)
    if not lines or (first_data is not None and first_data < lines[0]):
        cause = "a line such as 'p min NODES ARCS' must come first, and none does"
        raise source.error(first_data, cause if any(source.lines) else "the file is empty")
    line, text = lines[0], source.lines[lines[0]]
    tokens = text.split()
    if len(tokens) != 4 or tokens[0] != b"p":
        raise source.error(line, f"{quoted(text)} is not of the form 'p min NODES ARCS'")
    kind = tokens[1].decode(errors="replace")
    if kind not in _KINDS:
        raise source.error(line, f"the problem type {quoted(tokens[1])} is not min, max or asn")
    if len(lines) > 1:
        raise source.error(lines[1], f"a second problem line; the first is line {line + 1}")
    counts = []
    for what, token in zip(("nodes", "arcs"), tokens[2:], strict=True):
        digits = token.removeprefix(b"+")
        if not digits.isdigit():
            raise source.error(line, f"the number of {what}, {quoted(token)}, is not a count")
        counts.append(int(digits.lstrip(b"0")[:20] or b"0"))
        if counts[-1] > MAX_COUNT:
            cause = f"the number of {what}, {quoted(token)}, is past the limit of {MAX_COUNT:,}"
            raise source.error(line, cause)
    return _Header(line, kind, *counts)


def _min_cost(header: _Header, arcs: Table, tail: Indices, head: Indices) -> LinearProgram:
    listed = Table(arcs.source, "n node supply")
    nodes = _each_once(listed, header)
    program = _balances(tail, head, _distinct(nodes, tail, head), nodes, listed.numbers("supply"))
    return replace(
        program, cost=arcs.numbers("cost"), lower=arcs.numbers("lower"), upper=_capacities(arcs)
    )


def _max_flow(header: _Header, arcs: Table, tail: Indices, head: Indices) -> LinearProgram:
    source, sink = _terminals(arcs.source, header)
    nodes = _distinct(tail, head)
    inner = nodes[(nodes != source) & (nodes != sink)]
    value = (tail == source).astype(np.int64) - (head == source)
    program = _balances(tail, head, inner, inner[:0], Vector([]))
    return replace(program, sense="max", cost=Vector(value.tolist()), upper=_capacities(arcs))


def _assignment(header: _Header, arcs: Table, tail: Indices, head: Indices) -> LinearProgram:
    left = _each_once(Table(arcs.source, "n node"), header)
    wrong = ~np.isin(tail, left) | np.isin(head, left)
    if wrong.any():
        arc = wrong.argmax()
        raise arcs.source.error(
            arcs.lines[arc],
            f"the arc from {tail[arc]} to {head[arc]} must lead from a node that has an n line "
            "to one that has none",
        )
    nodes = _distinct(left, head)
    if len(nodes) < header.nodes:  # no node without an arc can be matched, and one proves it
        nodes = _distinct(nodes, np.setdiff1d(np.arange(1, len(nodes) + 2), nodes)[:1])
    supply = Vector(np.where(np.isin(nodes, left), 1, -1).tolist())
    return replace(
        _balances(tail, head, nodes, nodes, supply),
        cost=arcs.numbers("cost"),
        upper=Vector([1] * len(arcs)),
        integer=list(range(len(arcs))),
    )


_KINDS: dict[str, tuple[str, Callable[[_Header, Table, Indices, Indices], LinearProgram]]] = {
    "min": ("a tail head lower capacity cost", _min_cost),
    "max": ("a tail head capacity", _max_flow),
    "asn": ("a tail head cost", _assignment),
}


def _each_once(listed: Table, header: _Header) -> Indices:
    nodes = listed.nodes("node", header.nodes)
    for again in np.flatnonzero(earlier_copies(nodes))[:1]:
        first = listed.lines[(nodes == nodes[again]).argmax()]
        cause = f"node {nodes[again]} is described already, on line {first + 1}"
        raise listed.source.error(listed.lines[again], cause)
    return nodes


def _terminals(source: Source, header: _Header) -> tuple[int, int]:
    """The source and the sink, from the lines 'n NODE s' and 'n NODE t'."""
    roles = {b"s": "source", b"t": "sink"}
    found: dict[bytes, int] = {}
    for line in source.starting_with("n"):
        text = source.lines[line]
        source.lines[line], role = text[:-1].rstrip(), text[-1:]
        if role not in roles or len(text.split()) != 3 or text.split()[2] != role:
            raise source.error(line, f"{quoted(text)} is not of the form 'n node s' or 'n node t'")
        if role in found:
            raise source.error(line, f"a second {roles[role]}: a max problem has one")
        found[role] = len(found)
    for role, name in roles.items():
        if role not in found:
            cause = f"the problem has no {name}: add a line 'n NODE {role.decode()}'"
            raise source.error(header.line, cause)
    nodes = _each_once(Table(source, "n node"), header)  # the roles are cut off by now
    return nodes[found[b"s"]], nodes[found[b"t"]]


def _capacities(arcs: Table) -> Vector:
    capacity = arcs.numbers("capacity")
    if min(capacity.numerators, default=0) >= 0:
        return capacity
    return Vector([None if n < 0 else n for n in capacity.numerators], capacity.denominator)


def _balances(
    tail: Indices, head: Indices, nodes: Indices, supplied: Indices, supply: Vector
) -> LinearProgram:
    """Outflow - inflow = supply at each of the sorted `nodes`, for flows from 0 up, at no cost."""
    rows = _positions(nodes, np.column_stack([tail, head]))
    balance = [0] * len(nodes)
    for row, amount in zip(_positions(nodes, supplied).tolist(), supply.numerators, strict=True):
        balance[row] = amount
    zeros = Vector([0] * len(tail))
    return LinearProgram(
        sense="min",
        offset=S.Zero,
        cost=zeros,
        lower=zeros,
        upper=Vector([None] * len(tail)),
        integer=[],
        row_lower=Vector(balance, supply.denominator),
        row_upper=Vector(balance, supply.denominator),
        **incidence(rows, np.ones(len(nodes), np.int8)),
        variable_names=ArcNames(tail, head),
        row_names=[f"node[{node}]" for node in nodes.tolist()],
    )


def _distinct(*groups: Indices) -> Indices:
    """np.unique, which in recent versions hashes and takes ten times as long."""
    nodes = np.sort(np.concatenate(groups))
    return nodes[np.diff(nodes, prepend=0) > 0]


def _positions(nodes: Indices, wanted: Indices) -> Indices:
    """Where each of `wanted` is in the sorted `nodes`, or -1."""
    largest = max(nodes.max(initial=0), wanted.max(initial=0))
    if largest <= 4 * (wanted.size + nodes.size):  # numbered densely, as is usual: look them up
        position = np.full(largest + 1, -1)
        position[nodes] = np.arange(len(nodes))
        return position[wanted]
    return np.where(np.isin(wanted, nodes), np.searchsorted(nodes, wanted), -1)
