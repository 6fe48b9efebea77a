"""The tableau from which ranges are read, kept clear of float noise.

Rows that are dependent but for noise would make a basis that is all but singular, and ranges that
hold only by the last digits. So noise is never a pivot, and a rate that is noise counts as zero.
Such a rate is found by moving all the floats a little at random, since it then changes vastly.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from sympy import QQ

from pyomo_mcf.solving.general.factor import Cancelling, Sparse
from pyomo_mcf.solving.general.tableau import Equations, Line, Tableau
from pyomo_mcf.solving.problem import Matrix
from solver_core.exact import Array, widen

_NUDGE = 2**100  # The floats move by about one part in this many.
_VARIETY = 2**10  # of the random moves


class Noise(NamedTuple):
    """Masks of the coefficients that may move, and of those that stand for zero."""

    floats: Array
    residues: Array
    tolerance: Fraction

    def only(self, kept: Array) -> Noise:
        return Noise(self.floats[kept], self.residues[kept], self.tolerance)


class Rates:
    def __init__(self, matrix: Matrix, first: Array, second: Array, noise: Noise) -> None:
        """The basis takes all that it can from one mask, then from the other, and then rows."""
        self._tolerance = QQ(*noise.tolerance.as_integer_ratio())
        floats, residues = (mask & bool(noise.tolerance) for mask in noise[:2])
        cancelling = Cancelling(set(matrix.row[floats].tolist()), self._tolerance)
        self._tableau = Tableau(
            Equations(matrix.only(~residues)),
            first,
            reserves=set(np.flatnonzero(second).tolist()),
            noise=cancelling if floats.any() else None,
        )
        self.basic = self._tableau.basic
        self._nudged = None
        if cancelling.met or residues.any():
            self._tableau = Tableau(Equations(matrix), self.basic)
            self._nudged = Tableau(Equations(_nudged(matrix, floats, residues, noise)), self.basic)

    def column(self, q: int) -> Sparse:
        rates = self._tableau.column(q)
        return rates if self._nudged is None else self._real(rates, self._nudged.column(q))

    def row(self, basic: int) -> Line:
        line = self._tableau.row(basic)
        if self._nudged is None:
            return line
        return Line.of(self._real(line.sparse(), self._nudged.row(basic).sparse()))

    def _real(self, rates: Sparse, nudged: Sparse) -> Sparse:
        reach = self._tolerance * _NUDGE
        return {p: r for p, r in rates.items() if abs(r) > reach * abs(nudged.get(p, 0) - r)}


def _nudged(matrix: Matrix, floats: Array, residues: Array, noise: Noise) -> Matrix:
    """A residue moves as the terms that left it would have."""
    steps = widen(np.random.default_rng(0).integers(_VARIETY, 2 * _VARIETY, len(floats)) * floats)
    steps[residues] *= int(1 / noise.tolerance) * _VARIETY
    one = _NUDGE * _VARIETY
    return replace(
        matrix, value=widen(matrix.value) * (one + steps), denominator=matrix.denominator * one
    )
