"""Solving a sequence of slowly changing Laplacians, each with the factor that is doing best.

The tree factor is tried first, sifted and then whole, and dropped when its iterations have cost
nearly what a Cholesky factor would. It gets another try, after a pause that doubles, while Cholesky
factors fill in heavily; but not on a torn graph, along which it hides errors that are smooth. The
thinning follows the balance between building and iterating. Costs are counted, not timed, so that
the choices are reproducible.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

import solver_core.ipm.settings as settings
from solver_core.laplacian.cholesky import cholesky_factor
from solver_core.laplacian.factor import Factor
from solver_core.laplacian.graph import Graph
from solver_core.laplacian.tree import tree_factor
from solver_core.run import Run


class Iteration(Protocol):
    """Conjugate gradients on a graph's Laplacian, or on a matrix that is close to it."""

    run: Run
    graph: Graph
    iterations: int

    def load(self, graph: Graph) -> None: ...

    def improve(
        self,
        factor: Factor,
        potential: np.ndarray,
        residual: np.ndarray,
        goal: float,
        shrink: float,
        limit: int,
        spread: float = 1.0,
    ) -> tuple[bool, float]:
        """As in laplacian/system.py."""


class AdaptiveSolver:
    _factor: Factor

    def __init__(self, cautious: bool, system: Iteration) -> None:
        self.system = system
        self._lag = self._least_lag = settings.CAUTIOUS_LAG if cautious else settings.BOLD_LAG
        self._fill = settings.FIRST_FILL  # entries an arc in the last Cholesky factor
        self._steps = 0  # that it needed
        self._pause, self._wait = 1, np.inf if cautious else 0
        self._on_tree, self._tree_patience, self._may_sift = True, settings.TREE_PATIENCE, True

    @property
    def description(self) -> str:
        return f"{self.system.iterations} CG steps, {'tree' if self._on_tree else 'Cholesky'}"

    @property
    def work(self) -> float:
        """What the last iteration of the method has cost, with its own passes over the arcs."""
        graph, entries = self.system.graph, self._factor.entries
        step = settings.CALLS + graph.arcs.tail.size + settings.CHOLESKY_NODE * graph.nodes
        work = (self.system.iterations + 2) * (step + settings.APPLY_ENTRY * entries)
        passes = settings.NEWTON_ARC * graph.arcs.tail.size + settings.NEWTON_CALLS
        return work + settings.BUILD_ENTRY * entries + passes

    def load(self, graph: Graph) -> None:
        if not self._on_tree:
            self._review()
            del self._factor  # two at once would set the peak of memory
        self.system.load(graph)
        arcs = graph.arcs.tail.size
        if graph.torn:
            self._lag = max(self._lag, settings.TORN_LAG)
        if arcs < settings.TINY:
            self._wait, self._lag = np.inf, max(self._lag, settings.TINY_LAG)
        entries = self._weighed(self._fill * arcs)
        heavy = entries > settings.HEAVY_FILL * graph.nodes
        self._on_tree = heavy and self._wait <= 0 and (self._on_tree or not graph.torn)
        if self._steps:
            on_tree = settings.CALLS + arcs + settings.TREE_NODE * graph.nodes
            self._tree_patience = int(settings.TREE_BUDGET * sum(self._costs(entries)) / on_tree)
        if self._on_tree:
            self._factor = self._tree()
            if self._factor.least_share < settings.LEAST_SHARE:
                self._leave_tree()
        if not self._on_tree:
            self._factor = self._cholesky()

    def improve(
        self, potential: np.ndarray, residual: np.ndarray, goal: float, shrink: float
    ) -> float:
        """As `System.improve`, but changing the factor if it is slow. Returns the first error."""
        done, first = self._iterate(potential, residual, goal, shrink)
        goal = min(goal, shrink * first)
        if not done and self._on_tree and self._sifts():
            self._may_sift, self.system.iterations = False, 0
            self._factor = self._tree()
            done, _ = self._iterate(potential, residual, goal, 1.0)
        if not done and self._on_tree:
            self._leave_tree()
            self._factor = self._cholesky()
            self._iterate(potential, residual, goal, 1.0)
        return first

    def _iterate(
        self, potential: np.ndarray, residual: np.ndarray, goal: float, shrink: float
    ) -> tuple[bool, float]:
        system, doubt, limit, spread = self.system, 1.0, settings.CHOLESKY_PATIENCE, 1.0
        if self._on_tree:
            doubt, limit = settings.TREE_DOUBT, self._tree_patience - system.iterations
            if system.graph.mixes:
                spread = max(1.0, system.graph.nodes / settings.PATCH)
        return system.improve(
            self._factor, potential, residual, goal / doubt, shrink / doubt, limit, spread
        )

    def _leave_tree(self) -> None:
        self._on_tree, self.system.iterations = False, 0
        self._wait, self._pause = self._pause, 2 * self._pause

    def _sifts(self) -> bool:
        graph = self.system.graph
        return (
            self._may_sift and graph.mixes and graph.arcs.tail.size > settings.SIFTED * graph.nodes
        )

    def _tree(self) -> Factor:
        return tree_factor(self.system.graph, self.system.run, self._sifts())

    def _cholesky(self) -> Factor:
        factor = cholesky_factor(self.system.graph, self._lag, self.system.run)
        self._fill = factor.entries / self.system.graph.arcs.tail.size
        return factor

    def _weighed(self, entries: float) -> float:
        """A Cholesky factor's entries count double in a graph that mixes: it gets only one core."""
        return 2 * entries if self.system.graph.mixes else entries

    def _costs(self, entries: float) -> tuple[float, float]:
        """Of building a Cholesky factor of this size, and of iterating as long as with the last."""
        graph = self.system.graph
        step: float = settings.CALLS + graph.arcs.tail.size + settings.CHOLESKY_NODE * graph.nodes
        step += settings.APPLY_ENTRY * entries
        return settings.BUILD_ENTRY * entries, self._steps * step

    def _review(self) -> None:
        self._steps = self.system.iterations
        self._wait -= 1
        building, iterating = self._costs(self._weighed(self._factor.entries))
        if iterating > 2 * building:
            self._lag += 1
        elif iterating < building:
            self._lag = max(self._least_lag, self._lag - 1)
