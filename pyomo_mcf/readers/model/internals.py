"""Every private attribute of Pyomo that fastmcf uses. Look here first when a new Pyomo breaks us.

Most are slots whose public properties evaluate in floats, or take many times as long to read. Two
loops over all variables are here whole, because a call for each slot would double their time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

from pyomo.core.base.PyomoModel import ModelSolution
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr.numeric_expr import SumExpression
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import OptSolver

_PLAIN_VARIABLES = frozenset({VarData, ScalarVar})

# Reading components and expressions.

value_of, is_fixed, is_active = attrgetter("_value"), attrgetter("_fixed"), attrgetter("_active")
lower_of, upper_of, domain_of = attrgetter("_lb"), attrgetter("_ub"), attrgetter("_domain")
owner_of, index_of = attrgetter("_component"), attrgetter("_index")  # a weak reference, and a key
stored_relation = attrgetter("_expr")  # of a constraint, with a template left unexpanded
summand_count = attrgetter("_nargs")
# A sum's own list, which `args` would copy. Pyomo has renamed the slot.
summands_of = attrgetter("_args" if "_args" in SumExpression.__slots__ else "_args_")


def holds_a_value(kind: type) -> bool:
    """Is this the class of a Param or of a variable?"""
    return hasattr(kind, "_value")


def value_or_none(component: Any) -> Any:
    return getattr(component, "_value", None)


def stores_a_relation(constraint: Any) -> bool:
    """A row of a MatrixConstraint does not."""
    return hasattr(constraint, "_expr")


def stored_members(component: Any) -> Any:
    """What holds the component's members by index, which is usually a dict, or None."""
    return getattr(component, "_data", None)


def declared_in(block: Any) -> list[Any]:
    """The block's own components, in the order of declaration."""
    return [component for component, _ in block._decl_order if component is not None]


def declares(block: Any, kind: type) -> bool:
    return kind in block._ctypes


def operation_of(node: Any) -> Callable[[Sequence[Any]], Any]:
    return node._apply_operation


def still_have(variables: list[Any], *slots: list[Any]) -> bool:
    """Are the variables free, with the very same two bounds, domains, owners and indices?"""
    for v, lower, upper, domain, owner, index in zip(variables, *slots, strict=True):
        if v._fixed or v._lb is not lower or v._ub is not upper or v._domain is not domain:
            return False
        if v._component is not owner or v._index is not index:
            return False
    return True


# Handing over a solution.


def set_values(variables: list[Any], values: Iterable[Any]) -> None:
    """Give the variables their values, and leave all others stale. An interruption undoes it."""
    old_values, old_flags = [], []
    old_staleness = dict(vars(StaleFlagManager))
    try:
        StaleFlagManager.mark_all_as_stale()
        fresh = StaleFlagManager.get_flag(0)
        for variable, value in zip(variables, values, strict=True):
            old_values.append(variable._value)
            old_flags.append(variable._stale)
            if variable._fixed:  # It was fixed since the reading, so it is data by now.
                continue
            if type(variable) in _PLAIN_VARIABLES:
                variable._value = value  # This is all that `set_value` does, but for the flag.
            else:
                variable.set_value(value, skip_validation=True)
            variable._stale = fresh
        StaleFlagManager.mark_all_as_stale(delayed=True)
    except BaseException:
        for variable, value, flag in zip(variables, old_values, old_flags, strict=False):
            variable.set_value(value, skip_validation=True)
            variable._stale = flag
        vars(StaleFlagManager).update(old_staleness)
        raise


class LazySolution(ModelSolution):
    """Builds its dictionary for each component only if asked, which few scripts ever do."""

    def __init__(self, metadata: dict[str, Any], entries: Callable[[], dict[str, Any]]) -> None:
        self._metadata, self._make_entries = metadata, entries

    @cached_property
    def _entry(self) -> dict[str, Any]:
        return self._make_entries()

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        # A pickled model must load where fastmcf is not installed.
        return ModelSolution, (), self.__getstate__()


def use_labels(solution: Any) -> None:
    """Say that the keys of a solution are symbols, and not the unique IDs of components."""
    solution._cuid = False


def set_symbols(results: Any, symbols: Any) -> None:
    results._smap = symbols


def symbols_id(results: Any) -> int | None:
    return vars(results).get("_smap_id")


# The base class of solvers.

capabilities = attrgetter("_capabilities")
parse_options = OptSolver._options_string_to_dict
