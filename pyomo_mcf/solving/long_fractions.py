"""Vectors whose entries have no short common denominator.

A problem's data are always integers over one denominator, and a step that would make that too long
is not taken. An answer may be *ragged*, with fractions for numerators (see verification/vector.py).
Those are in sympy's QQ, which gmpy2 makes fast.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from sympy import QQ, ZZ

from solver_core.exact import (
    Array,
    NumbersTooLong,
    Rationals,
    integers,
    is_ragged,
    lowest_terms,
    magnitude,
    rescale,
    widen,
)
from verification.checker import MAX_CLEARED_BITS

# A common denominator is short if it has so few bits or, in data, adds so few to its whole vector.
SHORT_BITS, SHORT_VECTOR_BITS = 512, 2**22
# The most that a network's data may take, where the only other course is to refuse the model.
MAX_VECTOR_BITS = 2**31
# The most that they may take otherwise. Past this, the general path is much quicker.
QUICK_VECTOR_BITS = 2**26
_HUGE = 1e300


def short_bits(size: int) -> int:
    """The longest denominator that data of this size may share."""
    return max(SHORT_BITS, SHORT_VECTOR_BITS // max(size, 1))


def quotients(numerators: Array, denominator: int) -> Array:
    """An object array of elements of QQ."""
    if is_ragged(numerators):
        return numerators * QQ(1, denominator)
    values = numerators.tolist()
    known = {n: QQ.dtype(n, denominator) for n in set(values)}
    return np.fromiter(map(known.__getitem__, values), object, len(values))


def common_denominator(denominators: Iterable[Any], max_bits: int) -> Any:
    """In ZZ, which is far quicker than int on long numbers. Raises NumbersTooLong."""
    common = ZZ(1)
    for each in sorted(set(denominators), reverse=True):
        if common % each:
            common = ZZ.lcm(common, ZZ(each))
        if common.bit_length() > max_bits:
            raise NumbersTooLong
    return common


def over_one_denominator(values: Sequence[Any] | Array, max_bits: int) -> Rationals:
    """Exact numbers of any type. Raises NumbersTooLong."""
    below = [value.denominator for value in values]
    common = common_denominator(below, max_bits)
    factor = {each: common // each for each in set(below)}
    scaled = [
        int(value.numerator * factor[each]) for value, each in zip(values, below, strict=True)
    ]
    return Rationals(integers(scaled), int(common))


def packed(values: Sequence[Any] | Array) -> Rationals:
    """An answer: over one denominator if that is short, and otherwise ragged."""
    with suppress(NumbersTooLong):
        return over_one_denominator(values, SHORT_BITS)
    entries = (int(value.numerator) if value.denominator == 1 else value for value in values)
    return Rationals(np.fromiter(entries, object, len(values)))


def cleared(answer: Rationals) -> Rationals:
    """Over one denominator if that takes little memory, since sums then need no gcd."""
    if is_ragged(answer.numerators):
        with suppress(NumbersTooLong):
            whole = over_one_denominator(answer.numerators, MAX_CLEARED_BITS // len(answer))
            return Rationals(whole.numerators, whole.denominator * answer.denominator)
    return answer


def scaled(answer: Rationals, up: Array, down: Array) -> Rationals:
    """Each entry of an answer times up / down."""
    if (
        not is_ragged(answer.numerators)
        and not (answer.denominator | magnitude(down)) >> SHORT_BITS
    ):
        with suppress(NumbersTooLong):
            return rescale(answer, up, down, SHORT_BITS)
    return packed(quotients(answer.numerators, answer.denominator) * widen(up) / widen(down))


def direction(answer: Rationals) -> Rationals:
    """A positive multiple of a ray or a Farkas vector that is not ragged."""
    if not is_ragged(answer.numerators):
        return answer
    common = math.lcm(*{int(value.denominator) for value in answer.numerators})
    return lowest_terms(integers([int(value * common) for value in answer.numerators]), 1)


def floats(numerators: Array, denominator: int = 1) -> Array:
    """Roughly the quotients, held within the range of floats."""
    with suppress(OverflowError):
        return (numerators.astype(float) / float(denominator)).clip(-_HUGE, _HUGE)
    return np.array(
        [_float(int(n.numerator), int(n.denominator) * denominator) for n in numerators.tolist()]
    )


def rough(value: Any) -> float:
    """A float as it is, and any other number as `floats` gives it."""
    return value if isinstance(value, float) else _float(value.numerator, value.denominator)


def _float(numerator: int, denominator: int) -> float:
    if numerator.bit_length() - denominator.bit_length() > math.log2(_HUGE):
        return _HUGE if numerator > 0 else -_HUGE
    return numerator / denominator


def log_sizes(values: Rationals) -> Array:
    """The logarithm to base 2 of each absolute value, which is minus infinity for zero."""
    sizes, used = np.full(len(values), -np.inf), np.flatnonzero(values.numerators)
    nonzero = abs(values.numerators[used])
    if nonzero.dtype == object:
        sizes[used] = [log_size(value) for value in nonzero]
    else:
        sizes[used] = np.log2(nonzero)
    return sizes - math.log2(values.denominator)


def log_size(value: Any) -> float:
    """Of a positive exact number."""
    return math.log2(int(value.numerator)) - math.log2(int(value.denominator))


def signs(values: Rationals) -> Array:
    return (values.numerators > 0).astype(np.int64) - (values.numerators < 0)
