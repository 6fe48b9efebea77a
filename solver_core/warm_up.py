"""Small problems that between them call every kernel, so that all are compiled at one time.

This uses the whole engine, and only `api.py` and the background compiler use it.
"""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from solver_core.graph.forest import Forest
from solver_core.graph.network import Network, Optimum
from solver_core.inputs import Instance, read_instance
from solver_core.ipm import follow_path
from solver_core.kernels import compiled_for, force
from solver_core.laplacian.graph import Arcs, Graph
from solver_core.laplacian.tree import branches_and_trunk, tree_factor
from solver_core.paths import lowest_potentials, repair
from solver_core.problem import BoxProblem
from solver_core.reduction.parallel import Merged
from solver_core.reduction.pruned import Pruned
from solver_core.rounding.crossover import to_vertex
from solver_core.run import Run, Statistics
from solver_core.scaling.integers import InIntegers
from solver_core.sifting import solve_sifted
from solver_core.simplex import Simplex, Start
from solver_core.solve import solve_exactly


def exercise_kernels(run: Run) -> None:
    """Call the kernels of `run.method`. Only the time of this shows in the statistics of `run`."""
    scratch = Run("locator" if run.method == "locator" else "ipm", deadline=run.deadline)
    with run.phase("compiling"):
        solve_exactly(_dense(8), scratch)
        _exercise_finish(scratch)
        _exercise_reductions()
        dense = _dense(101)
        solve_sifted(
            replace(dense, unread_cost=dense.cost.numerators / 3),
            replace(scratch, method="simplex"),
        )
        if scratch.method == "ipm":
            _exercise_ipm(scratch)


def fill_cache(method: str) -> None:
    """This is all that the background compiler does."""
    if hasattr(os, "nice"):
        os.nice(10)
    with force(compiled=True), compiled_for(0, method, lambda: exercise_kernels(Run(method))):
        pass


def _dense(side: int) -> Instance:
    tail, head = np.divmod(np.arange(side * side, dtype=np.int64), side)
    cost, supply = abs(tail - head // 2) // 4, [1] * side + [-1] * side
    return read_instance(tail, head + side, cost, supply, np.ones_like(tail), None)


def _chain(length: int) -> Instance:
    tail = np.arange(3 * length, dtype=np.int64) // 3
    cost, supply = [1, 1, 3] * length, [2] + [0] * (length - 1) + [-2]
    return read_instance(tail, tail + 1, cost, supply, 2 * np.ones_like(tail), None)


def _network(instance: Instance) -> Network:
    return InIntegers(instance, Statistics()).network()[0]


def _exercise_finish(run: Run) -> None:
    network = _network(_chain(1))
    repair(network, Optimum.zero(network), run)
    lowest_potentials(network, *Optimum.zero(network), run)
    tied = Optimum(np.array([1, 1, 0], np.int64), np.array([1, 0], np.int64))
    to_vertex(network, tied, run.deadline)
    Simplex(network, Start(*Optimum.zero(network)), run).renumber()
    Forest.heaviest(2, network.tail, network.head, np.ones(3)).route(network.supply)


def _exercise_reductions() -> None:
    line = _network(_chain(200)).only(np.arange(0, 600, 3, dtype=np.intp))
    for reduction in (Pruned.of(line), Merged.of(_network(_chain(200)))):
        assert reduction
        reduction.cut(np.zeros(reduction.rest.nodes, np.bool_))
        reduction.optimum(Optimum.zero(reduction.rest))


def _exercise_ipm(run: Run) -> None:
    # One is dense enough to be screened and shrunk, and one long enough to be renumbered and torn.
    for instance in (_dense(200), _chain(21_000)):
        for _ in follow_path(BoxProblem.of(_network(instance)), run):
            pass
    # Only networks too large for a warm-up have their forests sifted, and dealt to two cores.
    arc = Arcs(np.zeros(1, np.uint32), np.ones(1, np.uint32), np.ones(1))
    (entries,) = tree_factor(Graph(arc, np.ones(2)), run, sifted=True).together
    branches_and_trunk(entries, nodes=2)
    Graph(arc, np.ones(2), is_hub=np.ones(2, bool)).for_factor(1, run.team)
