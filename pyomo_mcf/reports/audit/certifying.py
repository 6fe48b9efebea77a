"""Audit any solver: prove that given values are optimal, or say what is wrong with them.

The program is solved for its dual solution, which certifies every optimal point and not only the
one the engine found. The certificate's primal solution is the given one, snapped to exact values.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from sympy import Rational

from pyomo_mcf.readers.model import read_model
from pyomo_mcf.reports.audit.findings import AuditError, suboptimality, violation
from pyomo_mcf.reports.audit.last_digits import (
    bounds_moved_to,
    objective_at,
    with_adjustments,
    with_costs_moved,
)
from pyomo_mcf.reports.audit.snapping import exact_neighbours, on_grid
from pyomo_mcf.solving.noise.noisy_program import Inexact
from pyomo_mcf.solving.options import Options, relative_tolerance
from pyomo_mcf.solving.pipeline import Pipeline
from solver_core.exact import BadNumber, Rationals
from solver_core.run import TimeLimitReached
from verification import Certificate, LinearProgram, Vector
from verification.checker import adjusted


def certify(model: Any, tolerance: float = 1e-6, *, node_limit: int | None = None) -> Certificate:
    """A checked certificate that the values now in `model`, from any solver, are optimal.

    A value v may be snapped by `tolerance * max(1, |v|)` at most; the snapped values are the
    certificate's `primal`. Raises AuditError if they are infeasible or can be improved, unless
    only by noise in float data, which `adjustments` then lists. The model is left as it was.
    If a search ends at its limit with no better plan, the status is "feasible", with a `bound`.
    """
    reading = read_model(model)
    values = [variable.value for variable in reading.variables]
    return audit(reading.program, values, tolerance, inexact=reading.inexact, node_limit=node_limit)


def audit(
    program: LinearProgram,
    values: Sequence[Any],
    tolerance: float = 1e-6,
    *,
    inexact: Inexact | None = None,
    node_limit: int | None = None,
) -> Certificate:
    """As `certify`, for one value a variable of `program`."""
    reach = Fraction(repr(relative_tolerance(tolerance)))
    given, options = _exact(program, values), Options(node_limit=node_limit)
    try:
        return _audit(program, given, reach, inexact, options)
    except AuditError as fault:
        if fault.violated is None or inexact is None or not reach:
            raise
        moves = bounds_moved_to(program, on_grid(program, given, reach), inexact)
        if not moves:
            raise
    proof = _audit(adjusted(program, moves), given, reach, inexact, options)
    proof = with_adjustments(replace(proof, problem=program), [*moves, *proof.adjustments])
    return Pipeline(Options()).checked(proof)


def _audit(
    program: LinearProgram,
    given: Vector,
    reach: Fraction,
    inexact: Inexact | None,
    options: Options,
) -> Certificate:
    pipeline = Pipeline(options)
    pipeline.starts.suggest(
        [Fraction(n, given.denominator) for n in given.numerators] if program.integer else []
    )
    try:
        best, message = pipeline.prove(program, inexact)
    except TimeLimitReached:  # The search would have had a plan if the values were near one.
        raise violation(Certificate(program, "infeasible"), given) from None
    if best.status == "infeasible":
        raise violation(best, given, f"\nNo values can do better. {message}")

    feasible = []
    for point in exact_neighbours(pipeline, best, given, reach):
        if _gap(best, point) == 0:
            return pipeline.checked(replace(best, primal=point))
        feasible.append(point)
    if not feasible:
        raise violation(best, given)
    if reach and inexact is not None:
        for point in feasible:
            if proof := with_costs_moved(best, point, inexact):
                return pipeline.checked(proof)
    if best.adjustments and program.integer:  # the values may be optimal with no bound loosened
        with suppress(AuditError):
            return _audit(program, given, reach, None, options)
    raise suboptimality(pipeline, best, feasible[0], _gap(best, feasible[0]))


def _gap(best: Certificate, point: Vector) -> Rational | None:
    """How much worse than the optimum a feasible point is; None if there is no optimum."""
    return None if best.objective is None else abs(objective_at(best, point) - best.objective)


def _exact(program: LinearProgram, values: Sequence[Any]) -> Vector:
    if len(values) != len(program.cost):
        raise ValueError(f"expected {len(program.cost)} values, one a variable, not {len(values)}")
    values = list(values)
    if unset := [j for j, value in enumerate(values) if value is None]:
        # Solvers skip variables that occur nowhere, and any value within the bounds will do.
        used = np.bincount(np.asarray(program.column, int), minlength=len(values))
        for j in unset:
            if used[j] or program.cost.numerators[j]:
                name = program.variable_names[j]
                raise AuditError(f"{name} has no value. Solve the model first.", violated=name)
            values[j] = _within_bounds(program, j)
    try:
        exact = Rationals.of(values, name="value")
    except BadNumber as error:
        name = program.variable_names[error.index]
        raise AuditError(
            f"The value of {name} is unusable: {error.reason}", violated=name
        ) from None
    return Vector(exact.tolist(), exact.denominator)


def _within_bounds(program: LinearProgram, variable: int) -> Any:
    lower, upper = program.lower[variable], program.upper[variable]
    if lower is not None:
        return lower if upper is not None and lower.ceiling() > upper else lower.ceiling()
    return 0 if upper is None else upper.floor()
