"""A certificate's plan as the numbers that Pyomo expects, and their way into the model.

dual   the objective's derivative by the row's active bound, in either sense
rc     cost - A' dual
slack  the row's bound less its body; of two bounds, the farther
"""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from pyomo.core.base import Suffix, TraversalStrategy
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import import_suffix_generator

from pyomo_mcf.plugin.log import warn
from pyomo_mcf.readers.model.internals import declares, set_values
from pyomo_mcf.readers.model.reading import Reading
from verification import Certificate, LinearProgram, Vector
from verification.checker import reduced_costs, row_activities

SUFFIXES = ("dual", "rc", "slack")
NO_DUALS = (
    "An answer that took branching has no duals or reduced costs, since no one set of prices "
    "proves it. For those of this plan, fix the integer variables and solve again."
)

_TOP_DOWN = TraversalStrategy.BreadthFirstSearch


@dataclass(frozen=True, eq=False)
class Values:
    """An int where the exact value is whole, and the nearest float elsewhere.

    A model that holds numpy's integers gets only floats, as their products with ints wrap round.
    """

    variables: list[Any]
    constraints: list[Any]
    primal: list[float]
    suffixes: dict[str, list[float]]

    @classmethod
    def of(cls, reading: Reading, certificate: Certificate, suffixes: Collection[str]) -> Values:
        program, primal, dual = reading.program, certificate.primal, certificate.dual
        if primal is None or certificate.objective is None:
            raise ValueError(f"There are no values to load: the model is {certificate.status}.")
        compute = {"slack": lambda: _slacks(program, primal)}
        if dual is not None:
            compute["dual"] = lambda: _plain_numbers(dual)
            compute["rc"] = lambda: _plain_numbers(reduced_costs(program, dual))
        finish = _floats if reading.fixed_width else list
        wanted = {name: finish(compute[name]()) for name in compute if name in suffixes}
        return cls(reading.variables, reading.constraints, finish(_plain_numbers(primal)), wanted)

    def pairs(self, suffix: str) -> Iterable[tuple[Any, float]]:
        owners = self.variables if suffix == "rc" else self.constraints
        return zip(owners, self.suffixes[suffix], strict=True)


def warn_of_no_duals(certificate: Certificate, suffixes: Collection[str]) -> None:
    if certificate.dual is None and (names := sorted({"dual", "rc"}.intersection(suffixes))):
        warn(f"fastmcf leaves {' and '.join(names)} empty. {NO_DUALS}")


def plain_number(numerator: Any, denominator: int) -> float:
    if type(numerator) is not int:
        numerator, denominator = int(numerator.numerator), int(numerator.denominator) * denominator
    whole, remainder = divmod(numerator, denominator)
    if not remainder:
        return whole
    try:
        return numerator / denominator
    except OverflowError:  # beyond the floats, where an int is nearer than infinity
        return whole


def _plain_numbers(vector: Vector) -> list[float]:
    numerators, denominator = vector.numerators, vector.denominator
    if denominator == 1 and not vector.is_ragged:
        return numerators
    return [plain_number(n, denominator) if n else 0 for n in numerators]


def _floats(numbers: list[float]) -> list[float]:
    return [float(n) if abs(n) <= sys.float_info.max else n for n in numbers]


def _slacks(program: LinearProgram, primal: Vector) -> list[float]:
    activity, lower, upper = row_activities(program, primal), program.row_lower, program.row_upper
    common = activity.denominator * lower.denominator * upper.denominator
    scales = [common // vector.denominator for vector in (activity, lower, upper)]
    slacks = []
    for body, *bounds in zip(activity.numerators, lower.numerators, upper.numerators, strict=True):
        gaps = [
            bound * scale - body * scales[0]
            for bound, scale in zip(bounds, scales[1:], strict=True)
            if bound is not None
        ]
        slacks.append(plain_number(max(gaps, key=abs, default=0), common))
    return slacks


def import_suffixes(model: Any, descend: bool = False) -> dict[str, Any]:
    """The model's own suffixes that ask a solver for values, by name.

    With `descend`, those of its blocks count too. The one nearest the top has the plain name.
    """
    if isinstance(model, IBlock):
        return {s.storage_key: s for s in import_suffix_generator(model, descend_into=False)}
    found: dict[str, Any] = {}
    if not descend and not declares(model, Suffix):  # Pyomo's search is slow to find nothing.
        return found
    for suffix in model.component_objects(
        Suffix, True, descend_into=descend, descent_order=_TOP_DOWN
    ):
        if suffix.import_enabled():
            found[suffix.name if suffix.local_name in found else suffix.local_name] = suffix
    return found


def load_suffixes(values: Values, suffixes: dict[str, Any]) -> None:
    for name, suffix in suffixes.items():
        _refill(suffix, values.pairs(name) if name in values.suffixes else ())


def load(values: Values, suffixes: dict[str, Any]) -> None:
    """Set the variables and refill `suffixes`: all of them or, if interrupted, none."""
    old_suffixes = {name: list(suffix.items()) for name, suffix in suffixes.items()}
    try:
        load_suffixes(values, suffixes)
        set_values(values.variables, values.primal)
    except BaseException:
        for name, suffix in suffixes.items():
            _refill(suffix, old_suffixes[name])
        raise


def _refill(suffix: Any, pairs: Iterable[tuple[Any, Any]]) -> None:
    suffix.clear()
    suffix.update(pairs)
