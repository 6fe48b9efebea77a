"""The check: exact, with no floats and no tolerance, and independent of how a proof was found.

One identity carries the optimal and the infeasible proof. For any y, and d = c - A' y,

    c . x  =  y . (A x)  +  d . x.

At a feasible x, A x and x each lie in a box, so the least of both terms over their boxes bounds
c . x from below. With c the cost, a feasible point that attains the bound is a minimum. With
c = 0, a positive bound is absurd, and no point is feasible. A maximum is the minimum of -cost.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import repeat
from operator import gt, is_
from typing import Any, NamedTuple, cast

from verification.amendment import (
    adjusted,
    amended,
    check_moves_within,
    relative_change,
    row_step,
    tightening,
)
from verification.certificate import MAX_TOLERANCE, Certificate, Status
from verification.comparison import check_same_problem, matching
from verification.errors import InvalidCertificate
from verification.file_format import MAX_CHECK_TERMS, MAX_MULTIPLIERS, MAX_TREE_NODES
from verification.io.text import brief_text
from verification.lemma import Leaf, Lemma, Split
from verification.products import (
    MAX_CLEARED_BITS,
    cleared,
    dot,
    in_qq,
    reduced_costs,
    row_activities,
)
from verification.program import Field, LinearProgram
from verification.report import Report
from verification.shape import check_program_shape, check_shape
from verification.tree import Facts, check_lemmas
from verification.vector import Vector

# The solver reads a proof as the checker does, and takes the means to do so from here.
__all__ = [
    "MAX_CHECK_TERMS",
    "MAX_CLEARED_BITS",
    "MAX_MULTIPLIERS",
    "MAX_TOLERANCE",
    "MAX_TREE_NODES",
    "Facts",
    "Field",
    "Leaf",
    "Lemma",
    "Split",
    "Status",
    "adjusted",
    "amended",
    "check",
    "check_feasible",
    "dot",
    "matching",
    "reduced_costs",
    "relative_change",
    "row_activities",
    "row_step",
    "tightening",
]


def check(
    certificate: Certificate, problem: LinearProgram | None = None, *, tolerance: Any = None
) -> Report:
    """Say what the certificate proves, or raise InvalidCertificate with the first fault.

    Given `problem`, also require the certificate to be about that very problem. Given `tolerance`,
    refuse an adjustment that moves a datum further; without it, warn of one beyond 1e-9.
    """
    check_shape(certificate)
    if problem is not None and problem is not certificate.problem:
        check_program_shape(problem)
        check_same_problem(certificate.problem, problem)
    program = amended(certificate)
    if tolerance is not None:
        check_moves_within(certificate, tolerance)
    primal, dual, farkas, ray = cast(
        "tuple[Vector, ...]",
        (certificate.primal, certificate.dual, certificate.farkas, certificate.ray),
    )
    if certificate.status == "unbounded":
        check_feasible(program, primal)
        _check_failure(certificate, program, _check_ray, ray)
    elif certificate.status == "infeasible" and certificate.lemmas:
        _check_failure(certificate, program, check_lemmas, certificate.lemmas, None)
    elif certificate.status == "infeasible":
        _check_failure(certificate, program, _check_infeasible, farkas)
    elif certificate.lemmas:
        _check_value(program, cleared(primal), certificate.objective)
        check_lemmas(program, certificate.lemmas, certificate.bound)
    else:
        _check_optimal(program, cleared(primal), cleared(dual), certificate.objective)
    report = Report(certificate)
    if tolerance is None and certificate.adjustments and report.warning:
        warnings.warn(report.warning, stacklevel=2)
    return report


def _check_failure(
    certificate: Certificate, program: LinearProgram, test: Callable[..., None], *proof: Any
) -> None:
    """Adjustments may take a failure away, but must not be its cause."""
    test(program, *proof)
    if certificate.adjustments:
        try:
            test(amended(replace(certificate, adjustments=())), *proof)
        except InvalidCertificate as fault:
            raise InvalidCertificate(
                f"the problem is {certificate.status} only by an adjustment: as it stands, {fault}"
            ) from None


def _check_value(program: LinearProgram, primal: Vector, claim: Any) -> None:
    check_feasible(program, primal)
    value = in_qq(program.offset) + dot(program.cost, primal)
    if value != in_qq(claim):
        raise InvalidCertificate(
            f"the objective is stated as {brief_text(claim)}, "
            f"but the primal solution gives {brief_text(value)}"
        )


def _check_optimal(program: LinearProgram, primal: Vector, dual: Vector, claim: Any) -> None:
    _check_value(program, primal, claim)
    sign, value = 1 if program.sense == "min" else -1, in_qq(claim)
    variables, rows = boxes(program)
    reduced = reduced_costs(program, dual)
    bound = in_qq(program.offset) + rows.extreme(dual, sign, "dual value")
    bound += variables.extreme(reduced, sign, "reduced cost")
    if bound != value:
        slack = rows.slackness(dual, sign, row_activities(program, primal), "dual value")
        slack = slack or variables.slackness(reduced, sign, primal, "reduced cost")
        raise InvalidCertificate(
            f"{slack}: the dual solution bounds the objective by {brief_text(bound)}, "
            f"not by {brief_text(value)}"
        )


def _check_infeasible(program: LinearProgram, farkas: Vector) -> None:
    variables, rows = boxes(program)
    if variables.crossed() is not None or rows.crossed() is not None:
        return
    reduced = reduced_costs(program, farkas, cost=Vector([0] * len(program.cost)))
    bound = rows.extreme(farkas, 1, "Farkas multiplier")
    bound += variables.extreme(reduced, 1, "Farkas weight")
    if bound <= 0:
        raise InvalidCertificate(
            f"the Farkas vector shows only that 0 >= {brief_text(bound)}, which is no contradiction"
        )


def _check_ray(program: LinearProgram, ray: Vector) -> None:
    # The ray need not be whole: a multiple of it is, and so whole points go on for ever too.
    variables, rows = boxes(program)
    variables.require_open_along(ray)
    rows.require_open_along(row_activities(program, ray))
    slope = dot(program.cost, ray)
    if (slope if program.sense == "min" else -slope) >= 0:
        raise InvalidCertificate(
            f"the objective does not improve along the ray: its slope is {brief_text(slope)}"
        )


def check_feasible(program: LinearProgram, x: Vector) -> None:
    """Raise InvalidCertificate unless `x` meets every bound, row and integrality condition."""
    variables, rows = boxes(program)
    variables.require_inside(x)
    rows.require_inside(row_activities(program, x))
    for j in program.integer:
        if x.numerators[j].numerator % (x.numerators[j].denominator * x.denominator):
            raise InvalidCertificate(
                f"{program.variable_label(j)} is integer, but its value is {brief_text(x[j])}"
            )


class Box(NamedTuple):
    """The bounds on the variables, or those on the rows."""

    lower: Vector
    upper: Vector
    label: Callable[[int], str]

    def crossed(self) -> int | None:
        """The first index whose lower bound exceeds its upper bound."""
        return _first_excess(self.lower, self.upper)

    def require_inside(self, point: Vector) -> None:
        if (i := _first_excess(self.lower, point)) is not None:
            fault = f"below its lower bound {brief_text(self.lower[i])}"
        elif (i := _first_excess(point, self.upper)) is not None:
            fault = f"above its upper bound {brief_text(self.upper[i])}"
        else:
            return
        raise InvalidCertificate(f"{self.label(i)} is {brief_text(point[i])}, {fault}")

    def require_open_along(self, ray: Vector) -> None:
        for i, step in enumerate(ray.numerators):
            if step < 0 and self.lower.numerators[i] is not None:
                raise InvalidCertificate(f"the ray takes {self.label(i)} below its lower bound")
            if step > 0 and self.upper.numerators[i] is not None:
                raise InvalidCertificate(f"the ray takes {self.label(i)} above its upper bound")

    def extreme(self, weights: Vector, sign: int, what: str) -> Any:
        """The least (sign 1) or greatest (sign -1) of weights . v over the box, if finite."""
        # Positive weights take their bound from `first`, and negative ones from `second`.
        first, second = (self.lower, self.upper) if sign > 0 else (self.upper, self.lower)
        if min(weights.numerators, default=0) >= 0:
            with suppress(TypeError):  # With an absent bound, the loop below decides.
                return dot(weights, first)
        for_positive, for_negative = first.numerators, second.numerators
        positive = negative = 0
        for i, weight in enumerate(weights.numerators):
            if not weight:
                continue
            bound = for_positive[i] if weight > 0 else for_negative[i]
            if bound is None:
                side = "lower" if sign * weight > 0 else "upper"
                raise InvalidCertificate(
                    f"{self.label(i)} has {what} {brief_text(weights[i])} but no {side} bound"
                )
            if weight > 0:
                positive += weight * bound
            else:
                negative += weight * bound
        total = in_qq(positive) / first.denominator + in_qq(negative) / second.denominator
        return total / weights.denominator

    def slackness(self, weights: Vector, sign: int, point: Vector, what: str) -> str | None:
        """Name an entry that opens a duality gap. This only words a failure."""
        for i, weight in enumerate(weights.numerators):
            side, bound = ("lower", self.lower) if sign * weight > 0 else ("upper", self.upper)
            if weight and (
                bound.numerators[i] * point.denominator != point.numerators[i] * bound.denominator
            ):
                value = brief_text(weights[i])
                return f"{self.label(i)} has {what} {value} but is not at its {side} bound"
        return None


def boxes(program: LinearProgram) -> tuple[Box, Box]:
    return (
        Box(program.lower, program.upper, program.variable_label),
        Box(program.row_lower, program.row_upper, program.row_label),
    )


def _first_excess(left: Vector, right: Vector) -> int | None:
    """The first index at which both entries exist and the left one is greater."""
    common = math.lcm(left.denominator, right.denominator)
    first, second = left.over(common).numerators, right.over(common).numerators
    try:  # The usual cases need no loop in Python: every bound exists, or none does.
        if not any(map(gt, first, second)):
            return None
    except TypeError:
        if any(all(map(is_, side, repeat(None))) for side in (first, second)):
            return None
    for i, (a, b) in enumerate(zip(first, second, strict=True)):
        if a is not None and b is not None and a > b:
            return i
    return None
