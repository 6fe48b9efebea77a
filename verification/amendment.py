"""The second part of the check: from the program as stated to the program that the proof is about.

Adjustments change the problem, so they are bounded here and stated in every report. Rounding
inward changes only its description: no point that is whole where it must be is lost.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from sympy import QQ

from verification.certificate import MAX_TOLERANCE, Adjustment, Certificate
from verification.errors import InvalidCertificate, UsageError
from verification.io.text import approximate_text, brief_text
from verification.products import MAX_CLEARED_BITS, in_qq
from verification.program import LinearProgram
from verification.vector import Vector


def amended(certificate: Certificate) -> LinearProgram:
    """The certificate's problem with its adjustments applied, then its bounds rounded inward."""
    _check_adjustments(certificate)
    variables, rows = certificate.rounded_variables, certificate.rounded_rows
    program = adjusted(certificate.problem, certificate.adjustments, not (variables or rows))
    return _rounded(program, variables, rows)


def relative_change(datum: Any, value: Any) -> Any:
    """The least tolerance, in QQ, that lets a nonzero `datum` be read as `value`.

    That is the change relative to the datum. But cancellation leaves residues that are nothing
    but noise: 0.1 + 0.2 - 0.3 is 5.6e-17 and means 0. So a datum that is itself no larger than the
    tolerance may also move any part of the way to 0.
    """
    before, after = in_qq(datum), in_qq(value)
    change = abs(1 - after / before)
    return min(change, abs(before)) if 0 <= after / before <= 1 else change


def largest_move(certificate: Certificate) -> tuple[Any, str]:
    """The largest `relative_change` of an adjustment, in QQ, and that move in words."""
    program = certificate.problem

    def change(move: Adjustment) -> Any:
        return relative_change(getattr(program, move.field)[move.index], move.value)

    if (move := max(certificate.adjustments, key=change, default=None)) is None:
        return QQ.zero, ""
    datum = approximate_text(getattr(program, move.field)[move.index])
    label = program.datum_label(move.field, move.index)
    return change(move), f"{label} is moved from {datum} to {approximate_text(move.value)}"


def check_moves_within(certificate: Certificate, tolerance: Any) -> None:
    """Hold the adjustments to the limit of whoever checks. A float means its shortest decimal."""
    text = str(tolerance)
    try:  # `float` comes first because it cannot be made to spell out a huge exponent
        limit = Fraction(text if "/" in text else repr(float(text)))
    except (ValueError, ZeroDivisionError):
        limit = Fraction(-1)
    if limit < 0:
        raise UsageError(f"tolerance must be a number, 0 or more, not {tolerance!r}")
    change, move = largest_move(certificate)
    if change > in_qq(limit):
        raise InvalidCertificate(f"{move}, which is beyond the tolerance {text} of this check")


def row_step(program: LinearProgram, index: int) -> int:
    """At whole points a row is a multiple of this, over the coefficients' denominator."""
    return math.gcd(*program.row(index).values()) or program.coefficient.denominator


def adjusted(
    program: LinearProgram, adjustments: Sequence[Adjustment], may_be_ragged: bool = False
) -> LinearProgram:
    """If it may, a vector turns ragged sooner than have the moves lengthen all its entries."""
    vectors: dict[str, Any] = {}
    for field in {adjustment.field for adjustment in adjustments}:
        values = {a.index: a.value for a in adjustments if a.field == field}
        old = getattr(program, field)
        common = old.denominator
        for denominator in {value.denominator for value in values.values()}:
            common = math.lcm(common, denominator)
            if may_be_ragged and common.bit_length() * len(old) > MAX_CLEARED_BITS:
                common = old.denominator
                break
        vectors[field] = new = _copy_over(old, common)
        for index, value in values.items():
            scaled = in_qq(value) * common
            new.numerators[index] = int(scaled.numerator) if scaled.denominator == 1 else scaled
    return replace(program, **vectors) if vectors else program


