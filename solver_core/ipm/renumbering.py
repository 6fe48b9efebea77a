"""Renumbering, so that neighbours in the graph are neighbours in memory.

Nodes go in breadth-first order from an outlying node, and arcs in the order of their lower end.
Then a stretch of arcs touches a stretch of nodes, and the two halves of the arcs share few. Where
a few steps lead everywhere no order of the nodes does that, but the arcs can still be grouped so
that each group's heads fit the cache.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solver_core.graph.adjacency import FAR, adjacency
from solver_core.kernels import kernel
from solver_core.problem import BoxProblem

_WORTH_ORDERING = 20_000  # nodes; a few vectors of this length fit a core's own cache
_CACHED_NODES = 1 << 17  # and of this length, the shared one
_WIDEST = 1 / 4  # of the nodes, in one level of a search
_HUB = 10  # times the mean degree; a hub is near everything, and says nothing about place
_HUB_REACH, _FEW_HUBS = 0.02, 4  # The factor grounds so many hubs, next to this share of nodes.


class Renumbered(NamedTuple):
    problem: BoxProblem
    new_node: np.ndarray
    old_arc: np.ndarray

    def old_flow(self, flow: np.ndarray) -> np.ndarray:
        old = np.empty_like(flow)
        old[self.old_arc] = flow
        return old


def hubs(problem: BoxProblem) -> np.ndarray | None:
    """The mask of the few nodes that reach much of the network, if there are any."""
    degree = np.zeros(problem.nodes, np.int32)
    _count_ends(problem.tail.view(np.uint32), problem.head.view(np.uint32), degree)
    is_hub = degree > max(_HUB * 2 * problem.arcs / problem.nodes, _HUB_REACH * problem.nodes)
    return is_hub if 0 < np.count_nonzero(is_hub) <= _FEW_HUBS else None


def renumbered(problem: BoxProblem) -> Renumbered | None:
    """The problem in a better order, if there is one and it is worth its cost."""
    return in_search_order(problem) if problem.nodes >= _WORTH_ORDERING else None


def in_search_order(problem: BoxProblem) -> Renumbered | None:
    if (old_node := _node_order(problem)) is None:
        return None
    new_node = np.empty_like(old_node)
    new_node[old_node] = np.arange(problem.nodes, dtype=np.int32)
    tail, head = new_node.take(problem.tail), new_node.take(problem.head)
    arcs = _sorted_by(np.minimum(tail, head), problem.nodes)
    local = BoxProblem(
        tail.take(arcs),
        head.take(arcs),
        problem.cost.take(arcs),
        problem.capacity.take(arcs),
        problem.supply.take(old_node),
        None if problem.origin is None else problem.origin.take(arcs),
    )
    return Renumbered(local, new_node, arcs.astype(np.int32))


def grouped_arcs(problem: BoxProblem) -> np.ndarray:
    """All the arcs, in a good order for a problem that is not renumbered."""
    if problem.nodes <= 2 * _CACHED_NODES:
        return np.arange(problem.arcs, dtype=np.intp)
    return _sorted_by(problem.head // _CACHED_NODES, problem.nodes // _CACHED_NODES + 1)


def _node_order(problem: BoxProblem) -> np.ndarray | None:
    """Breadth first in each component, with the hubs last. None if the search spreads too wide."""
    start, around = adjacency(problem.tail, problem.head, problem.nodes, with_halves=False)
    neighbour, degree = np.ascontiguousarray(around[:, FAR]), np.diff(start)
    is_hub = degree > _HUB * degree[degree > 0].mean()
    order = np.flatnonzero(~is_hub).astype(np.int32)
    # The first search ends at an outlying node, from which the second has narrow levels.
    for _ in range(2):
        roots = order[::-1].copy()
        if not _search(start, neighbour, roots, is_hub.copy(), int(_WIDEST * order.size), order):
            return None
    return np.concatenate([order, np.flatnonzero(is_hub).astype(np.int32)])


def _sorted_by(key: np.ndarray, keys: int) -> np.ndarray:
    """A stable argsort by counting, several times quicker than numpy's."""
    order = np.empty(key.size, np.intp)
    _count_into(key, np.zeros(keys + 1, np.uint32), order)
    return order


@kernel
def _count_ends(tail: np.ndarray, head: np.ndarray, degree: np.ndarray) -> None:
    for arc in range(tail.size):
        degree[tail[arc]] += 1
        degree[head[arc]] += 1


@kernel
def _count_into(key: np.ndarray, place: np.ndarray, order: np.ndarray) -> None:
    for each in key:
        place[each + 1] += 1
    for each in range(1, place.size):
        place[each] += place[each - 1]
    for index, each in enumerate(key):
        order[place[each]] = index
        place[each] += 1


@kernel
def _search(
    start: np.ndarray,
    neighbour: np.ndarray,
    roots: np.ndarray,
    seen: np.ndarray,
    widest: int,
    queue: np.ndarray,
) -> bool:
    """Queue the nodes not yet seen, which `roots` lists. Give up if too many wait at once."""
    done = size = 0
    for root in roots:
        if not seen[root]:
            seen[root], queue[size] = True, root
            size += 1
        while done < size:
            if size - done > widest:
                return False
            for place in range(start[queue[done]], start[queue[done] + 1]):
                if not seen[neighbour[place]]:
                    seen[neighbour[place]], queue[size] = True, neighbour[place]
                    size += 1
            done += 1
    return True
