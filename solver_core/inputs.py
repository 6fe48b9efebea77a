"""The user's arrays, validated and read exactly."""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solver_core.exact.rationals import BadNumber, Rationals
from solver_core.exact.vectors import without_forbidden
from solver_core.graph.network import FEW_ARCS, is_dense, sample

MAX_NODES = 2**26
MAX_ARCS = 2**28


@dataclass(frozen=True)
class Instance:
    """The problem as the user gave it, in exact rationals. Bounds may be missing, or may cross."""

    tail: np.ndarray  # int32
    head: np.ndarray
    cost: Rationals
    supply: Rationals
    lower: Rationals
    capacity: Rationals
    # Long floats are slow to read exactly. Where sifting.py will need few of them, they are kept
    # here, and `cost` is zero until `only` reads them.
    unread_cost: np.ndarray | None = None

    @property
    def is_dense(self) -> bool:
        return is_dense(len(self.supply), self.tail.size)

    @property
    def starts_at_zero(self) -> bool:
        """Is every lower bound zero, and no capacity below it?"""
        moved = self.lower.absent.any() or self.lower.numerators.any()
        return not moved and self.capacity.numerators.min() >= 0

    def only(self, arcs: np.ndarray | slice) -> Instance:
        cost, lower, capacity = (
            Rationals(v.numerators[arcs], v.denominator, v.absent[arcs])
            for v in (self.cost, self.lower, self.capacity)
        )
        if self.unread_cost is not None:
            cost = Rationals.of(self.unread_cost[arcs])
        return Instance(self.tail[arcs], self.head[arcs], cost, self.supply, lower, capacity)


def read_instance(
    tail: Any, head: Any, cost: Any, supply: Any, capacity: Any, lower: Any
) -> Instance:
    tail, supply = as_vector(tail, "tail"), as_vector(supply, "supply")
    nodes, arcs = len(supply), len(tail)
    if nodes > MAX_NODES or arcs > MAX_ARCS:
        raise ValueError(
            f"{nodes:,} nodes and {arcs:,} arcs are beyond the limits of {MAX_NODES:,} and "
            f"{MAX_ARCS:,}"
        )
    zeros = np.zeros(arcs, np.int64)
    if capacity is None:
        capacity = Rationals(zeros, missing=np.ones(arcs, bool))
    if lower is None:
        lower = Rationals(zeros)
    tail, head = _nodes(tail, "tail", nodes), _nodes(as_vector(head, "head", arcs), "head", nodes)
    cost = as_vector(cost, "cost", arcs)
    unread = np.require(cost, np.float64, ["C", "W", "E"]) if _are_long_floats(cost) else None
    cost, supply = (
        _costs(cost) if unread is None else Rationals(zeros),
        Rationals.of(supply, "supply"),
    )
    lower = _bounds(as_vector(lower, "lower", arcs), "lower", -1)
    capacity = _bounds(as_vector(capacity, "capacity", arcs), "capacity", 1)
    cost, lower, capacity = without_forbidden(cost, lower, capacity)
    instance = Instance(tail, head, cost, supply, lower, capacity, unread)
    if unread is None or (instance.is_dense and _is_bounded(instance, unread)):
        return instance
    return replace(instance, cost=Rationals.of(unread), unread_cost=None)


def _are_long_floats(values: Any) -> bool:
    """Are they many, finite, of a moderate size, and not short decimals?"""
    if not (isinstance(values, np.ndarray) and values.dtype in (np.float32, np.float64)):
        return False
    if values.size <= FEW_ARCS or not 1e-30 < np.maximum(values.max(), -values.min()) < 1e30:
        return False
    return Rationals.of(values[sample(values.size, 32)]).denominator > 10**6


