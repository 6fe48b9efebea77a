"""Exact rational vectors.

A vector is kept as integers over one denominator where that is short, since integers are many times
quicker than fractions. But in the solution of a general program a few entries may have thousands of
digits, and all would become as long. Such a vector is *ragged*: its numerators are themselves
fractions, in sympy's QQ.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Any

from sympy import QQ, Rational

from verification.io.long_numbers import as_rational
from verification.io.text import brief_text


@dataclass(frozen=True, eq=False, repr=False)
class Vector:
    """Entry i is `numerators[i] / denominator`; in a vector of bounds, None is "no bound"."""

    numerators: list[Any]  # of int; also None in bounds, and QQ in a ragged vector
    denominator: int = 1  # positive; the entries need not be in lowest terms

    @classmethod
    def of(cls, values: Iterable[int | Fraction | Rational | None]) -> Vector:
        values = list(values)
        common = math.lcm(*{v.denominator for v in values if v is not None})
        scaled = [None if v is None else v.numerator * (common // v.denominator) for v in values]
        return cls(scaled, common)

    def __len__(self) -> int:
        return len(self.numerators)

    def __getitem__(self, index: int) -> Rational | None:
        numerator = self.numerators[index]
        return None if numerator is None else as_rational(numerator, self.denominator)

    @property
    def is_ragged(self) -> bool:
        return QQ.dtype in types_in(self.numerators)

    def __repr__(self) -> str:
        shown = [brief_text(self[i]) for i in range(min(len(self), 8))]
        rest = f", ... {len(self):,} in all" if len(self) > len(shown) else ""
        return f"Vector([{', '.join(shown)}{rest}])"

    def over(self, denominator: int) -> Vector:
        """The same entries over `denominator`, which is a multiple of the present one."""
        factor = denominator // self.denominator
        if factor == 1:
            return self
        return Vector([None if n is None else n * factor for n in self.numerators], denominator)


def types_in(values: Iterable[Any]) -> set[type]:
    # The types come in long runs, and to skip along a run is quicker than to hash each entry's.
    return {kind for kind, _ in groupby(values, type)}
