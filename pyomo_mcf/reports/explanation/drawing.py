"""Painting a network with matplotlib."""

from __future__ import annotations

import base64
import io
import math
import sys
import textwrap
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from pyomo_mcf.reports.explanation import captions
from pyomo_mcf.reports.explanation.grouping import grouped, near, small_conflict
from pyomo_mcf.reports.explanation.picture import Picture, Tangled
from pyomo_mcf.reports.explanation.typeface import FONT_SIZE, Typeface

_MOST_NODES, _MOST_ARCS = 100, 700
_MOST_PLACES = 1000  # nodes, and waypoints of arcs that skip layers
_MOST_INCHES, _MOST_PIXELS = 80, 8000  # along either side
_USED, _IDLE, _BLAMED = "#1f63a8", "#b4b9bf", "#c62828"
_TEXT = {"ha": "center", "va": "center", "size": FONT_SIZE, "parse_math": False, "zorder": 5}

Write = Callable[..., None]


def draw(graph: nx.MultiDiGraph, path: Any, ax: Any, around: str | None) -> Figure:
    names = [*graph, *(name for *_, name in graph.edges(keys=True))]
    typeface = Typeface("".join([*names, captions.title(graph), captions.key(graph)]))
    graph, picture = _fitted(graph, around, typeface)
    title = textwrap.fill(captions.title(graph), int(12 * picture.size[0]))
    if ax is None:
        ax = _new_axes(picture.size, title.count("\n") + 1, managed=path is None)
    (left, bottom), (right, top) = picture.corner, picture.corner + picture.size
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.set_axis_off()
    ax.set_title(typeface.shown(title), fontsize=10, parse_math=False, family=typeface.families)

    def write(at: Any, text: str, **style: Any) -> None:
        ax.text(*at, typeface.shown(text), family=typeface.families, **(_TEXT | style))

    write((0.5, 0), captions.key(graph), transform=ax.transAxes, va="top", size=7.5)
    _paint_nodes(ax, graph, picture, write)
    _paint_arcs(ax, graph, picture, write)
    if path is not None:
        ax.figure.savefig(path, dpi=_resolution(ax.figure, 130), bbox_inches="tight")
    return ax.figure


def _fitted(
    graph: nx.MultiDiGraph, around: str | None, typeface: Typeface
) -> tuple[nx.MultiDiGraph, Picture]:
    """The most detailed view of the graph that is legible, and its geometry."""
    if around is None and len(graph) <= _MOST_NODES and graph.number_of_edges() <= _MOST_ARCS:
        with suppress(Tangled):
            if (picture := Picture(graph, _MOST_PLACES, typeface)).size.max() <= _MOST_INCHES:
                return graph, picture
    small = grouped(graph, small_conflict(graph) if around is None else near(graph, around))
    return small, Picture(small, math.inf, typeface)


class _Figure(Figure):
    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        """A notebook shows a cell's result, and then each open figure. So this one now closes."""
        if self.canvas.manager is not None:
            sys.modules["matplotlib.pyplot"].close(self)
        image = io.BytesIO()
        self.savefig(image, format="png", bbox_inches="tight", dpi=_resolution(self, 100))
        return {"image/png": base64.b64encode(image.getvalue()).decode()}


def _resolution(figure: Figure, wanted: float) -> float:
    return min(wanted, _MOST_PIXELS / figure.get_size_inches().max())


def _new_axes(size: np.ndarray, title_lines: int, managed: bool) -> Any:
    below, above = 0.3, 0.2 + 0.2 * title_lines
    inches = size[0], size[1] + below + above
    if managed:  # so that plt.show() and notebooks find it
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=inches, FigureClass=_Figure)
    else:
        figure = _Figure(figsize=inches)
    return figure.add_axes((0, below / inches[1], 1, size[1] / inches[1]))


def _paint_nodes(ax: Any, graph: nx.MultiDiGraph, picture: Picture, write: Write) -> None:
    for node, text in picture.texts.items():
        centre, box = picture.centres[node], picture.boxes[node]
        face, edge = ("#fde3e1", _BLAMED) if graph.nodes[node]["blamed"] else ("#eef3f8", "#4a5560")
        patch = FancyBboxPatch(centre - box / 2, box[0], box[1], "round,pad=0,rounding_size=0.06")
        patch.set(facecolor=face, edgecolor=edge, zorder=4)
        ax.add_patch(patch)
        write(centre, text)


def _paint_arcs(ax: Any, graph: nx.MultiDiGraph, picture: Picture, write: Write) -> None:
    flows = {arc: abs(graph.edges[arc].get("flow", 0)) for arc in picture.routes}
    heaviest = max(flows.values(), default=0)
    for arc, route in picture.routes.items():
        if graph.edges[arc]["blamed"]:
            colour, ink, width = _BLAMED, _BLAMED, 1.8
        elif flows[arc]:
            colour, ink, width = _USED, _USED, 1.2 + 2 * float(flows[arc] / heaviest)
        else:
            colour, ink, width = _IDLE, "#6b7178", 0.7
        arrow = FancyArrowPatch(path=Path(route), arrowstyle="-|>", mutation_scale=11)
        arrow.set(color=colour, linewidth=width, zorder=2 if colour == _IDLE else 3)
        ax.add_patch(arrow)
        if arc in picture.spots:
            backing = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none"}
            write(picture.spots[arc], picture.labels[arc], color=ink, bbox=backing)
