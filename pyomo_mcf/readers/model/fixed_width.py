"""Whether a model holds one of numpy's integers, whose product with an int may wrap round.

A second walk over the model would slow every solve. So the reader notes what it meets on its way,
and only the parts that it passed over are searched afterwards.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, filterfalse
from operator import attrgetter
from typing import Any

import numpy as np
from pyomo.core.base import Block, Constraint, Expression, Objective, Param
from pyomo.core.expr.base import ExpressionBase
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint

from pyomo_mcf.readers.model import internals
from pyomo_mcf.readers.model.notes import Notes


def holds_fixed_width(model: Any, notes: Notes) -> bool:
    """Search what `notes` does not cover, a level of the expressions at a time."""
    kinds, nodes = notes.kinds, notes.skipped + _unread_parts(model, notes)
    while not any(issubclass(kind, np.integer) for kind in kinds):
        if not nodes:
            return False
        kinds = set(map(type, nodes))
        below: list[Any] = []
        for kind in kinds:
            members: Iterable[Any] = (node for node in nodes if type(node) is kind)
            if issubclass(kind, ExpressionBase):
                below += chain.from_iterable(map(attrgetter("args"), members))
            elif internals.holds_a_value(kind):
                below += map(internals.value_or_none, members)
            elif hasattr(kind, "is_named_expression_type") and hasattr(kind, "expr"):
                unseen = {id(named): named for named in members if id(named) not in notes.named}
                notes.named.update(unseen)
                below += (named.expr for named in unseen.values())
        nodes = below
    return True


def _unread_parts(model: Any, notes: Notes) -> list[Any]:
    """The named expressions and inactive constraints. The types in Params go into `notes`."""
    if isinstance(model, IBlock):
        read = set(map(id, model.components(ctype=IConstraint)))
        unread = (part for part in model.components(active=None) if id(part) not in read)
        return [part.body if isinstance(part, IConstraint) else part for part in unread]
    parts: list[Any] = []
    blocks = [(model, True)]
    for block, active in blocks:
        for component in internals.declared_in(block):
            data = internals.stored_members(component)
            if not isinstance(data, dict):
                continue  # A Reference, for one, holds nothing of its own.
            kind, members = component.ctype, data.values()
            if kind is Param:
                if component.mutable:
                    notes.kinds.update(map(type, map(internals.value_of, members)))
                else:
                    notes.kinds.update(map(type, members))
                scalar = internals.value_or_none(component)
                notes.kinds.update([type(scalar), type(component.default())])
            elif kind is Expression or kind is Objective:
                if not notes.named.issuperset(map(id, members)):
                    parts += members
            elif kind is Constraint:
                rows = filterfalse(internals.is_active, members) if active else members
                parts += map(internals.stored_relation, filter(internals.stores_a_relation, rows))
            elif kind is Block:
                blocks += ((child, active and internals.is_active(child)) for child in members)
    return parts
