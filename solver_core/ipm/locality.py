"""Renumbering, so that neighbours in the graph are neighbours in memory.

A large road network numbered at random takes half the time in reverse Cuthill-McKee order. Where
a few steps lead everywhere no order of the nodes helps, but the arcs can still be grouped so that
each group's heads fit the cache.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solver_core.problem import BoxProblem, Point

_CACHED_NODES = 50_000  # a few vectors of this length fit a core's own cache
_HUB = 10  # times the mean degree; a hub is near everything, and says nothing about place


class Renumbered(NamedTuple):
    problem: BoxProblem
    new_node: np.ndarray
    old_arc: np.ndarray

    def restore(self, point: Point) -> Point:
        flow = np.empty_like(point.flow)
        flow[self.old_arc] = point.flow
        return Point(flow, point.potential[self.new_node])


def renumbered(problem: BoxProblem) -> Renumbered | None:
    """The problem in a better order, if that is worth its cost."""
    tail, head, nodes = problem.tail, problem.head, problem.nodes
    if nodes < _CACHED_NODES or np.median(abs(tail[::61] - head[::61])) < nodes / 20:
        return None
    degree = np.bincount(tail, minlength=nodes) + np.bincount(head, minlength=nodes)
    is_hub = degree > _HUB * degree[degree > 0].mean()
    near, far = tail, head
    if is_hub.any():
        ordinary = ~(is_hub[tail] | is_hub[head])
        near, far = tail[ordinary], head[ordinary]
    old_node = new_node = np.arange(nodes, dtype=np.int32)
    if near.size and not _spreads_fast(nodes, near, far):
        from scipy.sparse import csgraph, csr_matrix  # slow to import, and seldom needed

        links = csr_matrix((np.ones(near.size, bool), (near, far)), shape=(nodes, nodes))
        old_node = csgraph.reverse_cuthill_mckee(links)
        new_node = np.argsort(old_node).astype(np.int32)
        arcs = np.argsort(new_node[tail], kind="stable")
    elif nodes > 4 * _CACHED_NODES:
        arcs = np.argsort((head // _CACHED_NODES).astype(np.int16), kind="stable")
    else:
        return None
    local = BoxProblem(
        new_node[tail[arcs]],
        new_node[head[arcs]],
        problem.cost[arcs],
        problem.capacity[arcs],
        problem.supply[old_node],
        None if problem.origin is None else problem.origin[arcs],
    )
    return Renumbered(local, new_node, arcs)


def _spreads_fast(nodes: int, tail: np.ndarray, head: np.ndarray) -> bool:
    """Do a few steps from a few nodes reach a fiftieth of them all?"""
    reached = np.zeros(nodes, bool)
    reached[tail[:: tail.size // 3 + 1]] = True
    for _ in range(8):
        touched = np.flatnonzero(reached.take(tail) | reached.take(head))
        reached[tail[touched]] = reached[head[touched]] = True
        if np.count_nonzero(reached) > nodes / 50:
            return True
    return False