def tightening(program: LinearProgram, adjustments: Sequence[Adjustment]) -> list[Adjustment]:
    """The moves that may shut out a point. Beside a split, the least of them can cost a whole unit.

    A coefficient that becomes zero, or is in a row with two bounds, has no direction to judge.
    """
    found, by_row = [], defaultdict(list)
    for move in adjustments:
        if move.field == "coefficient":
            by_row[bisect_right(program.row_start, move.index) - 1].append(move)
        elif move.field != "cost":
            change = move.value - getattr(program, move.field)[move.index]
            if (change if move.field.endswith("lower") else -change) > 0:
                found.append(move)
    for i, moves in by_row.items():
        lower, upper = program.row_lower[i], program.row_upper[i]
        if (lower is None) == (upper is None):
            continue
        side, bound = 1 if upper is None else -1, lower or upper or 0
        ratios = {move.value / program.coefficient[move.index] for move in moves}
        if len(moves) == len(program.row(i)) and len(ratios) == 1 and 0 not in ratios:
            found += moves * bool(side * bound * (1 - ratios.pop()) > 0)  # The row is rescaled.
            continue
        for move in moves:
            change = side * (move.value - program.coefficient[move.index])
            end = (program.lower if change > 0 else program.upper)[program.column[move.index]]
            if move.value and change and (end is None or change * end < 0):
                found.append(move)
    return found


def _check_adjustments(certificate: Certificate) -> None:
    program, tolerance = certificate.problem, certificate.tolerance
    limit = in_qq(tolerance)
    if limit < 0 or limit > in_qq(MAX_TOLERANCE):
        raise InvalidCertificate(
            f"the tolerance is {brief_text(tolerance)}, not between 0 and {MAX_TOLERANCE}"
        )
    seen = set()
    for adjustment in certificate.adjustments:
        field, index, value = adjustment.field, adjustment.index, adjustment.value
        datum = getattr(program, field)[index]
        if datum is None:
            fault = "there is no such bound"
        elif datum.denominator == 1:
            fault = f"it is the whole number {brief_text(datum)}, which is never moved"
        elif (field, index) in seen:
            fault = "it has been adjusted already"
        elif relative_change(datum, value) > limit:
            fault = (
                f"the move from {brief_text(datum)} to {brief_text(value)} "
                f"exceeds the tolerance {brief_text(tolerance)}"
            )
        else:
            seen.add((field, index))
            continue
        raise InvalidCertificate(f"{program.datum_label(field, index)} is adjusted, but {fault}")
    # Written as a difference of two huge entries, a coefficient could move any distance.
    start = program.row_start
    for i in sorted({bisect_right(start, k) - 1 for field, k in seen if field == "coefficient"}):
        columns = program.column[start[i] : start[i + 1]]
        if len(set(columns)) < len(columns):
            raise InvalidCertificate(
                f"{program.row_label(i)} has an adjusted coefficient, but names a variable twice"
            )
    for move in tightening(program, certificate.adjustments) if certificate.lemmas else ():
        raise InvalidCertificate(
            f"{program.datum_label(move.field, move.index)} is adjusted so as to shut points out, "
            "which a proof by cases could turn into a whole unit"
        )


def _rounded(
    program: LinearProgram, variables: Sequence[int], rows: Sequence[int]
) -> LinearProgram:
    if not variables and not rows:
        return program
    integer, rows = set(program.integer), sorted(set(rows))  # a repeat must not cost another pass
    for j in variables:
        if j not in integer:
            raise InvalidCertificate(f"{program.variable_label(j)} is rounded but is not integer")
    for i in rows:
        for j in program.row(i):
            if j not in integer:
                raise InvalidCertificate(
                    f"{program.row_label(i)} is rounded, "
                    f"but its {program.variable_label(j)} is not integer"
                )
    lower, upper = _inward(program.lower, program.upper, dict.fromkeys(variables, 1), 1)
    steps = {i: row_step(program, i) for i in rows}
    row_lower, row_upper = _inward(
        program.row_lower, program.row_upper, steps, program.coefficient.denominator
    )
    return replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _inward(
    lower: Vector, upper: Vector, steps: dict[int, int], denominator: int
) -> tuple[Vector, Vector]:
    """Round the bounds at each index inward, to multiples of steps[index] / denominator."""
    common = math.lcm(lower.denominator, upper.denominator, denominator)
    lower, upper = _copy_over(lower, common), _copy_over(upper, common)
    for index, step in steps.items():
        step *= common // denominator
        if lower.numerators[index] is not None:
            lower.numerators[index] += -lower.numerators[index] % step
        if upper.numerators[index] is not None:
            upper.numerators[index] -= upper.numerators[index] % step
    return lower, upper


def _copy_over(vector: Vector, denominator: int) -> Vector:
    return Vector(list(vector.over(denominator).numerators), denominator)
