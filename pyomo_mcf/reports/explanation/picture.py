"""The geometry of a picture, in inches, so that text keeps its size as the network grows.

The root touches nearly every node and would hide the rest, so its arcs are drawn as short stubs,
or as a caption where the arc is the value of the node's own inequality.
"""

from __future__ import annotations

from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np

from pyomo_mcf.reports.explanation import captions
from pyomo_mcf.reports.explanation.captions import Edge
from pyomo_mcf.reports.explanation.layout import between, layered
from pyomo_mcf.reports.explanation.typeface import Typeface

# With more arcs than nodes and than these, idle arcs have no labels, and then no arcs have names.
_MOST_IDLE, _MOST_NAMED = 6, 24
_STUB = 0.35
_LINE, _THIN = 15, 4  # A picture is folded if it is two lines long, and less tall than this.
_UP = np.array([0, 1])
_STEPS = np.linspace(0, 1, 25)[:, None]


class Tangled(Exception):
    """Too many arcs skip layers for the picture to be legible."""


class Picture:
    """Each node's text, centre and box; each arc's label, route and the label's spot."""

    def __init__(self, graph: nx.MultiDiGraph, most_places: float, typeface: Typeface):
        self.most_places, self.extent = most_places, typeface.extent
        self.texts = {v: captions.node(graph, v) for v in graph if not graph.nodes[v]["root"]}
        self.boxes = {v: self.extent(text) + 0.16 for v, text in self.texts.items()}
        drawn = [arc for arc in graph.edges(keys=True) if captions.is_drawn(graph, arc)]
        inner = [arc for arc in drawn if arc[0] in self.texts and arc[1] in self.texts]
        self.roomy = len(inner) <= max(_MOST_NAMED, len(self.texts)) or "grouped" in graph.graph
        self.labels = {arc: captions.arc(graph, arc, self.roomy) for arc in drawn}
        if len(inner) > max(_MOST_IDLE, len(self.texts)) and "grouped" not in graph.graph:
            self.labels |= {arc: "" for arc in inner if graph.edges[arc].get("flow") == 0}
        stubs = [arc for arc in drawn if (arc[0] in self.texts) != (arc[1] in self.texts)]

        for stretch in (1, 1.4, 2):  # until no label covers other text
            self.routes: dict[Edge, np.ndarray] = {}
            self.spots: dict[Edge, np.ndarray] = {}
            self._place_nodes(graph, inner, stubs, stretch)
            self._route_stubs(stubs)
            self._route_inner(graph, inner)
            if self._place_labels([arc for arc in inner if self.labels[arc]]):
                break
        self._route_loose([arc for arc in drawn if arc not in self.routes])

        things = self._occupied()
        corners = [at + side * size for at, size in things for side in (-0.5, 0.5)]
        points = np.vstack([*corners, *self.routes.values()] or [np.zeros(2)])
        self.size = np.maximum(np.ptp(points, axis=0) + 0.3, (5.5, 0))
        self.corner = (points.min(axis=0) + points.max(axis=0) - self.size) / 2

    def _place_nodes(
        self, graph: nx.MultiDiGraph, inner: list[Edge], stubs: list[Edge], stretch: float
    ) -> None:
        core = nx.DiGraph()
        core.add_nodes_from((v, graph.nodes[v]) for v in self.texts)
        core.add_edges_from(arc[:2] for arc in inner)
        self.box = np.max([np.zeros(2), *self.boxes.values()], axis=0)
        self.label = np.max([self.extent(text) for text in ["", *self.labels.values()]], axis=0)
        lane = (self.label[1] + 0.15) * stretch**0.5
        thickness = dict.fromkeys(
            core, self.box[1] + (lane + 0.15 if self.roomy else 0.12 * stretch)
        )
        for node in {end for arc in stubs for end in arc[:2]} & set(core):
            thickness[node] += 2 * _STUB + self.label[1]
        self.places = layered(core, thickness, lane)
        if len(self.places) > self.most_places:
            raise Tangled
        rise = max((abs(self.places[u][1] - self.places[v][1]) for u, v, _ in inner), default=0)
        crowd = Counter(self.places[arc[0]][0] for arc in inner if self.labels[arc])
        labels = self.label[0] * min(4, max([1, *crowd.values()]) ** 0.5) + 0.6
        fans = Counter((u, 1) if u in self.texts else (v, -1) for u, v, _ in stubs)
        fan = max([0, *fans.values()]) * (self.label[0] + 0.1) - self.box[0]
        pitch = self.box[0] + stretch * max(labels, 0.6 * rise, fan), 1
        # A long, thin network, such as a chain of periods, is folded into lines as text is.
        layers, heights = np.array([(0, 0), *self.places.values()]).T
        self.line = np.ptp(heights) + max([0, *thickness.values()]) + 0.3
        long = self.line < _THIN and layers.max() * pitch[0] > 2 * _LINE
        per_line = max(2, int(_LINE / pitch[0])) if long else len(layers)
        self.centres = {
            key: np.array([layer % per_line * pitch[0], height - layer // per_line * self.line])
            for key, (layer, height) in self.places.items()
        }
        self.margin, self.floor = pitch[0] / 2, heights.min() - max([0, *thickness.values()]) / 2

    def _route_stubs(self, stubs: list[Edge]) -> None:
        """Arcs from the root come down from above, and arcs to it leave below."""
        fans: dict[tuple[str, int], list[Edge]] = {}
        for arc in stubs:
            fans.setdefault((arc[1], 1) if arc[1] in self.texts else (arc[0], -1), []).append(arc)
        for (node, side), fan in fans.items():
            for k, arc in enumerate(fan):
                offset = k - (len(fan) - 1) / 2
                port = self.centres[node] + self.boxes[node] * (offset / len(fan), side / 2)
                tip = np.array(
                    [self.centres[node][0] + offset * (self.label[0] + 0.1), port[1] + side * _STUB]
                )
                self.routes[arc] = np.array([tip, port][::side])
                self.spots[arc] = tip + _UP * side * (self.extent(self.labels[arc])[1] / 2 + 0.04)

    def _route_loose(self, arcs: list[Edge]) -> None:
        """Arcs from the root to itself, which only bounds constrain, go in rows underneath."""
        floor = min([0, *(at[1] - size[1] / 2 for at, size in self._occupied())])
        cell = self.label + 0.4
        for k, arc in enumerate(arcs):
            self.spots[arc] = np.array([k % 5 * cell[0], floor - (k // 5 + 0.6) * cell[1]])
            under = self.spots[arc] - _UP * (self.label[1] / 2 + 0.1)
            self.routes[arc] = under + np.array([[-0.3, 0], [0.3, 0]])

    def _route_inner(self, graph: nx.MultiDiGraph, arcs: list[Edge]) -> None:
        twins: Counter[tuple[str, str]] = Counter()
        for arc in arcs:
            self.routes[arc] = self._route(arc, twins[arc[:2]] + graph.has_edge(arc[1], arc[0]) / 2)
            twins[arc[:2]] += 1

    def _route(self, arc: Edge, lane: float) -> np.ndarray:
        """From side to side of the boxes, level across the layers that it skips."""
        tail, head, _ = arc
        first, last = self.places[tail][0], self.places[head][0]
        start, end = self.centres[tail], self.centres[head]
        if first == last:  # round the right on the way down, and the left on the way up
            side = 1 if start[1] > end[1] else -1
            bow = 0.12 * abs(start - end)[1] + 0.3 * lane + 0.1
            return _bowed(self._port(tail, side, end), self._port(head, side, start), -bow)
        side = 1 if first < last else -1
        passes = [
            self.centres[tail, head, layer] + (along * side * self.box[0] / 2, 0)
            for layer in between(first, last)
            for along in (-1, 1)
        ]
        ahead, behind = passes[0] if passes else end, passes[-1] if passes else start
        points = [self._port(tail, side, ahead), *passes, self._port(head, -side, behind)]
        return np.vstack([self._stretch(a, b, side, lane) for a, b in pairwise(points)])

    def _stretch(self, start: np.ndarray, end: np.ndarray, side: int, lane: float) -> np.ndarray:
        """A bow from one layer to the next; or at a fold, the way back between the two lines."""
        if (end[0] - start[0]) * side >= 0:
            return _bowed(start, end, 0.4 * lane)
        upper = max(start[1], end[1])
        level = self.floor - (self.floor - upper) // self.line * self.line - self.line - 0.3
        out, back = start[0] + side * self.margin, end[0] - side * self.margin
        turns = [start, (out, start[1]), (out, level), (back, level), (back, end[1]), end]
        return np.vstack([_bowed(a, b, 0) for a, b in pairwise(np.array(turns))])

    def _port(self, node: str, side: int, towards: np.ndarray) -> np.ndarray:
        slope = np.tanh((towards - self.centres[node])[1] / 2)
        return self.centres[node] + self.boxes[node] * (side / 2, 0.4 * slope)

    def _place_labels(self, arcs: list[Edge]) -> bool:
        """Put each where it covers the least text, then the fewest arcs. Is all text clear?"""
        clear = True
        centres, sizes = np.array(self._occupied() or np.zeros((0, 2, 2))).transpose(1, 0, 2)
        for arc in arcs:
            route, size = self.routes[arc], self.extent(self.labels[arc]) + 0.08
            spots = route[3 : -3 : 1 + len(route) // 80, None]
            text = ((size + sizes) / 2 - abs(spots - centres)).clip(0).prod(axis=2).sum(axis=1)
            others = np.vstack([np.zeros((0, 2)), *(self.routes[a] for a in arcs if a != arc)])
            lines = (abs(spots - others) < size / 2).all(axis=2).sum(axis=1)
            off_centre = abs(np.linspace(-0.5, 0.5, len(spots)))
            best = np.argmin(1e6 * text + lines + off_centre)
            self.spots[arc], clear = spots[best, 0], clear and not text[best]
            centres, sizes = np.vstack([centres, self.spots[arc]]), np.vstack([sizes, size])
        return clear

    def _occupied(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The centre and size of every box and every label placed so far."""
        boxes = [(self.centres[v], box + 0.2) for v, box in self.boxes.items()]
        return boxes + [(spot, self.extent(self.labels[arc])) for arc, spot in self.spots.items()]


def _bowed(start: np.ndarray, end: np.ndarray, bow: float) -> np.ndarray:
    """Points on a parabola whose middle is `bow` to the right of the straight line."""
    dx, dy = way = end - start
    right = np.array([dy, -dx]) / (np.hypot(dx, dy) or 1)
    return start + _STEPS * way + 4 * bow * _STEPS * (1 - _STEPS) * right
