"""A claim about a linear program, with its proof.

The proof is about `problem` after two steps, in this order: the `adjustments` are applied, and
the bounds of `rounded_variables` and `rounded_rows` are rounded inward.

optimal     `primal` is feasible and `dual` bounds the objective by the same value. In either
            sense, dual[i] is the objective's derivative by row i's active bound, and the
            reduced costs are cost - A' dual.
infeasible  With y = `farkas`, the least y . r over row_lower <= r <= row_upper exceeds the
            greatest (A' y) . x over lower <= x <= upper. Or some pair of bounds is crossed,
            and then y may be zero.
unbounded   `primal` is feasible, stays so along `ray`, and the objective improves along it.
feasible    `primal` is feasible, and `lemmas` show that no feasible point is better than `bound`.

With integer variables, `lemmas` may also take the place of `dual` or of `farkas`.
No move may cause a failure: its proof must also hold for `problem` with no adjustment.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Literal

from sympy import Rational, S

from verification.io.text import brief_text, counted
from verification.lemma import Lemma
from verification.program import Field, LinearProgram
from verification.saving import save
from verification.vector import Vector

Status = Literal["optimal", "infeasible", "unbounded", "feasible"]

# Admits single-precision data many times over, yet no change that shows in three digits.
MAX_TOLERANCE = Rational(1, 1000)
USUAL_TOLERANCE = Rational(1, 10**9)  # the solver's default; the checker warns of a larger move


@dataclass(frozen=True)
class Adjustment:
    """Entry `index` of the problem's vector `field` is read as `value`, to absorb float noise."""

    field: Field
    index: int
    value: Rational


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    problem: LinearProgram
    status: Status
    objective: Rational | None = None
    primal: Vector | None = None
    dual: Vector | None = None
    farkas: Vector | None = None
    ray: Vector | None = None
    # Integer variables, whose bounds round to whole numbers; and rows of integer variables
    # alone, whose bounds round to multiples of the greatest common divisor of the coefficients.
    rounded_variables: tuple[int, ...] = ()
    rounded_rows: tuple[int, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()
    # Bounds each adjustment, relative to the datum it moves: see amendment.relative_change.
    tolerance: Rational = S.Zero
    bound: Rational | None = None  # Only a feasible answer states it. An optimum is its own bound.
    lemmas: tuple[Lemma, ...] = ()

    def __post_init__(self) -> None:
        if self.status != "feasible":
            object.__setattr__(self, "bound", self.objective)

    def __repr__(self) -> str:
        objective = "" if self.objective is None else f", objective {brief_text(self.objective)}"
        if self.status == "feasible":
            objective += f", bound {brief_text(self.bound)}"
        adjusted = f", {counted(len(self.adjustments), 'adjustment')}" if self.adjustments else ""
        return f"<Certificate: {self.status}{objective}; {self.problem.size()}{adjusted}>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, gzipped if `path` ends in .gz. The file appears whole or not at all."""
        save(self.problem, vars(self), path)
