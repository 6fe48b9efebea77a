"""The network found in a model, in the model's own names: as text, as a graph, as a picture."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from pyomo_mcf.errors import FractionalError, NotANetworkError, needing_one_plan
from pyomo_mcf.readers.model import read_model
from pyomo_mcf.reports.explanation.graph import (
    Arc,
    arcs_of,
    build_graph,
    is_rescaled,
    supply_of,
    with_floats,
)
from pyomo_mcf.reports.explanation.near import Near
from pyomo_mcf.reports.explanation.orientation import orientation
from pyomo_mcf.solving.detection import detect
from pyomo_mcf.solving.networks.labelled import LabelledNetwork
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.pipeline import Pipeline
from pyomo_mcf.wording import clipped, html_text, listing, number
from solver_core import Solution
from verification import Certificate
from verification.checker import amended
from verification.io import counted

_SHOWN = 8  # nodes, and arcs, in the text
_MEANINGS = {
    "network": "Nodes are constraints. Arcs are variables, and the values of inequalities.",
    "transposed network": "It is the model's dual: nodes are variables, and arcs are constraints.",
}
_UNITS = {
    "network": "The numbers below are in the model's own units, from before it was rescaled.",
    "transposed network": "The numbers below are those after rescaling.",
}


def explain(model: Any) -> Explanation:
    """What fastmcf finds in `model`, which is left as it was. Raises NotANetworkError."""
    return Explanation(model)


class Explanation:
    """Print it for a summary. The model is solved only when a graph or a picture is asked for."""

    def __init__(self, model: Any):
        reading = read_model(model)
        self._program, self._inexact = reading.program, reading.inexact
        self._reformulation = found = detect(self._program, general=True)
        near = [Near.of(self._program, part.coupling) for part in found.general]
        if found.limits or not all(near):  # A patient search may find a network, or say why not.
            try:
                self._reformulation, near = detect(self._program), []
            except NotANetworkError:
                if not all(near):
                    raise
        self._near = list(filter(None, near))
        self._networks = self._reformulation.networks + [each.network for each in self._near]

    @property
    def nodes(self) -> list[str]:
        networks = self._networks
        return [each.node_name(v) for each in networks for v in range(len(each.supply.numerators))]

    @property
    def arcs(self) -> list[str]:
        networks = self._networks
        return [each.arc_name(arc) for each in networks for arc in range(len(each.tail))]

    @property
    def reductions(self) -> list[str]:
        return self._reformulation.reductions

    def __repr__(self) -> str:
        lines = [f"The model has {self._program.size()}."]
        lines += [f"Reduction: {line}." for line in self.reductions]
        for network in self._reformulation.networks:
            lines += _describe(network, is_rescaled(self._reformulation))
        for network, extras in self._near:
            lines += _describe(network, False, extras)
        if not self._networks:
            lines.append("Its bounds contradict each other, so no network was built.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return html_text(repr(self))

    def to_networkx(self, exact: bool = True) -> Any:
        """The networks and their solution, as a MultiDiGraph keyed by the model's names.

        With `exact=False` its numbers are floats, so that it can be saved as GraphML.
        """
        _require("networkx")
        graph = build_graph(*self._solved, False)
        return graph if exact else with_floats(graph)

    def draw(
        self, path: str | os.PathLike[str] | None = None, ax: Any = None, *, around: Any = None
    ) -> Any:
        """Draw the network with its flows, or with the cut or cycle that leaves it no optimum.

        A large one is grouped by component. `around` is a constraint or a variable, or its name,
        whose surroundings are drawn in full. Returns the matplotlib Figure, and saves it to `path`
        if that is given.
        """
        _require("matplotlib", "networkx")
        from pyomo_mcf.reports.explanation.drawing import draw

        graph = build_graph(*self._solved, is_rescaled(self._reformulation))
        graph.graph["extras"] = [line for each in self._near for line in each.extras]
        return draw(graph, path, ax, getattr(around, "name", around))

    @cached_property
    def _solved(self) -> tuple[list[tuple[LabelledNetwork, Solution | None]], Certificate, str]:
        general = bool(self._near)
        pipeline = Pipeline(Options(general=general, branch=False))
        try:
            certificate, message = pipeline.prove(self._program, self._inexact)
        except FractionalError as refusal:
            raise needing_one_plan(refusal, "this network's flow is not its answer") from None
        if certificate.adjustments:  # the flows are those of the network without its noise
            pipeline.solve(amended(certificate), general)
        networks = zip(pipeline.reformulation.networks, pipeline.solutions, strict=True)
        return [*networks, *((each.network, None) for each in self._near)], certificate, message


def _require(*packages: str) -> None:
    for package in packages:
        try:
            import_module(package)
        except ImportError as error:
            raise ImportError(f'This needs {package}: pip install "pyomo-mcf[plot]"') from error


def _describe(network: LabelledNetwork, rescaled: bool, extras: Sequence[str] = ()) -> list[str]:
    nodes, arcs = len(network.supply.numerators), len(network.tail)
    sign, written = orientation(network), rescaled or network.coefficients is not None
    has_gains = network.coefficients is not None and bool(np.diff(network.coefficients).any())

    def node(v: int) -> str:
        supply = supply_of(network, sign, v, written)
        amount = f" ({'supply' if supply > 0 else 'demand'} {number(abs(supply))})"
        return clipped(network.node_name(v)) + (amount if supply else "")

    def row(arc: Arc) -> list[str]:
        lower = "-inf" if arc.lower is None else number(arc.lower)
        upper = "inf" if arc.capacity is None else number(arc.capacity)
        ends = [clipped(network.node_name(v)) for v in (arc.tail, arc.head)]
        terms = [number(arc.cost), lower, upper, *[number(arc.gain)] * has_gains]
        return [clipped(network.arc_name(arc.position)), *ends, *terms]

    table = [["arc", "tail", "head", "cost", "lower", "capacity", *["gain"] * has_gains]]
    table += [row(arc) for arc in arcs_of(network, sign, min(arcs, _SHOWN), written)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        f"Found a {network.kind} of {counted(nodes, 'node')} and {counted(arcs, 'arc')}.",
        _MEANINGS[network.kind],
        *extras,
        *[_UNITS[network.kind]] * rescaled,
        f"  nodes: {listing(range(nodes), node, _SHOWN)}",
        *("  " + "  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table),
        *[f"  and {counted(arcs - _SHOWN, 'more arc')}"] * (arcs > _SHOWN),
    ]
