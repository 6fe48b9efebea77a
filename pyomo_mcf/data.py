"""A program's bounds or costs as one flat array, and a failure as a weighted sum of them.

A *quantity* is a variable or a row's activity; variables are numbered first. With q quantities,
position k of the BOUNDS is quantity k's lower bound, and position q + k its upper bound.

Both proofs of failure say that a weighted sum of data, the *gap*, is positive where a sound model
has it at most zero:

infeasible  The weights are y on the rows and -A'y on the variables, so the weighted quantities sum
            to zero at every point. Yet with a lower bound for each positive weight, and an upper
            bound for each negative one, they sum to the gap.
unbounded   The weights are the ray, signed so that the costs sum to the gain per unit along it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from verification import Certificate, LinearProgram, Vector
from verification.certificate import Field
from verification.checker import reduced_costs, row_activities

BOUNDS: tuple[Field, ...] = ("lower", "row_lower", "upper", "row_upper")
COSTS: tuple[Field, ...] = ("cost",)


@dataclass(frozen=True, eq=False)
class Data:
    """Some of a program's vectors, end to end, as Python integers over one denominator."""

    program: LinearProgram
    fields: tuple[Field, ...]
    value: np.ndarray  # 0 where there is no bound
    present: np.ndarray
    denominator: int

    @classmethod
    def of(cls, program: LinearProgram, fields: tuple[Field, ...]) -> Data:
        return cls(program, fields, *_joined([getattr(program, field) for field in fields]))

    def over(self, denominator: int) -> Data:
        """The same data over a multiple of their denominator."""
        factor = denominator // self.denominator
        return replace(self, value=self.value * factor, denominator=denominator)

    def exact(self, position: int) -> Fraction:
        return Fraction(self.value[position], self.denominator)

    def locate(self, position: int) -> tuple[Field, int]:
        for field in self.fields:
            size = len(getattr(self.program, field))
            if position < size:
                return field, int(position)
            position -= size
        raise IndexError(position)

    def applied(self) -> LinearProgram:
        """The program with these data in place of its own."""
        numerators = np.where(self.present, self.value, np.array(None)).tolist()
        vectors, start = {}, 0
        for field in self.fields:
            stop = start + len(getattr(self.program, field))
            vectors[str(field)] = Vector(numerators[start:stop], self.denominator)
            start = stop
        return replace(self.program, **vectors)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Miss:
    """A proof of failure, as positive multiples of the weights described above."""

    position: np.ndarray
    weight: np.ndarray  # nonzero Python integers

    @classmethod
    def of(cls, certificate: Certificate, data: Data) -> Miss:
        """`data` are those that the proof is about, after adjustment and rounding."""
        if certificate.ray is not None:
            ray = integers(certificate.ray)
            (position,) = ray.nonzero()
            return cls(position, ray[position] * (1 if data.program.sense == "max" else -1))
        if certificate.farkas is not None and any(certificate.farkas.numerators):
            miss = cls.of_farkas(data.program, certificate.farkas)
            if data.present[miss.position].all() and miss.gap(data) > 0:
                return miss
        return cls._of_crossed_bounds(data)

    @classmethod
    def of_farkas(cls, program: LinearProgram, farkas: Vector) -> Miss:
        no_cost = Vector([0] * len(program.cost))
        weight = _joined([reduced_costs(program, farkas, no_cost), farkas])[0]
        (quantity,) = weight.nonzero()
        return cls(quantity + len(weight) * (weight[quantity] < 0), weight[quantity])

    @classmethod
    def _of_crossed_bounds(cls, bounds: Data) -> Miss:
        lower, upper = bounds.value.reshape(2, -1)
        (crossed,) = np.nonzero(bounds.present.reshape(2, -1).all(axis=0) & (lower > upper))
        # The widest crossing, so that one by float noise does not hide a real one.
        widest = sorted(crossed, key=lambda k: upper[k] - lower[k])[:1]
        position = [side * len(lower) + k for k in widest for side in (0, 1)]
        return cls(np.array(position, int), np.array([1, -1] * len(widest), object))

    def gap(self, data: Data) -> int:
        """In units of one weight times 1 / data.denominator."""
        return int(self.weight @ data.value[self.position])


def excesses(bounds: Data, point: Vector) -> tuple[Data, np.ndarray, np.ndarray]:
    """The bounds, the point's quantities and how far they pass each bound, over one denominator.

    The excess is negative inside a bound, and zero where there is none.
    """
    level, _, denominator = _joined([point, row_activities(bounds.program, point)])
    bounds = bounds.over(math.lcm(denominator, bounds.denominator))
    level = level * (bounds.denominator // denominator)
    lower, upper = bounds.value.reshape(2, -1)
    return bounds, level, np.concatenate([lower - level, level - upper]) * bounds.present


def integers(vector: Vector) -> np.ndarray:
    return np.array(vector.numerators, object)


def quantity_name(program: LinearProgram, quantity: int) -> str:
    row = int(quantity) - len(program.cost)
    return program.variable_names[int(quantity)] if row < 0 else program.row_names[row]


def _joined(vectors: list[Vector]) -> tuple[np.ndarray, np.ndarray, int]:
    denominator = math.lcm(*(vector.denominator for vector in vectors))
    values, presents = [], []
    for vector in vectors:
        value = integers(vector)
        present = np.not_equal(value, np.array(None))
        value[~present] = 0
        factor = denominator // vector.denominator
        values.append(value if factor == 1 else value * factor)
        presents.append(present)
    return np.concatenate(values), np.concatenate(presents), denominator
