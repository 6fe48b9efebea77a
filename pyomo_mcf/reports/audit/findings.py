"""What is wrong with audited values: a violated constraint, or an improving cycle."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

import numpy as np
from sympy import Rational

from pyomo_mcf.errors import NotANetworkError
from pyomo_mcf.reports.audit.last_digits import open_directions
from pyomo_mcf.reports.audit.snapping import ROUNDING_ERROR
from pyomo_mcf.solving.diagnosis.cycle import as_cycle, gain, steps
from pyomo_mcf.solving.long_fractions import direction
from pyomo_mcf.solving.pipeline import Pipeline
from pyomo_mcf.solving.problem import vector
from pyomo_mcf.solving.quantities import bounds_of, excesses, integers, levels, quantity_name
from pyomo_mcf.wording import clipped, distinct, number
from solver_core.exact import Rationals
from verification import Certificate, LinearProgram, Vector
from verification.checker import adjusted, amended
from verification.io import brief_text, counted


class AuditError(ValueError):
    """The audited values are not an optimal solution.

    `violated` names the constraint or variable at fault if they are infeasible. Otherwise `cycle`
    maps variables' names to changes that improve them, and `gap` is the exact distance of their
    objective from the optimum (None if the model is unbounded).
    """

    def __init__(
        self,
        message: str,
        violated: str | None = None,
        cycle: dict[str, Fraction] | None = None,
        gap: Rational | None = None,
    ):
        super().__init__(message)
        self.violated, self.cycle, self.gap = violated, cycle, gap


def violation(best: Certificate, point: Vector, postscript: str = "") -> AuditError:
    """Name the worst fault of a point that is not feasible."""
    program = adjusted(best.problem, best.adjustments)
    bounds, level = bounds_of(program), levels(program, point)
    excess, one = excesses(bounds, level)
    side, worst = divmod(int(excess.argmax()), len(level))
    off_whole = {j: abs(level.entry(j) - round(level.entry(j))) for j in program.integer}
    variable = max(off_whole, key=off_whole.__getitem__, default=None)

    if variable is not None and off_whole[variable] * one > max(0, excess[side, worst]):
        name, value = program.variable_names[variable], level.entry(variable)
        fault = (
            f"{clipped(name)} is an integer variable, but is {distinct(value, round(value))[0]}."
        )
    else:
        name = quantity_name(program, worst)
        found, bound = distinct(level.entry(worst), bounds.ends()[side].entry(worst))
        fault = f"{clipped(name)} is {found}, {('below its lower', 'above its upper')[side]} bound "
        fault += f"{bound} by {number(Fraction(excess[side, worst], one))}."
        if others := int((excess * 1000 > excess[side, worst]).sum()) - 1:
            fault += f" It is the worst of {counted(others + 1, 'violation')}."
    return AuditError(f"The values are not feasible: {fault}{postscript}", violated=name)


def suboptimality(
    pipeline: Pipeline, best: Certificate, point: Vector, gap: Rational | None
) -> AuditError:
    program = amended(best)
    cycle = as_cycle(program, _improving_direction(pipeline, best, program, point))
    verdict = "the model is unbounded"
    if gap is not None:
        verdict = f"the gap to the optimum {number(best.objective)} is {number(gap)}"
        if best.status == "feasible":
            verdict = (
                f"a plan with the objective {number(best.objective)} is better by {number(gap)}"
            )
        verdict += f" (exactly {brief_text(gap)})" if gap.denominator > 1 else ""
    return AuditError(
        f"The values are feasible but not optimal: {verdict}. Along this cycle "
        f"{gain(program, cycle)}.\n  cycle: {steps(program, cycle)}",
        cycle={program.variable_names[j]: change for j, change in cycle},
        gap=gap,
    )


def _improving_direction(
    pipeline: Pipeline, best: Certificate, program: LinearProgram, point: Vector
) -> Vector:
    """The directions open at the point form an unbounded program, whose ray is a single cycle."""
    if best.ray is not None:
        return best.ray
    bounds = bounds_of(program)
    excess, one = excesses(bounds, levels(program, point))
    size = np.maximum(
        abs(np.array([bounds.lower, bounds.upper])), np.array(bounds.denominator, object)
    )
    active = -excess * ROUNDING_ERROR.denominator <= size * (one // bounds.denominator)
    with suppress(NotANetworkError):
        cone = open_directions(program, active)
        # Where the relaxation is fractional, a cycle of its own need not lead to a whole point.
        if not best.lemmas and (ray := pipeline.solve_variant(cone, "for a cycle").ray):
            return ray
    assert best.primal is not None
    way = integers(best.primal) * point.denominator - integers(point) * best.primal.denominator
    return vector(direction(Rationals(way)))
