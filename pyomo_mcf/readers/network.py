"""A network that is given as one, in a file or a table, as a linear program with names.

Each arc is a variable and each node a row. A node's row is outflow - inflow = supply, or for a node
that receives, inflow - outflow = demand, so that messages show the number that the user wrote. With
gains, the inflow is what arrives: each arc's flow times its gain.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import count
from operator import itemgetter
from typing import Any, Literal

import numpy as np
from scipy.sparse import csc_array
from sympy import S

from pyomo_mcf.wording import clipped, distinct, listing
from solver_core.exact import Array, Rationals, total, widen
from verification import LinearProgram, Vector


@dataclass(frozen=True, eq=False)
class NamedNetwork:
    tail: Array
    head: Array
    cost: Rationals
    lower: Rationals
    capacity: Rationals
    supply: Rationals  # negative for a demand
    receives: Array  # a mask of the nodes
    arc_names: Sequence[str]
    node_names: Sequence[str]
    spare: bool = False  # the nodes that do not receive may keep some of their supply
    sense: Literal["min", "max"] = "min"
    gain: Rationals | None = None  # None stands for a gain of 1 on every arc.

    @classmethod
    def labelled(
        cls, labels: Sequence[Hashable], tail: Array, head: Array, *numbers: Rationals
    ) -> NamedNetwork:
        """Its nodes are supply[A], demand[B] and node[C], and its arcs arc[A,B]."""
        cost, lower, capacity, supply = numbers
        sends, receives = supply.numerators > 0, supply.numerators < 0
        stems = np.array(["node", "supply", "demand"], object)[sends + 2 * receives]
        names = ArcNames(tail, head, labels), NodeNames(stems, labels)
        return cls(tail, head, cost, lower, capacity, supply, receives, *names)

    def with_gain(self, gain: Rationals) -> NamedNetwork:
        return replace(self, gain=gain) if (gain.numerators != gain.denominator).any() else self

    def imbalance(self) -> str:
        """More lines for the message of an infeasible network, on the commonest slips."""
        amounts, unit, lines = self.supply.numerators, self.supply.denominator, ""
        sent, taken = total(amounts[~self.receives]), -total(amounts[self.receives])
        if self.gain is not None:
            lines += (
                "\nEvery supply must be sent in full. To let a node keep what it has to spare, "
                "give it an arc to itself with a gain of 0."
            )
        elif sent < taken or (sent > taken and not self.spare):
            texts = distinct(Fraction(sent, unit), Fraction(taken, unit))
            lines += "\nThe supplies add up to {}, but the demands to {}.".format(*texts)
        lonely = (amounts != 0) & (self.receives | (not self.spare))
        lonely[self.tail] = lonely[self.head] = False
        if lonely.any():
            names = listing(np.flatnonzero(lonely), lambda v: clipped(self.node_names[v]), most=3)
            lines += f"\nNo arc touches {names}."
        if len(self.tail) and self.receives[self.tail].all() and (amounts[self.head] > 0).all():
            lines += (
                "\nEvery arc runs from a demand to a supply. Swap the signs, or the ends: "
                "in a matrix, arcs run from the rows to the columns."
            )
        return lines

    @cached_property
    def program(self) -> LinearProgram:
        sign = np.where(self.receives, -1, 1)
        amount = sign * self.supply.numerators
        least = Rationals(amount, self.supply.denominator, ~self.receives & self.spare)
        ends = np.column_stack([self.tail, self.head])
        return LinearProgram(
            sense=self.sense,
            offset=S.Zero,
            cost=as_vector(self.cost),
            lower=as_vector(self.lower),
            upper=as_vector(self.capacity),
            integer=[],
            row_lower=as_vector(least),
            row_upper=Vector(amount.tolist(), self.supply.denominator),
            variable_names=self.arc_names,
            row_names=self.node_names,
            **(incidence(ends, sign) if self.gain is None else _with_gains(ends, sign, self.gain)),
        )


def as_vector(values: Rationals) -> Vector:
    return Vector(values.tolist(), values.denominator)


def incidence(ends: Array, sign: Array) -> dict[str, Any]:
    """A program's matrix, from each arc's two rows (-1 for none) and each row's sign."""
    present = (ends >= 0) & (ends[:, :1] != ends[:, 1:])
    rows = ends[present]
    values = np.broadcast_to(np.array([1, -1], np.int8), ends.shape)[present] * sign[rows]
    column_start = np.r_[0, np.cumsum(present.ravel())[1::2]]
    matrix = csc_array((values, rows, column_start), (len(sign), len(ends))).tocsr()
    return {
        "row_start": matrix.indptr.tolist(),
        "column": matrix.indices.tolist(),
        "coefficient": Vector(matrix.data.tolist()),
    }


