"""Is a certificate a valid proof about this very model?"""

from __future__ import annotations

import os
from bisect import bisect_right
from collections import defaultdict
from fractions import Fraction
from typing import Any, NoReturn

import verification
from pyomo_mcf.readers.model import Reading, read_model
from pyomo_mcf.reports.audit.last_digits import LAST_DIGITS
from pyomo_mcf.solving.noise.noisy_program import NoisyProgram
from pyomo_mcf.solving.noise.proofs import Terms
from solver_core.exact import exact, noise
from verification import Adjustment, Certificate
from verification.checker import matching, relative_change

_NO_RESIDUE = "it is a small quantity, and no residue of cancellation"


def check(
    model: Any, certificate: Certificate | str | os.PathLike[str], *, tolerance: float | None = None
) -> verification.Report:
    """Check `certificate`, or the file at that path, against `model` as it is now.

    Raises `verification.InvalidCertificate`, naming the first difference from the model, the first
    condition of the proof that fails, or an adjustment that fastmcf itself would not make or that
    goes beyond `tolerance`. Without a `tolerance`, one beyond 1e-9 draws a warning.
    """
    if isinstance(certificate, str | os.PathLike):
        certificate = verification.load(certificate)
    if not isinstance(certificate, Certificate):
        raise TypeError(f"Expected a Certificate or a path, not {type(certificate).__name__}.")
    reading = read_model(model)
    report = verification.check(certificate, problem=reading.program, tolerance=tolerance)
    if certificate.adjustments:
        _Moves(certificate, reading).check()
    return report


class _Moves:
    """A certificate's adjustments, found in the model by name and held to the solver's rules."""

    def __init__(self, certificate: Certificate, reading: Reading) -> None:
        self.certificate, self.stated = certificate, certificate.problem
        self.adjustments = certificate.adjustments
        self.floats = NoisyProgram(reading.program, reading.inexact, certificate.tolerance)
        self.variable, self.row = matching(self.stated, reading.program)
        self.value = {(move.field, move.index): move.value for move in self.adjustments}

    def check(self) -> None:
        by_row: dict[int, list[Adjustment]] = defaultdict(list)
        for move in self.adjustments:
            if move.field == "coefficient":
                by_row[bisect_right(self.stated.row_start, move.index) - 1].append(move)
            else:
                self._check_datum(move)
        single = [
            m for row, moves in by_row.items() if not self._is_rescaled(row, moves) for m in moves
        ]
        if single:
            self._check_coefficients(single)

    def _check_datum(self, move: Adjustment) -> None:
        floats, name = self.floats, move.field
        index = (self.row if name in noise.ROW_SIDES else self.variable)[move.index]
        if floats.origins(name)[index] in (noise.EXACT, noise.RESCALED):
            self._refuse(move, "exact in the model")
        sign = floats.sign if name == "cost" else 1
        datum, value = floats.written[name].entry(index), sign * Fraction(exact(move.value))
        # `certify` moves any float by its last digits, and a cost in either direction.
        slight = relative_change(datum, value) * LAST_DIGITS.denominator <= 3
        if not (slight or floats.admits(name, index, value)):
            self._refuse(move, _NO_RESIDUE)
        if name == "cost":
            if not (slight or floats.written["upper" if value > datum else "lower"].absent[index]):
                self._refuse(move, "only to deter a variable that has a bound in that direction")
        elif value != datum and (value > datum) == name.endswith("lower"):
            twin: Any = noise.TWIN[name]
            if (
                floats.written[twin].entry(index) != datum
                or self.value.get((twin, move.index)) != move.value
            ):
                self._refuse(move, "inward, which removes no infeasibility")

    def _is_rescaled(self, row: int, moves: list[Adjustment]) -> bool:
        """Whether all the row's coefficients move by one ratio, in place of a move of its bound."""
        floats, index = self.floats, self.row[row]
        sides = [name for name in noise.ROW_SIDES if floats.origins(name)[index] == noise.RESCALED]
        ratios = {move.value / self.stated.coefficient[move.index] for move in moves}
        if not sides or len(ratios) > 1 or len(moves) < len(self.stated.row(row)) or 0 in ratios:
            return False
        datum = floats.written[sides[0]].entry(index)
        value = datum / exact(ratios.pop())
        if len(sides) == 1 and value != datum and (value > datum) == (sides[0] == "row_lower"):
            self._refuse(moves[0], "so as to tighten the row, which removes no infeasibility")
        return floats.admits(sides[0], index, value)

    def _check_coefficients(self, moves: list[Adjustment]) -> None:
        floats, stated = self.floats, self.stated
        for move in moves:
            row = self.row[bisect_right(stated.row_start, move.index) - 1]
            column = self.variable[stated.column[move.index]]
            k = floats.program.column.index(column, floats.program.row_start[row])
            if not floats.movable[k]:
                self._refuse(move, "exact in the model")
            change = abs(move.value / stated.coefficient[move.index] - 1)
            if change > self.certificate.tolerance and not floats.residues[k]:
                self._refuse(move, _NO_RESIDUE)
        if not Terms(self.certificate).are_harmless(moves):
            self._refuse(moves[0], "the proof makes more than noise of the coefficients' moves")

    def _refuse(self, move: Adjustment, reason: str) -> NoReturn:
        label = self.stated.datum_label(move.field, move.index)
        raise verification.InvalidCertificate(f"{label} is adjusted, but {reason}")
