"""Coefficients that are themselves what cancellation left, such as 0.1 + 0.2 - 0.3 or cos(pi / 2).

Their terms cancelled before the model was written, so the evidence is indirect. A residue is next
to nothing beside both its row and its column, and it has the digits of a computation.
"""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

import numpy as np

from pyomo_mcf.solving.long_fractions import log_sizes
from pyomo_mcf.solving.problem import Matrix, rationals
from solver_core.exact import Array, Rationals, integers, noise
from verification import LinearProgram

_TINY = -40  # a logarithm to base 2, as all sizes here are
_TYPED_DIGITS = 12


def residues(program: LinearProgram, matrix: Matrix, movable: Array, cancelled: list[int]) -> Array:
    """A mask of the coefficients that stand for zero. Some are known to have `cancelled`."""
    found, values = np.zeros(len(movable), bool), Rationals(matrix.value, matrix.denominator)
    found[movable] = abs(values.numerators[movable]) <= integers([values.denominator >> -_TINY])
    if not found.any():
        return found
    size = log_sizes(values)
    sides = np.maximum(*(log_sizes(rationals(s)) for s in (program.row_lower, program.row_upper)))
    scale = np.minimum(
        _scale(matrix.row, size, sides),
        _scale(matrix.column, size, log_sizes(rationals(program.cost))),
    )
    found &= size <= scale + _TINY
    for k in np.setdiff1d(np.flatnonzero(found), cancelled).tolist():
        found[k] = _has_the_digits(values, k, scale[k])
    return found


def _scale(line: Array, size: Array, data: Array) -> Array:
    """For each entry, the size of the largest number in its line, but at most that of 1.

    A line of tiny entries with no bound or cost to say what its units are counts as of size 1.
    """
    largest = data.copy()
    np.maximum.at(largest, line, size)
    return np.where((largest <= _TINY) & np.isinf(data), 0, largest.clip(max=0))[line]


def _has_the_digits(values: Rationals, k: int, scale: float) -> bool:
    size = abs(values.entry(k))
    is_typed = len(Decimal(repr(float(size))).as_tuple().digits) <= _TYPED_DIGITS
    return noise.is_residue(size, Fraction(0 if is_typed else 2.0**scale))