def _with_gains(ends: Array, sign: Array, gain: Rationals) -> dict[str, Any]:
    """As `incidence`. A loop has one entry, for what it loses."""
    arrives, is_loop = widen(gain.numerators), ends[:, 0] == ends[:, 1]
    values = np.column_stack([gain.denominator - arrives * is_loop, -arrives * ~is_loop])
    arcs, side = np.nonzero(values)
    order = np.argsort(rows := ends[arcs, side], kind="stable")
    return {
        "row_start": np.searchsorted(rows[order], np.arange(len(sign) + 1)).tolist(),
        "column": arcs[order].tolist(),
        "coefficient": Vector((values[arcs, side] * sign[rows])[order].tolist(), gain.denominator),
    }


@dataclass(frozen=True, eq=False)
class NodeNames(Sequence[str]):
    """A million names are slow to spell, so each is made when it is asked for."""

    stems: Any
    labels: Sequence[Hashable]

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, node: Any) -> Any:
        if isinstance(node, slice):
            return [self[k] for k in range(len(self))[node]]
        return f"{self.stems[node]}[{self.labels[node]}]"


@dataclass(frozen=True, eq=False)
class ArcNames(Sequence[str]):
    """arc[3,7], and arc[3,7]#2 for the next arc with the same ends. Each is made when asked for."""

    tail: Array
    head: Array
    labels: Sequence[Hashable] = range(2**31)
    stem: str = "arc"

    def __len__(self) -> int:
        return len(self.tail)

    def __getitem__(self, arc: Any) -> Any:
        if isinstance(arc, slice):
            return [self[k] for k in range(len(self))[arc]]
        return self._name(self.tail[arc], self.head[arc], self._earlier[arc])

    def __iter__(self) -> Iterator[str]:
        return map(self._name, self.tail.tolist(), self.head.tolist(), self._earlier.tolist())

    def _name(self, tail: int, head: int, earlier: int) -> str:
        name = f"{self.stem}[{self.labels[tail]},{self.labels[head]}]"
        return f"{name}#{earlier + 1}" if earlier else name

    @cached_property
    def _earlier(self) -> Array:
        return earlier_copies(pair_keys(self.tail, self.head))


def pair_keys(tail: Array, head: Array) -> Array:
    """One number for each pair of ends. Node numbers are far below 2**31."""
    return tail.astype(np.int64) << 31 | head


def earlier_copies(keys: Array) -> Array:
    """For each entry, how many before it are equal to it."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    earlier = np.empty_like(order)
    earlier[order] = np.arange(len(keys)) - np.searchsorted(ordered, ordered)
    return earlier


def numbered(*groups: Sequence[Hashable]) -> tuple[list[Hashable], list[Array]]:
    """The distinct labels in order of appearance, and each group as positions among them."""
    position: dict[Hashable, int] = defaultdict(count().__next__)
    # In itemgetter's tight loop, the processor fetches many labels at once. It needs two or more.
    found = [itemgetter(*g)(position) if len(g) > 1 else [position[x] for x in g] for g in groups]
    return list(position), [np.fromiter(each, np.int64, len(each)) for each in found]
