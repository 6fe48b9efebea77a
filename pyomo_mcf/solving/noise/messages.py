"""What the user is told of float noise: the moves made, or a tolerance that would make them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from pyomo_mcf.solving.noise.noisy_program import NoisyProgram
from pyomo_mcf.wording import clipped, distinct, listing, number
from solver_core.run import TimeLimitReached
from verification import Adjustment, Certificate, LinearProgram
from verification.io import counted

_HINGES = (
    "fastmcf's answer ({}) is exact, but it hinges on the last digits of float coefficients, so "
    "other solvers may find quite another. Some rows or variables are redundant but for rounding: "
    "remove one of them, or give those coefficients as Fractions."
)
_SUGGESTIONS = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4)  # a wider miss is the model's own


def tolerance_hint(
    noise_at: Callable[[float], NoisyProgram],
    used: float,
    written: Certificate,
    failure: Certificate,
) -> str:
    """A line that names a tolerance which was tried and removes a narrow failure; else nothing."""
    wider = [tolerance for tolerance in _SUGGESTIONS if tolerance > used]
    if not wider or noise_at(wider[-1]).is_real(failure):
        return ""
    with suppress(TimeLimitReached):  # the failure is proven already
        for tolerance, noise in zip(wider, map(noise_at, wider), strict=True):
            if noise.is_real(failure):
                continue
            answer = noise.settle(written)
            if answer.status == failure.status:
                failure = answer
            elif answer.status != "infeasible":
                return (
                    "\nThe miss is narrow and may be rounding in float data: "
                    f"tolerance={tolerance:g} would admit it."
                )
    return ""


def noise_warning(certificate: Certificate, hinges: bool) -> str | None:
    lines = [_HINGES.format(certificate.status)] if hinges else []
    return (
        "\n".join(lines + ([moves_warning(certificate)] if certificate.adjustments else [])) or None
    )


def moves_warning(certificate: Certificate) -> str:
    program = certificate.problem
    # The two sides of an equality are one datum to the user.
    moves = list(
        {(_owner(each), each.index, each.value): each for each in certificate.adjustments}.values()
    )
    return (
        f"fastmcf moved {counted(len(moves), 'float value')} within "
        f"tolerance={number(certificate.tolerance)}, as their rounding noise alone would have "
        f"changed the answer: {listing(moves, lambda each: _describe(program, each), most=3)}. "
        "certificate.adjustments lists every change; tolerance=0 forbids them."
    )


def _owner(adjustment: Adjustment) -> str:
    return {"lower": "bound", "upper": "bound", "row_lower": "row", "row_upper": "row"}.get(
        adjustment.field, adjustment.field
    )


def _describe(program: LinearProgram, adjustment: Adjustment) -> str:
    old, new = distinct(getattr(program, adjustment.field)[adjustment.index], adjustment.value)
    if adjustment.field == "coefficient":
        return f"{program.datum_label(adjustment.field, adjustment.index)} from {old} to {new}"
    names = program.row_names if _owner(adjustment) == "row" else program.variable_names
    what = "cost" if adjustment.field == "cost" else "bound"
    return f"the {what} of {clipped(names[adjustment.index])} from {old} to {new}"
