"""Columns of exact decimals, on their way from a file to a Vector."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyomo_mcf.readers.input_file import InputFile
from pyomo_mcf.readers.numerals import limit_span
from solver_core.exact import narrow, sums, times
from verification import Vector

Indices = NDArray[np.int64]

INFINITE = 1 << 30  # This exponent marks an infinity, whose mantissa is 1 or -1.


@dataclass(frozen=True, eq=False)
class Decimals:
    """Entry i is mantissas[i] * 10**exponents[i]."""

    mantissas: np.ndarray  # int64, or Python ints if some are too wide
    exponents: np.ndarray

    @classmethod
    def full(cls, count: int, mantissa: int, exponent: int = 0) -> Decimals:
        return cls(np.full(count, mantissa, np.int64), np.full(count, exponent, np.int32))

    @classmethod
    def joined(cls, pieces: Iterable[Decimals]) -> Decimals:
        pieces = [cls.full(0, 0), *pieces]
        mantissas = np.concatenate([piece.mantissas for piece in pieces])
        return cls(mantissas, np.concatenate([piece.exponents for piece in pieces]))

    def __len__(self) -> int:
        return len(self.mantissas)

    def __getitem__(self, which: Any) -> Decimals:
        return Decimals(self.mantissas[which], self.exponents[which])

    @property
    def infinite(self) -> np.ndarray:
        return self.exponents == INFINITE

    def negated(self, where: Any = True) -> Decimals:
        return Decimals(np.where(where, -self.mantissas, self.mantissas), self.exponents)

    def sums(self, groups: Indices, count: int, file: InputFile) -> Decimals:
        """The sum of each group. None may hold two infinities."""
        scaled, least = self._aligned(file, "numbers")
        totals, infinite = sums(groups, scaled, count), self.infinite
        exponents = np.where(totals == 0, 0, least)
        totals[groups[infinite]], exponents[groups[infinite]] = self.mantissas[infinite], INFINITE
        return Decimals(totals, exponents)

    def vector(self, file: InputFile, what: str) -> Vector:
        """The entries over their least common denominator. An infinity becomes None."""
        scaled, least = self._aligned(file, what)
        numerators, unit = scaled.tolist(), 10**-least
        if least and (common := math.gcd(unit, *numerators)) > 1:  # 2.0 is a whole number
            numerators, unit = [n // common for n in numerators], unit // common
        for k in np.flatnonzero(self.infinite).tolist():
            numerators[k] = None
        return Vector(numerators, unit)

    def _aligned(self, file: InputFile, what: str) -> tuple[np.ndarray, int]:
        """The mantissas for one exponent, which is at most 0. An infinity counts as zero."""
        finite = ~self.infinite
        exponents = self.exponents * finite
        least, most = int(exponents.min(initial=0)), int(exponents.max(initial=0))
        limit_span(file, what, most - least, len(self))
        scale = np.zeros(most - least + 1, object)
        for shift in np.flatnonzero(np.bincount(exponents - least)).tolist():
            scale[shift] = 10**shift
        return times(narrow(self.mantissas), narrow(scale)[exponents - least] * finite), least
