"""What a successful check has proven, in words."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Rational

from verification.amendment import largest_move
from verification.certificate import USUAL_TOLERANCE, Adjustment, Certificate, Status
from verification.effects import by_effect
from verification.io.text import approximate_text, brief_text, counted, exact_text
from verification.products import in_qq

_ADJUSTMENTS_SHOWN = 20


@dataclass(frozen=True, repr=False)
class Report:
    """The result of `check`. Print it to see the claim, the size and any adjustments."""

    certificate: Certificate

    @property
    def status(self) -> Status:
        return self.certificate.status

    @property
    def objective(self) -> Rational | None:
        return self.certificate.objective

    @property
    def bound(self) -> Rational | None:
        return self.certificate.bound

    @property
    def adjustments(self) -> tuple[Adjustment, ...]:
        return self.certificate.adjustments

    @property
    def warning(self) -> str | None:
        """What to beware of, if some datum moved further than the noise of a float explains."""
        change, move = largest_move(self.certificate)
        if change <= in_qq(USUAL_TOLERANCE):
            return None
        return (
            f"the proof is about data moved by more than 1e-9: {move}. "
            "Give a tolerance to refuse such moves, or to allow them."
        )

    def __repr__(self) -> str:
        return self.text(brief=False)

    def text(self, brief: bool) -> str:
        """With `brief`, an objective that would fill the line is given only roughly."""
        certificate = self.certificate
        claim: str = self.status
        gap = self.bound if self.status == "feasible" else None
        for name, value in ("objective", self.objective), ("bound", gap):
            if value is not None:
                shown = (brief_text if brief else exact_text)(value)
                claim += f", {name} {shown}" + (
                    f" ({approximate_text(value)})" if "/" in shown else ""
                )
        if self.adjustments:
            claim += f", after {counted(len(self.adjustments), 'adjustment')} to the data"
        sense = "minimise" if certificate.problem.sense == "min" else "maximise"
        lines = [f"proven: {claim}", f"problem: {sense}; {certificate.problem.size()}"]
        if lemmas := certificate.lemmas:
            cases = counted(sum(len(lemma.tree) + 1 for lemma in lemmas) // 2, "case")
            lines.append(f"proof: {counted(len(lemmas), 'lemma')}, with {cases} in all")
        if certificate.rounded_variables or certificate.rounded_rows:
            lines.append(
                "rounded inward, by integrality: the bounds of "
                f"{counted(len(certificate.rounded_variables), 'variable')} and "
                f"{counted(len(certificate.rounded_rows), 'row')}"
            )
        return "\n".join(lines + self._adjustment_lines())

    def _adjustment_lines(self) -> list[str]:
        if not self.adjustments:
            return ["adjustments: none"]
        program = self.certificate.problem
        moves, tolerance = by_effect(self.certificate), approximate_text(self.certificate.tolerance)
        lines = [f"adjustments: {len(moves):,}, each within the tolerance {tolerance}"]
        if self.warning:
            lines[0] += " (warning: some are beyond 1e-9)"
        for move in moves[:_ADJUSTMENTS_SHOWN]:
            datum = getattr(program, move.field)[move.index]
            lines.append(
                f"  {program.datum_label(move.field, move.index)}: "
                f"{brief_text(datum)} is read as {brief_text(move.value)}, "
                f"a change of {approximate_text(move.value - datum)}"
            )
        if len(moves) > _ADJUSTMENTS_SHOWN:
            lines.append(f"  and {len(moves) - _ADJUSTMENTS_SHOWN:,} more, none of larger effect")
        return lines
