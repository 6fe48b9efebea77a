"""A dense square system, solved exactly by p-adic lifting.

Each row is scaled to whole numbers, giving M x = b. With the inverse of M modulo a prime p, one
step finds the next digit of x in base p, and divides what is left of b by p. M is held as digits in
base p too, so a step is two products in int64. Once there are enough digits, the fractions are
recovered from them (Dixon, "Exact solution of linear equations using p-adic expansions", 1982).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import islice
from typing import Any

import numpy as np
from sympy import QQ, ZZ

from solver_core.exact import Array

# Sees a number that was made, and how many entries of a solution it is a sample of. It may raise.
Watch = Callable[[Any, int], None]

PRIME = 2**26 - 5
MAX_SIZE = 2000  # So many products of two digits add up within int64.
_DIGITS_PER_ROW = 4  # If an entry has more for each row of the matrix, elimination is as quick.
_MAX_DIGITS = 2**25  # of the whole matrix, at eight bytes each


class DenseCore:
    def __init__(self, scales: Array, digits: Array, inverse: Array, watch: Watch) -> None:
        self._scales, self._digits, self._inverse, self._watch = scales, digits, inverse, watch

    @classmethod
    def of(cls, rows: list[dict[int, Any]], watch: Watch, noise: Any = 0) -> DenseCore | None:
        """None if the matrix is singular modulo the prime, or its entries are too long.

        It also counts as singular if a relative change of `noise` in its entries can make it so.
        """
        size, scales, whole = len(rows), [], []
        for row in rows:
            watch(QQ.one, 0)
            scale, numerators = cleared(row.values())
            if _bits(numerators) > 26 * min(_DIGITS_PER_ROW * size, _MAX_DIGITS // size**2):
                return None
            scales.append(scale)
            whole.append(numerators)
        places = np.repeat(np.arange(size), list(map(len, rows))), [j for row in rows for j in row]

        def square(entries: Array) -> Array:
            matrix = np.zeros((size, size), entries.dtype)
            matrix[places] = entries
            return matrix

        if noise and _condition(square(np.concatenate(list(map(_roughly, whole))))) > 1 / noise:
            return None
        values = np.concatenate(whole)
        inverse = _inverse(square((values % PRIME).astype(np.int64)), watch)
        if inverse is None:
            return None
        sign, rest, digits = np.where(values < 0, -1, 1), abs(values), []
        while rest.any():
            watch(QQ.one, 0)
            digits.append(square(sign * (rest % PRIME).astype(np.int64)))
            rest //= PRIME
        return cls(np.fromiter(scales, object), np.array(digits), inverse, watch)

    def solve(self, right: list[Any]) -> Array:
        return self._lift(self._digits, self._inverse, np.fromiter(right, object) * self._scales)

    def solve_transposed(self, right: list[Any]) -> Array:
        digits, inverse = self._digits.transpose(0, 2, 1).copy(), self._inverse.T.copy()
        return self._lift(digits, inverse, right) * self._scales

    def _lift(self, digits: Array, inverse: Array, right: Any) -> Array:
        scale, right = cleared(right)
        row_bits, right_bits = 26 * len(digits) + len(right).bit_length(), _bits(right)
        stream = self._solution_digits(digits, inverse, right)
        residues, modulus, count = np.zeros(len(right), object), ZZ(1), 0
        while True:
            more = 8 + count // 3
            residues += _from_digits(np.array(list(islice(stream, more)))) * modulus
            modulus, count = modulus * ZZ(PRIME) ** more, count + more
            numerators, denominator = _fractions(residues, modulus, self._watch)
            # M numerators = denominator b modulo the modulus. Sides shorter than that are equal.
            longest = max(row_bits + _bits(numerators), denominator.bit_length() + right_bits)
            if longest + 2 < modulus.bit_length():
                break
            # The solution is at least about this long, which may be past the limit already.
            self._watch(QQ(1, 1 << max(0, 13 * count - row_bits - right_bits)), 0)
        solution = np.empty(len(right), object)
        for k, numerator in enumerate(numerators):
            solution[k] = QQ(numerator, denominator * scale)
            self._watch(solution[k], 1)
        return solution

    def _solution_digits(self, digits: Array, inverse: Array, right: Array) -> Iterator[Array]:
        # What is left of b is `right` plus `owed`, whose rows are digits that were not carried.
        owed = np.zeros((len(digits) + 1, len(right)), np.int64)
        while True:
            self._watch(QQ.one, 0)
            owed[0] += (right % PRIME).astype(np.int64)
            right = right // PRIME
            digit = inverse @ (owed[0] % PRIME) % PRIME
            yield digit
            high, low = np.divmod(digits @ digit, PRIME)
            owed[:-1] -= low
            owed[1:] -= high
            owed[1] += owed[0] // PRIME
            owed[:-1], owed[-1] = owed[1:], 0


def cleared(values: Any) -> tuple[Any, Array]:
    """A common denominator, and the numerators over it."""
    common = reduce(ZZ.lcm, map(ZZ, {value.denominator for value in values}))
    whole = (value.numerator * (common // value.denominator) for value in values)
    return common, np.fromiter(whole, object)


def _roughly(row: Array) -> Array:
    """In floats, and scaled to a largest entry of about 1."""
    return ((row << 128) >> _bits(row)).astype(float) / 2.0**128


def _condition(matrix: Array) -> float:
    return float(np.linalg.cond(matrix / abs(matrix).max(axis=0).clip(min=2.0**-128)))


def _bits(values: Array) -> int:
    return max(value.bit_length() for value in values)


def _inverse(matrix: Array, watch: Watch) -> Array | None:
    """Modulo the prime, by Gauss-Jordan in place. Only the pivot's row and column are reduced."""
    order = np.arange(len(matrix))
    for k in range(len(matrix)):
        watch(QQ.one, 0)
        column = matrix[:, k] % PRIME
        other = k + int(column[k:].argmax())
        if not column[other]:
            return None
        for array in (matrix, column, order):
            array[[k, other]] = array[[other, k]]
        matrix[:, k], matrix[k, k] = 0, 1
        row = matrix[k] % PRIME * pow(int(column[k]), -1, PRIME) % PRIME
        matrix -= np.outer(column, row)
        matrix[k] = row
    return np.ascontiguousarray(matrix[:, np.argsort(order)] % PRIME)


def _from_digits(digits: Array) -> Array:
    """The number in each column, lowest digit first. Joining them in pairs is near-linear."""
    digits, base = digits.astype(object), ZZ(PRIME)
    while len(digits) > 1:
        low, high = digits[::2], digits[1::2]
        low[: len(high)] += high * base
        digits, base = low, base * base
    return digits[0]


def _fractions(residues: Array, modulus: Any, watch: Watch) -> tuple[Array, Any]:
    """Numerators and a denominator with these residues, which are short if any are."""
    denominator, half = ZZ(1), modulus.bit_length() // 2 - 1
    for residue in residues:
        # Euclid's algorithm, stopped half way, finds what this entry adds to the denominator.
        before, remainder, earlier, factor = modulus, residue * denominator % modulus, 0, 1
        while remainder.bit_length() > half:
            watch(QQ.one, 0)
            quotient, rest = divmod(before, remainder)
            before, remainder = remainder, rest
            earlier, factor = factor, earlier - quotient * factor
        denominator *= abs(factor)
        if denominator.bit_length() > half:
            return residues, modulus  # There are too few digits yet.
    middle = modulus // 2
    return (residues * denominator + middle) % modulus - middle, denominator
