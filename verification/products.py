"""The products of a program's matrix with a vector, and of two vectors.

Whole numbers are Python's ints. They are what sympy's ZZ holds without gmpy2, and on the short
numbers of a network they are quicker than gmpy2's. Totals and ragged entries are in QQ, and
the long numerators that clearing those makes are in ZZ.
"""

from __future__ import annotations

import math
from array import array
from itertools import islice, pairwise
from operator import itemgetter, mul
from typing import Any

from sympy import QQ, ZZ

from verification.program import LinearProgram
from verification.vector import Vector

MAX_CLEARED_BITS = 2**28


def cleared(vector: Vector) -> Vector:
    """Over one denominator if that takes little memory, since sums then need no gcd."""
    if not vector.is_ragged:
        return vector
    common, denominators = ZZ.one, {ZZ(n.denominator) for n in vector.numerators}
    for denominator in sorted(denominators, reverse=True):
        if common % denominator:
            common = ZZ.lcm(common, denominator)
        if common.bit_length() * len(vector) > MAX_CLEARED_BITS:
            return vector
    factor = {denominator: common // denominator for denominator in denominators}
    numerators = [n.numerator * factor[n.denominator] for n in vector.numerators]
    return Vector(numerators, int(common) * vector.denominator)


def row_activities(program: LinearProgram, x: Vector) -> Vector:
    """A x."""
    # Given one index alone, itemgetter would not return a tuple; so it is given two more.
    gathered = itemgetter(*program.column, 0, 0)(x.numerators) if program.column else ()
    products = map(mul, program.coefficient.numerators, gathered)
    activities = [sum(islice(products, end - start)) for start, end in pairwise(program.row_start)]
    return Vector(activities, program.coefficient.denominator * x.denominator)


def reduced_costs(program: LinearProgram, dual: Vector, cost: Vector | None = None) -> Vector:
    """cost - A' dual, with the program's own cost unless another is given."""
    cost = program.cost if cost is None else cost
    scale = program.coefficient.denominator * dual.denominator
    common = math.lcm(cost.denominator, scale)
    y = dual.over(dual.denominator * (common // scale)).numerators
    costs = cost.over(common).numerators
    try:  # Machine words fit the processor's cache, and an array raises rather than overflow.
        return Vector(_less_rows(array("q", costs), program, y).tolist(), common)
    except (OverflowError, TypeError):
        return Vector(_less_rows(list(costs), program, y), common)


def _less_rows(totals: Any, program: LinearProgram, weights: list[Any]) -> Any:
    """Subtract each row, times its weight, from `totals`."""
    entries = zip(program.column, program.coefficient.numerators, strict=True)
    for weight, (start, end) in zip(weights, pairwise(program.row_start), strict=True):
        for j, coefficient in islice(entries, end - start):
            totals[j] -= coefficient * weight
    return totals


def dot(left: Vector, right: Vector) -> Any:
    total = sum(map(mul, left.numerators, right.numerators))
    return QQ.one * total / (left.denominator * right.denominator)


def in_qq(number: Any) -> Any:
    return number if type(number) is QQ.dtype else QQ(number.numerator, number.denominator)
