"""Decimal numbers, read and written exactly."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from pyomo_mcf.readers.input_file import InputFile, quoted
from pyomo_mcf.wording import number
from verification import Vector
from verification.io import MAX_VECTOR_DIGITS, PLAIN_DIGITS

MAX_DIGITS = 10_000  # on either side of the point, once the exponent is written out

_DECIMAL = re.compile(rb"([-+]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:e([-+]?[0-9]+))?")


def parse_decimal(token: bytes) -> tuple[int, int]:
    """(m, e) for the number m * 10**e. Raises ValueError with a phrase that follows its name."""
    match = _DECIMAL.fullmatch(token)
    if match is None:
        raise ValueError(f"{quoted(token)} {_fault(token)}")
    sign, whole, fraction, power = match.groups(b"")
    fraction = fraction.rstrip(b"0")
    shift = 0 if not power else int(power) if len(power) <= PLAIN_DIGITS else 2 * MAX_DIGITS
    if max(len(whole) + shift, len(fraction) - shift, len(whole), len(fraction)) > MAX_DIGITS:
        raise ValueError(f"{quoted(token)} is past the limit of {MAX_DIGITS:,} digits")
    digits = sign + (whole + fraction or b"0")
    mantissa = int(digits) if len(digits) <= PLAIN_DIGITS else int(Decimal(digits.decode()))
    return mantissa, shift - len(fraction) if mantissa else 0


@lru_cache(maxsize=1 << 12)
def parse_number(text: str) -> Any:
    """An int or a Fraction, or a float for an infinity. Raises as `parse_decimal` does."""
    if len(text) < PLAIN_DIGITS and text.isascii() and text.removeprefix("-").isdigit():
        return int(text)
    token = text.lower().replace("\u221e", "inf")
    if re.fullmatch(r"[-+]?inf(inity)?", token):
        return float(token)
    try:
        mantissa, exponent = parse_decimal(token.encode())
    except ValueError as error:
        raise ValueError(str(error).replace(quoted(token), quoted(text))) from None
    return mantissa * 10**exponent if exponent >= 0 else Fraction(mantissa, 10**-exponent)


def exact_vector(file: InputFile, what: str, values: Sequence[Any]) -> Vector:
    """Numbers from `parse_number` over one denominator. An infinity becomes None."""
    values = [None if type(value) is float else value for value in values]
    top = max((value.numerator.bit_length() for value in values if value), default=0)
    bottom = max((value.denominator.bit_length() for value in values if value), default=0)
    limit_span(file, what, int((top + bottom) * math.log10(2)), len(values))
    return Vector.of(values)


def limit_span(file: InputFile, what: str, digits: int, count: int) -> None:
    """Over one denominator, every entry may become as long as the span of them all."""
    if digits * count > MAX_VECTOR_DIGITS:
        raise file.error(
            None,
            f"the {what} span {digits:,} powers of ten, which over {count:,} entries "
            f"is past the limit of {MAX_VECTOR_DIGITS:,} digits",
        )


def _fault(token: bytes) -> str:
    if b"," in token and re.fullmatch(rb"[-+0-9.,e]+", token):
        return "has a comma: write a decimal point, and no thousands separator"
    if token.lstrip(b"+-") in (b"inf", b"infinity"):
        return "is not finite (a negative capacity means no limit)"
    return "is not a number"


def decimal_text(numerator: int, denominator: int) -> str:
    """A quotient whose denominator has no prime factor but 2 and 5, written out in full."""
    whole, rest = divmod(abs(numerator), denominator)
    text = f"{'-' if numerator < 0 else ''}{Decimal(whole)}"
    if not rest:
        return text
    places = denominator.bit_length()  # at least its number of twos, and of fives
    fraction, inexact = divmod(rest * 10**places, denominator)
    if inexact:
        raise ValueError("the number has no finite decimal form")
    return f"{text}.{str(Decimal(fraction)).zfill(places).rstrip('0')}"


def is_decimal(value: Any) -> bool:
    denominator = int(value.denominator)
    return pow(10, denominator.bit_length(), denominator) == 0


def value_text(value: Any) -> str:
    """An exact number in full if it is a finite decimal, and otherwise to 17 digits."""
    if not is_decimal(value):
        return number(value, 17)
    return decimal_text(int(value.numerator), int(value.denominator))
