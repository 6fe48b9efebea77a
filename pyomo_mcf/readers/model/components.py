"""The active objective and constraints of a model. Whatever else would bind it is refused."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pyomo.core.base import Block, Suffix
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.sos import ISOS

from pyomo_mcf.errors import NonlinearError
from pyomo_mcf.readers.model.internals import declared_in, stored_members
from pyomo_mcf.wording import listing
from solver_core.run import Deadline

_GDP = "Apply a transformation such as 'gdp.bigm' and use a MILP solver."
_DAE = "Discretise the model first, with 'dae.finite_difference' for example."
_SOS = "Use a MILP solver."
_ADVICE = {
    "SOSConstraint": _SOS,
    "Disjunct": _GDP,
    "Disjunction": _GDP,
    "LogicalConstraint": "Apply the 'core.logical_to_linear' transformation first.",
    "Complementarity": "Apply an 'mpec' transformation and use a solver that suits it.",
    "Arc": "Apply the 'network.expand_arcs' transformation first.",
    "DerivativeVar": _DAE,
    "Integral": _DAE,
}


def active_components(model: Any, deadline: Deadline) -> tuple[Any | None, list[Any]]:
    """The objective, if there is one, and the constraints, in the order of declaration."""
    if isinstance(model, BlockData):
        found = _from_blocks(model, deadline)
        objectives, constraints = found.pop("Objective"), found.pop("Constraint")
        for kind, members in found.items():
            _refuse(kind, members)
    elif isinstance(model, IBlock):
        _refuse("SOSConstraint", list(model.components(ctype=ISOS)))
        objectives = list(model.components(ctype=IObjective))
        constraints = list(model.components(ctype=IConstraint))
    else:
        raise TypeError(f"Expected a Pyomo model or a single block, not {type(model).__name__}.")
    if len(objectives) > 1:
        raise NonlinearError(
            f"The model has {len(objectives)} active objectives: {_listed(objectives)}. "
            "Deactivate all but one."
        )
    return (objectives[0] if objectives else None), constraints


def untransformed(model: Any) -> list[str]:
    """The active components that Pyomo's solver interfaces may skip unless they are transformed."""
    found = _from_blocks(model, Deadline(None)) if isinstance(model, BlockData) else {}
    return [
        f"the {kind} {_listed(members)}"
        for kind, members in found.items()
        if members and kind not in ("Objective", "Constraint", "SOSConstraint")
    ]


def _from_blocks(model: Any, deadline: Deadline) -> dict[str, list[Any]]:
    """The active components that bind the model, by the name of their kind."""
    # Pyomo's own traversal costs more than reading does, on a model of many small blocks.
    if not model.is_constructed():
        raise RuntimeError(
            f"The model '{model.name}' is not constructed. Solve its create_instance() instead."
        )
    found: dict[str, dict[int, Any]] = {"Objective": {}, "Constraint": {}}
    blocks, seen = [model], {id(model)}
    for block in blocks:
        deadline.check()
        for component in declared_in(block):
            if not component.active:
                continue
            kind = component.ctype
            if kind is Block:
                children = [b for b in _active_members(component) if id(b) not in seen]
                seen.update(map(id, children))
                blocks += children
            elif kind.__name__ in _ADVICE or (
                isinstance(component, ActiveComponent) and kind is not Suffix
            ):
                members = _active_members(component)
                by_id = found.setdefault(kind.__name__, {})  # a Reference repeats data
                by_id.update(zip(map(id, members), members, strict=True))
    return {kind: list(by_id.values()) for kind, by_id in found.items()}


def _active_members(component: Any) -> list[Any]:
    members: Iterable[Any]
    if type(stored := stored_members(component)) is dict:
        members = stored.values()
    else:
        members = component.values() if component.is_indexed() else [component]
    return [member for member in members if getattr(member, "active", True)]


def _refuse(kind: str, members: list[Any]) -> None:
    if members:
        advice = _ADVICE.get(kind, "Deactivate it, or transform it into linear constraints.")
        raise NonlinearError(f"A linear model cannot hold the {kind} {_listed(members)}. {advice}")


def _listed(components: list[Any]) -> str:
    return listing(components, lambda component: f"'{component.name}'", most=4)
