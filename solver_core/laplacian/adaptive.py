"""Solving a sequence of slowly changing Laplacians, each with the factor that is doing best.

The tree factor is tried first, and dropped when its iterations have cost nearly what a Cholesky
factor would. It gets another try, after a pause that doubles, while Cholesky factors fill in
heavily. Their thinning follows the balance between building and iterating. Costs are counted, not
timed, so that the choices are reproducible. The unit is one arc of a product.
"""

from __future__ import annotations

import numpy as np

from solver_core.laplacian.cholesky import cholesky_factor
from solver_core.laplacian.factor import Factor
from solver_core.laplacian.system import System
from solver_core.laplacian.tree import tree_factor

_BUILD_ENTRY, _APPLY_ENTRY, _CALLS = 60, 2, 5000  # _CALLS: Python's share of an iteration
_HEAVY_FILL = 5.0  # entries a node
_TREE_PATIENCE, _CHOLESKY_PATIENCE = 40, 100  # iterations on one system
_TREE_DOUBT = 4.0  # how much the tree may understate an error


class AdaptiveSolver:
    system: System

    def __init__(self, cautious: bool) -> None:
        self._lag = self._least_lag = 4 if cautious else 2
        self._fill = np.inf  # entries a node in the last Cholesky factor
        self._pause, self._wait = 1, np.inf if cautious else 0
        self._on_tree, self._tree_patience = True, _TREE_PATIENCE

    @property
    def description(self) -> str:
        return f"{self.system.iterations} CG steps, {'tree' if self._on_tree else 'Cholesky'}"

    def load(self, system: System) -> None:
        if not self._on_tree:
            self._review()
        self.system = system
        if system.tail.size < _CALLS / 5:  # any factor costs less than the iterations it saves
            self._wait, self._lag = np.inf, max(self._lag, 8)
        self._on_tree = self._wait <= 0 and self._fill > _HEAVY_FILL
        self._factor = tree_factor(*system.graph) if self._on_tree else self._cholesky()

    def improve(
        self, potential: np.ndarray, residual: np.ndarray, goal: float, shrink: float
    ) -> float:
        """As `System.improve`, but changing the factor if it is slow. Returns the first error."""
        system, doubt, limit = self.system, 1.0, _CHOLESKY_PATIENCE
        if self._on_tree:
            doubt, limit = _TREE_DOUBT, self._tree_patience - system.iterations
        done, first = system.improve(
            self._factor, potential, residual, goal / doubt, shrink / doubt, limit
        )
        if not done:
            if self._on_tree:
                self._on_tree, system.iterations = False, 0
                self._wait, self._pause = self._pause, 2 * self._pause
            else:
                self._lag += 4
            self._factor, goal = self._cholesky(), min(goal, shrink * first)
            system.improve(self._factor, potential, residual, goal, 1.0, _CHOLESKY_PATIENCE)
        return first

    def _cholesky(self) -> Factor:
        factor = cholesky_factor(*self.system.graph, self._lag, self.system.run)
        self._fill = factor.entries / self.system.ground.size
        return factor

    def _review(self) -> None:
        system, entries = self.system, self._factor.entries
        iteration = _CALLS + system.tail.size + system.ground.size + _APPLY_ENTRY * entries
        iterating, building = system.iterations * iteration, _BUILD_ENTRY * entries
        self._wait -= 1
        on_tree = _CALLS + system.tail.size + (1 + _APPLY_ENTRY) * system.ground.size
        self._tree_patience = max(_TREE_PATIENCE, int(0.7 * (building + iterating) / on_tree))
        if iterating > building:
            self._lag += 1
        elif iterating < building / 2:
            self._lag = max(self._least_lag, self._lag - 1)
