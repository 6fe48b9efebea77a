"""Lists of a model's numbers as exact vectors, converted in bulk."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import zip_longest
from operator import mul
from typing import Any

import numpy as np

from pyomo_mcf.readers.model.notes import NOTES
from pyomo_mcf.readers.model.scalars import FROM_FLOATS, Data, Noisy, Number
from solver_core.exact import BadNumber, Rationals
from verification import Vector

Describe = Callable[[int], str]  # names entry k, to begin the sentence of an error

_INTEGERS = frozenset({int, type(None)})
_FRACTIONS = frozenset({Fraction, Noisy})


def exact_vector(data: Data, describe: Describe, infinity: int = 0) -> tuple[Vector, Any]:
    """The numbers over one denominator, and a mask of those that came from floats.

    With `infinity` +1 or -1, that infinity and None both mean "no bound".
    """
    numbers, kinds = data
    NOTES.get().kinds.update(kinds)
    if kinds.isdisjoint(FROM_FLOATS):
        noisy = np.zeros(len(numbers), bool)
    elif kinds <= FROM_FLOATS:
        noisy = np.ones(len(numbers), bool)
    else:
        noisy = np.fromiter(map(FROM_FLOATS.__contains__, map(type, numbers)), bool, len(numbers))
    if kinds <= _INTEGERS:
        return Vector(list(numbers)), noisy
    if kinds.isdisjoint(_FRACTIONS):
        try:
            rationals = Rationals.of(numbers, infinity=infinity)
        except BadNumber as error:
            raise ValueError(f"{describe(error.index)} {error.reason}.") from None
        return Vector(rationals.tolist(), rationals.denominator), noisy

    # Take the denominators out, so that any floats among the fractions still convert in bulk.
    above = [n.numerator if type(n) in _FRACTIONS else n for n in numbers]
    below = [n.denominator if type(n) in _FRACTIONS else 1 for n in numbers]
    vector, _ = exact_vector(Data.of(above), describe, infinity)
    common = math.lcm(*set(below))
    scale = {denominator: common // denominator for denominator in set(below)}
    numerators = [n and n * scale[d] for n, d in zip(vector.numerators, below, strict=True)]
    return Vector(numerators, vector.denominator * common), noisy


def exact_products(
    data: Data, multipliers: dict[int, list[Number]], describe: Describe
) -> tuple[Vector, Any]:
    """As `exact_vector`, with entry k multiplied by each of `multipliers[k]`."""
    vector, noisy = exact_vector(data, describe)
    if not multipliers:
        return vector, noisy
    numerators, denominator = vector.numerators, vector.denominator
    for layer in zip_longest(*multipliers.values(), fillvalue=1):
        factors = np.ones(len(numerators), object)
        factors[list(multipliers)] = np.fromiter(layer, object, len(layer))
        vector, noisy_factors = exact_vector(Data.of(factors.tolist()), describe)
        numerators = list(map(mul, numerators, vector.numerators))
        denominator *= vector.denominator
        noisy |= noisy_factors
    if (divisor := math.gcd(denominator, *numerators)) > 1:
        numerators = [numerator // divisor for numerator in numerators]
    return Vector(numerators, denominator // divisor), noisy
