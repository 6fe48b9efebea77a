"""The linear program that a certificate is about.

    minimise or maximise   offset + cost . x
    subject to             row_lower <= A x <= row_upper
                           lower <= x <= upper,   x[j] whole for j in `integer`

A is stored by rows: row i has `coefficient[k]` in column `column[k]`, for k in
`range(row_start[i], row_start[i + 1])`. A row holds no zero and names a column at most once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sympy import Rational

from verification.vector import Vector


@dataclass(frozen=True, eq=False)
class LinearProgram:
    sense: Literal["min", "max"]
    offset: Rational
    cost: Vector
    lower: Vector
    upper: Vector
    integer: list[int]
    row_lower: Vector
    row_upper: Vector
    row_start: list[int]
    column: list[int]
    coefficient: Vector
    variable_names: Sequence[str]  # may be lazy: naming a million components is slow
    row_names: Sequence[str]
