"""Filling the cache: tiny problems that between them call every kernel, and so show its types.

A first solve compiles kernels as it reaches them. The background process begins with those that
such a solve would reach last, so the two meet in the middle. Then it compiles all the others.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from solver_core.coupled.box import NearNetwork
from solver_core.coupled.method import follow
from solver_core.graph.forest import Forest
from solver_core.graph.network import Network, Optimum
from solver_core.inputs import Instance, read_instance
from solver_core.ipm import follow_path
from solver_core.ipm.renumbering import in_search_order
from solver_core.ipm.start import start
from solver_core.ipm.working_set import ARC, WorkingSet
from solver_core.kernels.dispatch import Call, cache, reached_by
from solver_core.kernels.notice import passing_line
from solver_core.laplacian.cholesky import cholesky_factor
from solver_core.laplacian.graph import Arcs, Graph
from solver_core.laplacian.tree import branches_and_trunk, tree_factor
from solver_core.paths import lowest_potentials, repair
from solver_core.problem import BoxProblem
from solver_core.reduction.parallel import Merged
from solver_core.reduction.pruned import Pruned
from solver_core.rounding.crossover import to_vertex
from solver_core.run import Run, Statistics
from solver_core.scaling.integers import InIntegers
from solver_core.sifting import choose
from solver_core.simplex import Simplex, Start
from solver_core.simplex.edges import most_wanted
from solver_core.solve import solve_exactly


def fill_cache() -> Path | None:
    """Compile what the cache lacks, on two cores. Return its folder, if it then has everything."""
    if cache().jit_disabled:
        return None
    if not cache().is_complete("locator"):
        cache().fill_in_background("locator")
    calls = list(dict.fromkeys(_calls("locator")))[::-1]
    with passing_line() as show:
        for count, (kernel, types) in enumerate(calls, 1):
            show(f"Compiling kernel {count} of {len(calls)}")
            kernel.compile(types)
    cache().wait_for_background()
    for method in ("ipm", "locator"):
        cache().mark_complete(method)
    return cache().folder if cache().is_complete("locator") else None


def fill_quietly(method: str) -> None:
    """This is all that the background process does."""
    if hasattr(os, "nice"):
        os.nice(10)
    for kernel, types in _calls(method):
        kernel.compile(types)
    cache().mark_complete(method)


def _calls(method: str) -> Iterator[Call]:
    """Some come twice."""
    yield from reversed(reached_by(_exercise_usual))
    yield from reached_by(_exercise_others)
    if method == "locator":
        yield from reached_by(partial(solve_exactly, _dense(6), Run("locator")))


def _exercise_usual() -> None:
    """The kernels of most large solves, in the order in which the race reaches them."""
    run, network = Run(), _network(_dense(6))
    solve_exactly(_dense(2), Run("simplex"))
    simplex = Simplex(network, Start(*Optimum.zero(network)), run)
    simplex.solve()
    simplex.renumber()

    problem = BoxProblem.of(_network(_chain(20)))
    in_search_order(problem)
    working = WorkingSet(problem, run)
    working.append(np.arange(problem.arcs, dtype=np.intp))
    start(working.iterate, problem, working.ends[ARC], 1.0)
    working.iterate.linearize(1.0)
    graph = Graph(working.arcs, np.ones(problem.nodes), np.zeros(problem.nodes, np.bool_))
    graph.tear([(0, problem.arcs // 2), (problem.arcs // 2, problem.arcs)])
    cholesky_factor(graph, 1, run)
    solve_exactly(_dense(6), run)
    working.rest(graph)
    working.iterate.size = 1
    working.price(np.zeros(problem.nodes), 1.0)

    tied = Optimum(np.array([1, 1, 0], np.int64), np.array([1, 0], np.int64))
    to_vertex(_network(_chain(1)), tied, run.deadline)


def _exercise_others() -> None:
    run, network = Run(), _network(_chain(1))
    Forest.heaviest(2, network.tail, network.head, np.ones(3)).route(network.supply)
    arc = Arcs(np.zeros(1, np.uint32), np.ones(1, np.uint32), np.ones(1))
    (entries,) = tree_factor(Graph(arc, np.ones(2)), run, sifted=True).together
    branches_and_trunk(entries, nodes=2)

    line = _network(_chain(200)).only(np.arange(0, 600, 3, dtype=np.intp))
    for reduction in (Pruned.of(line), Merged.of(_network(_chain(200)))):
        assert reduction
        reduction.optimum(Optimum.zero(reduction.rest))
        reduction.cut(np.zeros(reduction.rest.nodes, np.bool_))
    repair(network, Optimum.zero(network), run)
    lowest_potentials(network, *Optimum.zero(network), run)

    arcs = *arc[:2], np.ones(1, np.int64), np.ones(1, np.uint8)
    most_wanted(arcs, np.zeros(2, np.int64), 0, 1)
    problem = BoxProblem.of(_network(_dense(3)))
    WorkingSet(problem, run).screen()
    list(follow_path(problem, run))
    matrix = csr_array(np.array([[1.0, 1, 0], [0, -0.5, 1], [2, 1, 1]], np.float64))
    masks = np.array([True, True, False], np.bool_), np.zeros(3, np.bool_)
    follow(NearNetwork(matrix, np.ones(3), -np.ones(3), np.ones(3), *masks), run)
    choose(*arc, np.ones(2), 0.0, np.zeros(1, np.bool_))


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
