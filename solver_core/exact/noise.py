"""Float noise, for networks and linear programs alike.

A float that is not a whole number stands for any value within `tolerance` of it, relatively, and
one that is only a residue of cancellation stands for zero too. A problem is solved as written, and
that freedom is used only if it has no optimum. Every proof of failure is a weighted sum of data,
the *gap*, that is positive where a sound problem has it at most zero. If the floats cannot give
that much, the failure is real. Otherwise as few as possible give just that, and we solve again.

The problem has *columns* (variables, arcs) with bounds and costs to minimise, and *rows*
(constraints, nodes) with bounds. The weights of a proof are these:

infeasible  y on the rows and -A'y on the columns, which sum the two to zero at every point. The
            gap takes a lower bound for each positive weight, and an upper for each negative one.
unbounded   Minus the ray, on the costs. The gap is the gain for each unit along the ray.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from solver_core.exact.intervals import Bounds
from solver_core.exact.rationals import Rationals, magnitude, widen
from solver_core.exact.vectors import Array, add, assemble, joined, take, zeros

# Where a datum came from: an exact type; a float; float constants that are known to have
# cancelled; or a firm bound of a row whose float coefficients can all be rescaled in its place.
EXACT, FLOAT, CANCELLED, RESCALED = range(4)

COLUMN_SIDES, ROW_SIDES = ("lower", "upper"), ("row_lower", "row_upper")
TWIN = {one: other for pair in (COLUMN_SIDES, ROW_SIDES) for one, other in (pair, pair[::-1])}
_ONE_BY_ONE = 2  # gaps that are closed singly, before all the others are closed together
_MOST_ROUNDS = 64
_SHORT_DECIMAL = 10**9
_LONG = 2**128  # a factor in one value's denominator that would lengthen its whole vector

Vectors = dict[str, Rationals]  # "cost", and the four sides
Terms = list[tuple[str, Array, Array]]  # of a gap: a vector's name, indices in it, their weights
Answer = TypeVar("Answer", bound=Any)  # has a `status`


class Noise(ABC, Generic[Answer]):
    """The freedom of one problem's floats, and the `moves` made so far.

    A subclass knows the matrix. A *copy* is an extra column: copy j repeats column j, and copy ~i
    has -1 in row i alone. So its value adds to that of the column, or of the row. Rows come last.
    """

    def __init__(self, tolerance: Fraction) -> None:
        self.tolerance = tolerance
        self.moves: dict[tuple[str, int], Fraction] = {}
        self._known_origins: dict[str, Array] = {}

    def origins(self, name: str) -> Array:
        if name not in self._known_origins:
            self._known_origins[name] = self._origins(name)
        return self._known_origins[name]

    @property
    @abstractmethod
    def written(self) -> Vectors: ...

    @abstractmethod
    def _origins(self, name: str) -> Array:
        """Where each entry of a vector came from."""

    @abstractmethod
    def solve(self, data: Vectors, copies: Array | None = None) -> Answer | None:
        """The answer with these data, or None if it cannot be had."""

    @abstractmethod
    def point(self, answer: Answer) -> Rationals: ...

    @abstractmethod
    def weights(self, answer: Answer) -> tuple[Rationals, Rationals]:
        """Those of the columns and the rows in a failure; at an optimum, the reduced costs."""

    def with_proof(self, failure: Answer, elastic: Answer, copies: Array) -> Answer:
        """The failure, proven as that of a problem with copies is, if the subclass can do so."""
        return failure

    def absorb(self, answer: Answer) -> Answer:
        """The answer after the moves that give it an optimum. A failure that remains is real."""
        if self.tolerance and answer.status == "infeasible":
            answer = self._remove(answer)
            if answer.status == "infeasible":
                self.moves.clear()
        if self.tolerance and answer.status == "unbounded":
            before, answer = dict(self.moves), self._remove(answer)
            if answer.status == "unbounded":
                self.moves = before
        return answer

    def _remove(self, failure: Answer) -> Answer:
        answer, before, may_close_all = failure, dict(self.moves), True
        close_all = self._bounds_at_once if failure.status == "infeasible" else self._costs_at_once
        for round_ in range(_MOST_ROUNDS):
            if self._stand(gaps := self._gaps(answer)):
                return answer
            if round_ == _ONE_BY_ONE or not (gaps and all(map(self._close, gaps))):
                if not may_close_all:
                    break
                self.moves, may_close_all = dict(before), False
                elastic, copies = close_all()
                if elastic is not None and elastic.status == failure.status:
                    return self.with_proof(failure, elastic, copies)
            if (again := self.solve(self.moved())) is None:
                break
            if (answer := again).status != failure.status:
                return answer
        return failure

    def is_real(self, failure: Answer) -> bool:
        """Whether this proof stands however the floats move."""
        return self._stand(self._gaps(failure))

    def _stand(self, gaps: list[Terms]) -> bool:
        for gap in gaps:
            if sum(w @ self._end(name, i, np.where(w > 0, -1, 1)) for name, i, w in gap) > 0:
                return True
        # A proof that rounds integer bounds may have no gap in the data as they are written.
        return not any(self.origins(name).any() for name in self.written)

    def moved(self) -> Vectors:
        data = dict(self.written)
        for name in {name for name, _ in self.moves}:
            own = {index: value for (key, index), value in self.moves.items() if key == name}
            old, new = data[name], (np.array(list(own)), Rationals.of(list(own.values())))
            data[name] = replace(assemble(len(old), (slice(None), old), new), missing=old.missing)
        return data

    def move(self, name: str, index: int, value: Fraction) -> None:
        """An equality stays one: its other side moves along, unless that is exact."""
        datum = self.written[name].entry(index)
        if value.denominator > self._unit * _LONG and self._may_overshoot(name, index):
            outward = math.ceil if value > datum else math.floor
            value = Fraction(outward(value * self._unit), self._unit)
        for side in (name, TWIN.get(name, name)):
            if self.written[side].entry(index) == datum and self.origins(side)[index]:
                self.moves[side, index] = value
                if value == datum:
                    del self.moves[side, index]

    def _may_overshoot(self, name: str, index: int) -> bool:
        """An equality must be met exactly, and so must the cost of a free column."""
        lower, upper = (
            self.written[side].entry(index)
            for side in (ROW_SIDES if name in ROW_SIDES else COLUMN_SIDES)
        )
        return (lower, upper) != (None, None) if name == "cost" else lower != upper

    def admits(self, name: str, index: int, value: Fraction) -> bool:
        """Whether the datum stands for this value."""
        least, most = (self._end(name, np.array([index]), way)[0] for way in (-1, 1))
        return bool(least <= value * self._unit <= most)

    @cached_property
    def _unit(self) -> int:
        """What counts as 1 below, so that data and their room are whole numbers."""
        denominators = (vector.denominator for vector in self.written.values())
        return math.lcm(*denominators) * 2 * self.tolerance.denominator

    def _datum(self, name: str, index: Array) -> Array:
        vector = self.written[name]
        return widen(vector.numerators[index]) * (self._unit // vector.denominator)

    def _value(self, name: str, index: Array) -> Array:
        value = self._datum(name, index)
        for k in np.flatnonzero(np.isin(index, [i for key, i in self.moves if key == name])):
            value[k] = self.moves[name, index[k]] * self._unit
        return value

    def _end(self, name: str, index: Array, way: Array | int) -> Array:
        """The greatest (way 1) or least (way -1) value that each datum stands for."""
        datum, origin = self._datum(name, index), self.origins(name)[index]
        room = abs(datum) // self.tolerance.denominator * self.tolerance.numerator
        room[(origin != RESCALED) & ((origin == EXACT) | (datum % self._unit == 0))] = 0
        room[origin == RESCALED] //= 2  # the coefficients change by the inverse ratio
        small = (room > 0) & (abs(datum) <= int(self.tolerance * self._unit)) & (origin != RESCALED)
        for k in np.flatnonzero(small & (datum * way < 0)):
            size = Fraction(abs(datum[k]), self._unit)
            if origin[k] == CANCELLED or is_residue(size, self._largest[name == "cost"]):
                room[k] = abs(datum[k])
        return datum + way * room

    @cached_property
    def _largest(self) -> tuple[Fraction, Fraction]:
        """Among the bounds, and among the costs."""
        size = {
            k: Fraction(magnitude(v.numerators), v.denominator) for k, v in self.written.items()
        }
        return max(size[name] for name in TWIN), size["cost"]

    def _gaps(self, failure: Answer) -> list[Terms]:
        """That of the proof. Crossed bounds need no proof, and then each pair has a gap."""
        columns, rows = (vector.numerators for vector in self.weights(failure))
        parts = [("cost", columns, columns != 0)]
        if failure.status == "infeasible":
            parts = []
            for (lower, upper), weight in ((COLUMN_SIDES, columns), (ROW_SIDES, rows)):
                parts += [(lower, weight, weight > 0), (upper, weight, weight < 0)]
        terms = [(name, np.flatnonzero(used), widen(weight[used])) for name, weight, used in parts]
        terms = [term for term in terms if term[1].size]
        return [terms] if terms else list(self._crossed())

    def _crossed(self) -> Iterator[Terms]:
        data, one = self.moved(), np.ones(1, object)
        for lower, upper in (COLUMN_SIDES, ROW_SIDES):
            for index in np.flatnonzero(Bounds.between(data[lower], data[upper]).crossed())[
                :, None
            ]:
                yield [(lower, index, one), (upper, index, -one)]

    def _close(self, gap: Terms) -> bool:
        """Bring a gap to zero with the fewest moves, and say whether there was one to close."""
        names = np.repeat([name for name, _, _ in gap], [len(index) for _, index, _ in gap])
        columns = (
            (
                i,
                w,
                self._value(name, i),
                self._end(name, i, np.where(w > 0, -1, 1)),
                self.origins(name)[i],
            )
            for name, i, w in gap
        )
        index, weight, value, end, origin = map(np.concatenate, zip(*columns, strict=True))
        left, reach = weight @ value, weight * (value - end)
        if left <= 0:
            return False
        # Best is one datum that the move makes a short decimal: 0.30000000000000004 becomes 0.3.
        enough = np.flatnonzero(reach >= left)
        tidied = (value * weight - left)[enough] * _SHORT_DECIMAL % (
            weight[enough] * self._unit
        ) == 0
        merit = 2 * (origin[enough] != RESCALED) + tidied
        best = enough[merit == merit.max()] if enough.size else np.flatnonzero(reach > 0)
        for k in best[np.argsort(-reach[best], kind="stable")]:
            step = min(left, reach[k])
            self.move(
                str(names[k]),
                int(index[k]),
                Fraction(value[k] * weight[k] - step, weight[k] * self._unit),
            )
            if not (left := left - step):
                break
        return True

    def _rooms(self, name: str, way: int, among: Array | bool = True) -> tuple[Array, Rationals]:
        """The data that can still move that way, and the signed length of each one's way."""
        index = np.flatnonzero((self.origins(name) != EXACT) & among)
        room = self._end(name, index, way) - self._value(name, index)
        scaled = Rationals.of(room[room != 0])
        return index[room != 0], Rationals(scaled.numerators, scaled.denominator * self._unit)

    def _bounds_at_once(self) -> tuple[Answer | None, Array]:
        """Let each float bound give way through a copy, and minimise the use of the copies."""
        for gap in self._crossed():
            self._close(gap)
        data, ways = self.moved(), dict(zip(TWIN, (-1, 1, -1, 1), strict=True))
        index, rooms = zip(*(self._rooms(*each) for each in ways.items()), strict=True)
        names = np.repeat(list(ways), [len(each) for each in index])
        copies, room = np.concatenate([*index[:2], *(~rows for rows in index[2:])]), joined(*rooms)
        below = room.numerators < 0
        price = Rationals(np.where(below, -1, 1) * _preference(abs(room.numerators)))
        lower, upper = (
            replace(room, numerators=room.numerators * side) for side in (below, ~below)
        )
        elastic = self.solve(
            {
                **data,
                "cost": joined(zeros(len(data["cost"])), price),
                "lower": joined(data["lower"], lower),
                "upper": joined(data["upper"], upper),
            },
            copies,
        )
        if elastic is not None and elastic.status == "optimal":
            given = take(self.point(elastic), slice(len(data["cost"]), None))
            for k in np.flatnonzero(given.numerators):
                name, at = str(names[k]), int(max(copies[k], ~copies[k]))
                self.move(name, at, data[name].entry(at) + given.entry(k))
        return elastic, copies

    def _costs_at_once(self) -> tuple[Answer | None, Array]:
        """The dual of the above, on the directions in which the problem is open.

        A column whose cost can give way is capped, beside an endless copy at the utmost cost. Its
        reduced cost at the cap is then the least move that leaves no improving direction.
        """
        data = self.moved()
        cone = {
            name: replace(data[name], numerators=zeros(len(data[name])).numerators) for name in TWIN
        }
        is_open = {-1: data["lower"].absent, 1: data["upper"].absent}
        index, rooms = zip(
            *(self._rooms("cost", way, is_open[way]) for way in (-1, 1)), strict=True
        )
        copies, room = np.concatenate(index), joined(*rooms)
        cap, rising = _preference(abs(room.numerators)), room.numerators > 0
        for name, way, own in (("lower", -1, ~rising), ("upper", 1, rising)):
            ends, absent = (
                np.zeros(len(data[name]) + len(copies), np.int64),
                np.append(is_open[way], own),
            )
            ends[copies[own]], absent[copies[own]] = way * cap[own], False
            cone[name] = Rationals(ends, 1, absent)
        utmost = add(take(data["cost"], copies), room)
        elastic = self.solve({**cone, "cost": joined(data["cost"], utmost)}, copies)
        if elastic is not None and elastic.status == "optimal":
            reduced = take(self.weights(elastic)[0], copies)
            for k in np.flatnonzero(
                np.where(rising, reduced.numerators < 0, reduced.numerators > 0)
            ):
                self.move("cost", int(copies[k]), data["cost"].entry(copies[k]) - reduced.entry(k))
        return elastic, copies


def is_residue(size: Fraction, largest: Fraction) -> bool:
    """Does this look like what cancellation leaves, and not like a small quantity?"""
    return (
        size * 10**14 <= largest  # lost in the last digits of the other data
        or float(size).as_integer_ratio()[0] < 2**16  # only a few bits are left
        or (size * 10**15 < 1 and (size * 10**18).denominator == 1)  # or a few digits
    )


def _preference(room: Array) -> Array:
    """Nearly equal prices, least where there is most room. No ties, so few data share a move."""
    leading = room >> max(0, magnitude(room).bit_length() - 62)  # sorts fast, as int64
    rank = np.empty(len(room), np.int64)
    rank[np.argsort(-leading.astype(np.int64), kind="stable")] = np.arange(len(room))
    return 4 * len(room) + rank
