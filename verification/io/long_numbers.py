"""Exact numbers that print at any length.

Python refuses to print a whole number of over 4,300 digits, and that limit is the user's to change,
not ours. So a long number is given a subclass of its usual type, which differs only in printing.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from sympy import Integer, Rational

from verification.io.text import PLAIN_DIGITS, exact_text

_PLAIN_BITS = 3 * PLAIN_DIGITS


def as_rational(numerator: Any, denominator: int = 1) -> Rational:
    """The quotient in sympy's type. The numerator is any exact number."""
    value = Rational(int(numerator.numerator), int(numerator.denominator) * denominator)
    if _is_short(value):
        return value
    return LongInteger(value.p) if value.q == 1 else LongRational(value.p, value.q)


def as_plain(number: Any) -> int | Fraction:
    """An exact number as an int if it is whole, and else as a Fraction."""
    top, bottom = int(number.numerator), int(number.denominator)
    if _is_short(number):
        return top if bottom == 1 else Fraction(top, bottom)
    return LongInt(top) if bottom == 1 else LongFraction(top, bottom)


def _is_short(number: Any) -> bool:
    return (
        max(int(number.numerator).bit_length(), int(number.denominator).bit_length()) < _PLAIN_BITS
    )


class _InFull:
    __slots__ = ()

    def __str__(self, *_: Any) -> str:
        return exact_text(self)

    __repr__ = _sympystr = __str__

    def __format__(self, spec: str) -> str:
        return super().__format__(spec) if spec else str(self)


class LongRational(_InFull, Rational):
    __slots__ = ()


class LongInteger(_InFull, Integer):
    __slots__ = ()


class LongFraction(_InFull, Fraction):
    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        """Python 3.10 pickles a Fraction as its text."""
        return LongFraction, (self.numerator, self.denominator)


class LongInt(_InFull, int):
    __slots__ = ()
