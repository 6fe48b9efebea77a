"""The bounds and the integrality of variables, from their own bounds and their domains."""

from __future__ import annotations

from collections.abc import Callable
from itertools import compress
from operator import attrgetter
from typing import Any, NamedTuple

from pyomo.core.kernel.variable import IVariable

from pyomo_mcf.errors import NonlinearError
from pyomo_mcf.readers.model.constants import constant_value, present_values
from pyomo_mcf.readers.model.notes import NOTES
from pyomo_mcf.readers.model.scalars import CONVERTIBLE, BadData, Data, Number, as_number, extreme
from pyomo_mcf.readers.model.variables import Variables
from solver_core.run import Deadline

_READY = CONVERTIBLE | {type(None)}


class _Domain(NamedTuple):
    lower: Number | None
    upper: Number | None
    integer: bool


def variable_bounds(variables: Variables, deadline: Deadline) -> tuple[Data, Data, list[int]]:
    """The lower bounds, the upper bounds, and the positions of the integer variables."""
    members = variables.members
    lower = _own_bounds(members, variables.lower, "lower", deadline)
    upper = _own_bounds(members, variables.upper, "upper", deadline)
    if variables.share_a_domain:
        only = _domain_of(members[0])
        integer = list(range(len(members))) if only.integer else []
        return _within(max, lower, only.lower), _within(min, upper, only.upper), integer
    keys = list(map(id, variables.domains))
    known = {key: _domain_of(v) for key, v in dict(zip(keys, members, strict=True)).items()}
    domains = list(map(known.__getitem__, keys))
    return (
        Data.of([_tighter(max, b, d.lower) for b, d in zip(lower.items, domains, strict=True)]),
        Data.of([_tighter(min, b, d.upper) for b, d in zip(upper.items, domains, strict=True)]),
        list(compress(range(len(keys)), map(attrgetter("integer"), domains))),
    )


def _own_bounds(variables: list[Any], written: Data, side: str, deadline: Deadline) -> Data:
    values = present_values(written)
    NOTES.get().kinds.update(values.kinds)
    # A Param with no value must not pass for an absent bound.
    if values.kinds <= CONVERTIBLE or written.kinds <= _READY:
        return values
    bounds = list(written.items)
    for j, bound in enumerate(bounds):
        if type(bound) not in _READY:
            deadline.check()
            try:
                bounds[j] = constant_value(bound)
                if bounds[j] is None:
                    raise BadData("depends on a variable")
            except BadData as error:
                name = variables[j].name
                raise ValueError(f"The {side} bound of variable '{name}' {error}.") from None
    return Data.of(bounds)


def _domain_of(variable: Any) -> _Domain:
    if isinstance(variable, IVariable):
        return _Domain(None, None, variable.is_integer())
    lower, upper, step = variable.domain.get_interval() or (None, None, None)
    lower, upper = (None if end is None else as_number(end) for end in (lower, upper))
    if step == 0 or (step == 1 and all(end is None or end % 1 == 0 for end in (lower, upper))):
        return _Domain(lower, upper, step == 1)
    raise NonlinearError(
        f"The domain of variable '{variable.name}', {variable.domain}, is not an interval of "
        "real or of whole numbers. Give it such a domain.",
        variables=[variable.name],
    )


def _within(choose: Callable[..., Any], bounds: Data, limit: Number | None) -> Data:
    if limit is None:
        return bounds
    if bounds.kinds == {type(None)}:
        return Data([limit] * len(bounds.items), {type(limit)})
    if choose is max and limit == 0:  # A float is on the same side of 0 as its decimal.
        return Data.of([0 if bound is None or bound <= 0 else bound for bound in bounds.items])
    return Data.of([_tighter(choose, bound, limit) for bound in bounds.items])


def _tighter(choose: Callable[..., Any], bound: Number | None, limit: Number | None) -> Any:
    if bound is None or limit is None:
        return limit if bound is None else bound
    if limit in (0, 1) or type(bound) is type(limit):
        return choose(bound, limit)  # keeps the first argument if that is NaN
    return extreme(choose, as_number(bound), limit)
