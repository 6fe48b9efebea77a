"""Detected networks the way round that the modeller meant them, and as a networkx graph."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from pyomo_mcf.reports.explanation.orientation import orientation
from pyomo_mcf.solving.mapping_back import Reformulation
from pyomo_mcf.solving.networks.labelled import LabelledNetwork
from pyomo_mcf.solving.quantities import Conflict, bounds_of
from pyomo_mcf.wording import number
from solver_core import Solution
from verification import Certificate
from verification.checker import amended, row_activities

Exact = int | Fraction


class Arc(NamedTuple):
    position: int
    tail: int
    head: int
    cost: Exact
    lower: Exact | None
    capacity: Exact | None
    sign: int  # the engine's flow, times this, is the flow from `tail` to `head`
    gain: Exact = 1  # This much arrives for each unit that is sent.


def is_rescaled(reformulation: Reformulation) -> bool:
    return any(note.noun == "scale" for note in reformulation.notes)


def arcs_of(network: LabelledNetwork, orientation: int, count: int, written: bool) -> Iterator[Arc]:
    """With `written`, the numbers are those of the model's variable or row, before presolve."""
    program = network.program
    for arc in range(count):
        tail, head = (int(network.tail[arc]), int(network.head[arc]))[::orientation]
        cost, lower, capacity = (
            _at(v, arc) for v in (network.cost, network.lower, network.capacity)
        )
        sign = _direction(lower, capacity)
        if sign < 0:
            tail, head = head, tail
        if written and network.kind == "network":
            if (j := int(network.arc_ids[arc])) >= 0:
                cost, lower, capacity = (
                    _at(v, j) for v in (program.cost, program.lower, program.upper)
                )
            else:
                cost, lower, capacity = 0, _at(program.row_lower, ~j), _at(program.row_upper, ~j)
            cost *= 1 if program.sense == "min" else -1
            sign = _direction(lower, capacity)
        if sign < 0:
            cost, lower, capacity = -cost, -capacity, None if lower is None else -lower
        gain: Exact = 1
        if network.coefficients is not None:
            at_tail, at_head = network.coefficients[arc].tolist()
            is_turned = tail != network.tail[arc]
            gain = Fraction(at_tail, at_head) if is_turned else Fraction(at_head, at_tail)
        yield Arc(arc, tail, head, cost, lower, capacity, sign, gain)


def _direction(lower: Exact | None, capacity: Exact | None) -> int:
    """An arc whose flow is never positive, such as a demand's, reads better the other way."""
    return -1 if capacity is not None and capacity <= 0 and (lower is None or lower < 0) else 1


def supply_of(network: LabelledNetwork, orientation: int, node: int, written: bool) -> Exact:
    """With `written`, its size is that of the row's own right-hand side."""
    supply = orientation * _at(network.supply, node)
    if not (written and supply and network.kind == "network"):
        return supply
    row = None if node == network.root else ~int(network.node_ids[node])
    side = None if row is None else _at(network.program.row_lower, row)
    return abs(side or 0) * (1 if supply > 0 else -1)


def _at(vector: Any, index: int) -> Any:
    if getattr(vector, "missing", None) is not None and vector.missing[index]:
        return None
    if (numerator := vector.numerators[index]) is None:
        return None
    value = Fraction(int(numerator.numerator), int(numerator.denominator) * vector.denominator)
    return value.numerator if value.denominator == 1 else value


def build_graph(
    networks: list[tuple[LabelledNetwork, Solution | None]],
    certificate: Certificate,
    message: str,
    as_written: bool,
) -> Any:
    """The numbers are the model's own if `as_written`, or if a network has no solution of its own.

    Then the flows need not balance.
    """
    import networkx

    graph = networkx.MultiDiGraph(
        status=certificate.status, objective=certificate.objective, message=message
    )
    blamed = _blamed(certificate)
    activities = certificate.primal and row_activities(amended(certificate), certificate.primal)
    for network, solution in networks:
        sign, transposed = orientation(network), network.kind != "network"
        names, written = [], as_written or solution is None
        for v in range(len(network.supply.numerators)):
            name, root = network.node_name(v), v == network.root
            while name in graph:  # each network has its own root
                name += "'"
            names.append(name)
            supply, identity = (
                supply_of(network, sign, v, written),
                None if root else network.node_ids[v],
            )
            graph.add_node(name, supply=supply, demand=-supply, root=root, transposed=transposed)
            graph.nodes[name]["blamed"] = identity in blamed
            if transposed and not root and certificate.status == "optimal":
                graph.nodes[name]["value"] = _at(certificate.primal, network.node_ids[v])
        for arc in arcs_of(network, sign, len(network.tail), written):
            data = {"cost": arc.cost, "weight": arc.cost, "lower": arc.lower}
            data["blamed"] = network.arc_ids[arc.position] in blamed
            if arc.capacity is not None:  # networkx reads an absent capacity as infinite
                data["capacity"] = arc.capacity
            if certificate.status == "optimal":
                j = int(network.arc_ids[arc.position])
                value = _at(certificate.primal, j) if j >= 0 else _at(activities, ~j)
                data["value"] = value
                if solution and (transposed or not written):
                    value = _at(solution.scaled_flow, arc.position)
                data["flow"] = arc.sign * value
            if network.coefficients is not None:
                data["gain"] = arc.gain
            tail, head, key = names[arc.tail], names[arc.head], network.arc_name(arc.position)
            while graph.has_edge(tail, head, key):
                key += "'"
            graph.add_edge(tail, head, key, **data)
    return graph


def with_floats(graph: Any) -> Any:
    """The graph with only what a format such as GraphML can hold: floats, booleans and text."""
    for data in (graph.graph, *graph.nodes.values(), *graph.edges.values()):
        for name, value in list(data.items()):
            if value is None and name != "lower":
                del data[name]
            elif not isinstance(value, bool | str):
                data[name] = -math.inf if value is None else float(number(value, 30))
    return graph


def _blamed(certificate: Certificate) -> set[int]:
    """The variables j and rows ~i in the conflict or the cycle, as a network identifies them."""
    if certificate.status == "optimal":
        return set()
    if certificate.ray is not None:
        return {j for j, step in enumerate(certificate.ray.numerators) if step}
    quantity = Conflict.of(certificate, bounds_of(amended(certificate))).quantity
    variables = len(certificate.problem.cost)
    return set(np.where(quantity < variables, quantity, ~(quantity - variables)).tolist())