def _is_bounded(instance: Instance, cost: np.ndarray) -> bool:
    """Do flows start at zero, with no negative cost or else no path of two arcs?"""
    if not instance.starts_at_zero:
        return False
    if cost.min() >= 0:
        return True
    is_tail = np.zeros(len(instance.supply), bool)
    is_tail[instance.tail] = True
    return not is_tail[instance.head].any()


def _costs(values: Any) -> Rationals:
    """An infinite cost is read as missing. None is no cost at all, and so is refused."""
    cost = Rationals.of(values, "cost", infinity=1)
    if cost.missing is not None and not isinstance(values, Rationals):
        for arc in np.flatnonzero(cost.missing).tolist():
            if values[arc] is None:
                raise BadNumber("cost", arc, "is None, which is not a number")
    return cost


def _bounds(values: Any, name: str, infinity: int) -> Rationals:
    try:
        return Rationals.of(values, name, infinity)
    except BadNumber as error:
        if error.reason != "is NaN":
            raise
        advice = f"is NaN. For no limit, write None or {infinity * np.inf} there"
        raise BadNumber(name, error.index, advice) from None


def as_vector(values: Any, name: str, arcs: int | None = None) -> Any:
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise BadNumber(name, int(values.mask.argmax()), "is masked")
    if hasattr(values, "__array__") and hasattr(values, "shape"):
        values = np.asarray(values)
        if values.dtype.kind in "mM":
            raise ValueError(f"{name} holds {values.dtype}: convert it to numbers of some unit")
        if values.ndim != 1:
            raise ValueError(f"{name} must have one dimension, but its shape is {values.shape}")
    elif not isinstance(values, list | tuple | range | Rationals):
        # Iterating over a mapping would give its keys, and over a set any order.
        unfit = hasattr(values, "keys") or isinstance(values, Set | str | bytes)
        if unfit or not isinstance(values, Iterable):
            raise ValueError(f"{name} must be a sequence or an array, not {type(values).__name__}")
        values = list(values)
    if arcs is not None and len(values) != arcs:
        raise ValueError(f"{name} has {len(values)} entries, but tail has {arcs}")
    return values


def in_node_order(supply: Any) -> Any:
    """A pandas Series in the order of its index, which must be the nodes. Others pass through."""
    if not _is_series(supply):
        return supply
    index, nodes = supply.index, np.arange(len(supply), dtype=np.int64)
    if index.nlevels > 1 or not index.is_unique or ((order := index.get_indexer(nodes)) < 0).any():
        raise ValueError(
            f"supply is a Series, so its index must hold each node from 0 to {len(supply) - 1} "
            "once. Reindex it, or pass supply.to_numpy() to have it read by position."
        )
    return supply.iloc[order]


def require_one_index(**columns: Any) -> None:
    """Arcs are matched by position, so those given as pandas Series must share an index."""
    series = [name for name, values in columns.items() if _is_series(values)]
    for name in series[1:]:
        if not columns[name].index.equals(columns[series[0]].index):
            raise ValueError(
                f"{name} and {series[0]} are Series that differ in their index. Give them the same "
                f"one, or pass {name}.to_numpy() to have it read by position."
            )


def _is_series(values: Any) -> bool:
    return hasattr(values, "iloc") and values.ndim == 1


def _nodes(values: Any, name: str, nodes: int) -> np.ndarray:
    try:
        read = Rationals.of(values, name)
    except BadNumber as error:
        advice = "Nodes are numbered from 0 here, but pyomo_mcf.solve_network takes any labels"
        raise BadNumber(name, error.index, f"{error.reason}. {advice}") from None
    index = read.numerators
    if read.denominator != 1 or (index.size and not 0 <= index.min() <= index.max() < nodes):
        for position, node in enumerate(read.exact()):
            if not (isinstance(node, int) and 0 <= node < nodes):
                shown = node if abs(node) < 10**30 else "huge"
                reason = f"is {shown}, but supply has {nodes} entries, for nodes numbered from 0"
                raise BadNumber(name, position, reason)
    return index.astype(np.int32)
