"""The instances of the speed benchmark, by name."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay

from benchmarks.applications import APPLICATIONS, float_images
from benchmarks.families import FAMILIES, Instance, join


class Case(NamedTuple):
    name: str  # a family, a shape, or the path of a DIMACS or .npz file
    arcs: int = 0
    seed: int = 0
    floats: str = ""  # "cost" or "supply" for a float twin

    def make(self) -> Instance:
        if application := {**APPLICATIONS, "float_images": float_images}.get(self.name):
            return application(self.seed, self.arcs)
        maker = {**FAMILIES, **SHAPES, "euclidean": euclidean}.get(self.name)
        if maker is None:
            return _read(Path(self.name))
        rng = np.random.default_rng(self.seed)
        instance = maker(rng, self.arcs)
        if self.floats == "cost":  # 17 digits each, and the integer cost when rounded
            noise = rng.uniform(0, 0.5, instance.cost.size)
            return instance._replace(cost=(instance.cost + noise) / 10_000)
        if self.floats == "supply":  # shares of the total, which do not quite sum to zero
            total = instance.supply.clip(0).sum()
            return instance._replace(
                supply=instance.supply / total, capacity=instance.capacity / total
            )
        return instance


def road(rng: np.random.Generator, arcs: int) -> Instance:
    """A thinned planar triangulation with slow streets and a few highways, depots and shops."""
    n = arcs // 4
    place = rng.random((n, 2))
    corners = Delaunay(place).simplices
    a, b = np.unique(np.sort(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0).T
    length = np.hypot(*(place[a] - place[b]).T) * n**0.5
    keep = rng.random(a.size) < 2 / 3
    a, b, length = a[keep], b[keep], length[keep]
    highway = rng.random(a.size) < 0.05
    cost = np.rint(length * np.where(highway, 40, 100)) + 1
    capacity = np.where(highway, 5000, rng.integers(100, 1000, a.size))
    supply = np.zeros(n + 1, np.int64)
    shops, depots = np.split(rng.permutation(n)[: n // 20 + n // 500 + 1], [n // 20])
    supply[shops] = -rng.integers(1, 50, shops.size)
    supply[depots] = -supply.sum() // depots.size
    supply[n] = -supply.sum()
    ends = np.concatenate([shops, depots])  # air freight, at a price, keeps it feasible
    return join(
        supply,
        (a, b, capacity, cost),
        (b, a, capacity, cost),
        (n, shops, 50, 100_000),
        (ends, n, 10**6, 100_000),
    )


def thin_grid(rng: np.random.Generator, arcs: int) -> Instance:
    """A grid four nodes wide, with the supply at one end and the demand at the other."""
    node = np.arange(arcs // 14 * 4).reshape(-1, 4)
    a = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    b = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
    tail, head = np.concatenate([a, b]), np.concatenate([b, a])
    supply = np.zeros(node.size, np.int64)
    supply[node[0]], supply[node[-1]] = 500, -500
    size = tail.size
    return join(supply, (tail, head, rng.integers(500, 1501, size), rng.integers(1, 1001, size)))


def euclidean(rng: np.random.Generator, arcs: int) -> Instance:
    """Complete bipartite transport between points in the plane, at their distance."""
    k = int(arcs**0.5)
    distance = np.sqrt(((rng.random((k, 1, 2)) - rng.random((1, k, 2))) ** 2).sum(-1))
    amounts = rng.integers(1, 1000, k)
    supply = np.concatenate([amounts, -rng.permutation(amounts)])
    return join(supply, (np.arange(k)[:, None], k + np.arange(k), 1000, np.rint(1e4 * distance)))


SHAPES = {"road": road, "thin_grid": thin_grid}


def _read(path: Path) -> Instance:
    """Saved arrays, or a well-formed DIMACS `min` file of integers with its bounds shifted."""
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return Instance(*(arrays[name].astype(np.int64) for name in Instance._fields))
    lines = [line.split() for line in path.read_text().splitlines()]
    (nodes,), supplies, arcs = (
        [line[1:] for line in lines if line[:1] == [kind]] for kind in "pna"
    )
    supply = np.zeros(int(nodes[1]), np.int64)
    for node, amount in supplies:
        supply[int(node) - 1] = int(float(amount))
    tail, head, lower, capacity, cost = np.array(arcs, float).astype(np.int64).T
    np.subtract.at(supply, tail - 1, lower)
    np.add.at(supply, head - 1, lower)
    capacity = np.where(capacity < 0, abs(supply).sum() + capacity.clip(0).sum(), capacity - lower)
    return Instance(tail - 1, head - 1, capacity, cost, supply)
