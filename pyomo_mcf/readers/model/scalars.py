"""Exact arithmetic on the numbers of a model, remembering which came from floats.

A number is an int, a Fraction, a float (meaning its shortest decimal), or a `Noisy`: the exact
result of arithmetic in which a float took part. Floats stay floats for as long as they can,
because converting a whole vector of them at once is far quicker than one at a time.
Infinities and NaN follow the rules of floats, and are judged where they end up.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pyomo_mcf.readers.model.notes import NOTES
from solver_core.exact import exact

Number = int | float | Fraction


class Noisy(Fraction):
    """An exact number that carries the rounding noise of some float."""

    __slots__ = ()


FROM_FLOATS = frozenset({float, Noisy, np.float64})
CANCELLATION = 10**12  # a sum this much smaller than one of its terms is only their noise
NUMBERS = frozenset({int, float, Fraction, Noisy})
# These may go into a vector as they are, but need `as_number` before any arithmetic.
CONVERTIBLE = NUMBERS | {np.int64, np.float64}


class Data(NamedTuple):
    """A list and the types in it, which are slow enough to find that they travel with it."""

    items: list[Any]
    kinds: set[type]

    @classmethod
    def of(cls, items: list[Any]) -> Data:
        return cls(items, set(map(type, items)))


class BadData(ValueError):
    """A datum cannot be used. The text continues a sentence that names the component."""


def as_number(value: Any) -> Number:
    """Any of Python's, numpy's or sympy's numbers, as one of ours."""
    if type(value) in NUMBERS:
        return value
    if isinstance(value, float | np.floating):
        return float(value)
    if isinstance(value, int | np.integer):
        NOTES.get().kinds.add(type(value))
        return int(value)
    if isinstance(value, np.ndarray) and value.size == 1:
        return as_number(value.flat[0])
    if isinstance(value, Decimal) and not value.is_finite():
        return math.nan if value.is_nan() else float(value)
    try:
        return exact(value)
    except ValueError as error:
        raise BadData(f"holds a value that {error}") from None


def is_finite(number: Number) -> bool:
    return type(number) is not float or math.isfinite(number)


def apply(operation: Callable[..., Any], *numbers: Any) -> Number:
    """`operation` on the exact values of `numbers`. It must keep rationals rational."""
    if not all(map(is_finite, numbers)):
        return float(operation(*map(_clamped, numbers)))
    if FROM_FLOATS.isdisjoint(map(type, numbers)):
        return as_number(operation(*numbers))
    return Noisy(operation(*map(exact, numbers)))


def extreme(choose: Callable[..., Number], *numbers: Number) -> Number:
    """The `min` or the `max` of the numbers, by their exact values; NaN if any is."""
    if any(number != number for number in numbers):
        return math.nan
    return choose(numbers, key=lambda number: exact(number) if is_finite(number) else number)


def is_residue(total: Number | None, terms: list[Number]) -> bool:
    """Whether `total` is all that is left of float terms that cancel."""
    if type(total) is not Noisy:
        return False
    least = abs(_clamped(total)) * CANCELLATION
    return any(term >= least or term <= -least for term in terms)


def _clamped(number: Number) -> float:
    try:
        return float(number)
    except OverflowError:
        return 1e308 if number > 0 else -1e308


def negate(a: Number) -> Number:
    return Noisy(-a) if type(a) is Noisy else -a


def add(a: Number, b: Number) -> Number:
    if type(b) is int:
        a, b = b, a
    if type(a) is int:
        if type(b) is int:
            return a + b
        if a == 0:
            return b
    if not (is_finite(a) and is_finite(b)):
        return _clamped(a) + _clamped(b)
    (p, q), (r, s) = _ratio(a), _ratio(b)
    return _result(p * s + r * q, q * s, a, b)


def multiply(a: Number, b: Number) -> Number:
    if type(b) is int:
        a, b = b, a
    if type(a) is int:
        if type(b) is int:
            return a * b
        if a == 1:
            return b
        if a == -1:
            return negate(b)
    if not (is_finite(a) and is_finite(b)):
        return _clamped(a) * _clamped(b)
    (p, q), (r, s) = _ratio(a), _ratio(b)
    return _result(p * r, q * s, a, b)


@lru_cache(maxsize=64, typed=True)  # a model divides by the same few numbers again and again
def reciprocal(a: Number) -> Number:
    if a == 0:
        raise BadData("divides by zero")
    if not is_finite(a):
        return 1 / a
    p, q = _ratio(a)
    return _result(q, p, a, a)


def _ratio(a: Number) -> tuple[int, int]:
    return Decimal(repr(a)).as_integer_ratio() if type(a) is float else a.as_integer_ratio()


def _result(numerator: int, denominator: int, a: Number, b: Number) -> Number:
    if type(a) in FROM_FLOATS or type(b) in FROM_FLOATS:
        return Noisy(numerator, denominator)
    return Fraction(numerator, denominator) if numerator % denominator else numerator // denominator
