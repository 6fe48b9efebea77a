"""From a model to its ranges: solve it, settle which optimum is meant, and range what is chosen."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.kernel.base import ICategorizedObject, ICategorizedObjectContainer

from pyomo_mcf.errors import FractionalError, needing_one_plan
from pyomo_mcf.readers.model import Reading, read_model
from pyomo_mcf.readers.model.reading import FloatOrigins
from pyomo_mcf.reports.sensitivity.table import Range, Sensitivity
from pyomo_mcf.solving.long_fractions import floats
from pyomo_mcf.solving.noise.meant import as_meant
from pyomo_mcf.solving.noise.noisy_program import NoisyProgram
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.pipeline import Pipeline, solve_program
from pyomo_mcf.solving.problem import answer_of, name, vector
from pyomo_mcf.solving.ranging import Noise, Ranging
from pyomo_mcf.wording import clipped
from solver_core.exact import Rationals, exact
from solver_core.run import collector_paused
from verification import Certificate, InvalidCertificate, LinearProgram, check
from verification.checker import MAX_TOLERANCE

# Ranges are widened unasked while their count, times the nonzeros and what any solve costs besides,
# is within this, which is a few seconds' work. A nonzero weighs more where it is in no network.
_WIDENING_WORK, _OVERHEAD, _GENERAL_WEIGHT = 150_000, 1_000, 20
_NO_RANGES = "it has no duals and no ranges: its optimum jumps as the data move"


def sensitivity(
    model: Any,
    components: Any = None,
    *,
    widest: bool | None = None,
    tolerance: float = Options.tolerance,
) -> Sensitivity:
    """How far each cost can move with the plan still optimal, and each right-hand side its dual.

    Solves `model`, and leaves it unchanged. `components` is a variable or a constraint, indexed or
    not, or its name, or a list of those; the default is all. No range is too wide. Under degeneracy
    one may be narrower than it could be, and says so, unless `widest` spends two more solves on
    it; the default does that for small models. `tolerance` is the solver's option.

    Raises ValueError if the model has no optimum.
    """
    options, reading = Options(tolerance=tolerance, branch=False), read_model(model)
    program = reading.program
    places = _places(model, reading, components)
    try:
        outcome = solve_program(program, options, inexact=reading.inexact)
    except FractionalError as refusal:
        raise needing_one_plan(refusal, _NO_RANGES) from None
    if outcome.certificate is None or outcome.status != "optimal":
        raise ValueError(f"A model with no optimum has no ranges. {outcome.message}")
    proof, notes = _as_loaded(model, reading, outcome.certificate)
    if outcome.warning:
        notes.append(outcome.warning)
    if proof.adjustments:
        notes.append("These are the ranges of the model as adjusted for float noise.")
    if widest is None:
        general = any(block["path"] != "network" for block in outcome.stats.blocks)
        work = len(program.column) * (_GENERAL_WEIGHT if general else 1) + _OVERHEAD
        widest = len(places) * work <= _WIDENING_WORK

    numbers = NoisyProgram(program, reading.inexact, options.tolerance)
    noise = Noise(numbers.movable, numbers.residues, numbers.tolerance)
    with nullcontext() if widest else collector_paused():  # Further solves would leave garbage.
        ranging = Ranging(proof, noise, partial(_solve, options, reading.inexact))
        ranges = _ranges(reading, ranging, places, widest)
    if not all(each.widest for each in ranges.values()):
        cause = "has integer variables" if program.integer else "is degenerate: try widest=True"
        notes.append(f"* This range holds, but the true one may be wider. The model {cause}.")
    return Sensitivity(ranges, notes)


def _solve(options: Options, origins: FloatOrigins, program: LinearProgram) -> Certificate:
    """Its bounds and costs are not the model's own numbers, so only its coefficients may move."""
    masks = {field: mask & (field == "coefficient") for field, mask in origins.masks.items()}
    pipeline = Pipeline(options)
    numbers = NoisyProgram(program, replace(origins, masks=masks), options.tolerance)
    return pipeline.checked(as_meant(numbers, pipeline).certificate)


def _ranges(reading: Reading, ranging: Ranging, places: list[int], widen: bool) -> dict[str, Range]:
    ranges = {}
    for place in places:
        if place >= 0:
            ranges[name(reading.program, place)] = Range.of(ranging.cost(place, widen))
        elif side := ranging.side(~place, widen):
            constant = exact(reading.row_constants[~place])
            ranges[name(reading.program, place)] = Range.of(side, constant)
    return ranges


def _places(model: Any, reading: Reading, components: Any) -> list[int]:
    """Variable j is j, and row i is ~i."""
    every = [*range(len(reading.variables)), *range(-1, ~len(reading.constraints), -1)]
    if components is None:
        return every
    known = dict(zip(map(id, reading.variables + reading.constraints), every, strict=True))

    def found(item: Any) -> list[int]:
        if isinstance(item, str):
            members = _members(model.find_component(item) if isinstance(model, BlockData) else None)
        elif isinstance(item, ComponentBase | ICategorizedObject):
            members = _members(item)
        elif isinstance(item, Iterable):
            return [place for each in item for place in found(each)]
        else:
            raise TypeError(f"sensitivity takes variables, constraints or names, not {item!r}")
        places = [known[id(each)] for each in members if id(each) in known]
        if not places:
            raise ValueError(
                f"'{clipped(getattr(item, 'name', item))}' has no range: it is inactive, "
                "fixed, unused, or no variable or constraint of this model."
            )
        return places

    return list(dict.fromkeys(found(components)))


def _members(component: Any) -> Iterable[Any]:
    if isinstance(component, ICategorizedObjectContainer):
        return component.components()
    return component.values() if isinstance(component, IndexedComponent) else [component]


def _as_loaded(model: Any, reading: Reading, proof: Certificate) -> tuple[Certificate, list[str]]:
    """Where optima tie, the user means the plan and the duals that the model holds."""
    suffix: Any = getattr(model, "dual", None)
    notes = []
    held = {"primal": [variable.value for variable in reading.variables]}
    if hasattr(suffix, "import_enabled"):
        held["dual"] = [suffix.get(constraint) for constraint in reading.constraints]
    for part, values in held.items():
        with suppress(ValueError):  # Some value is missing, so the model holds no answer.
            theirs, ours = Rationals.of(values), answer_of(getattr(proof, part))
            near = (floats(each.numerators, each.denominator) for each in (theirs, ours))
            if np.allclose(next(near), next(near), rtol=1e-15, atol=0):
                continue
            change: dict[str, Any] = {part: vector(theirs)}
            try:
                proof = check(replace(proof, **change), tolerance=MAX_TOLERANCE).certificate
            except InvalidCertificate:
                what = "values" if part == "primal" else "duals"
                notes.append(
                    f"The model's {what} are not exactly optimal. These are of a new solve."
                )
    return proof, notes
