"""The objective or the constraints as terms and sides, and the same again after changes.

A row is oriented as Pyomo's `(lower, body, upper)` is, so that its dual has the sign that other
solvers give it.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from itertools import accumulate, chain
from typing import Any, NoReturn

from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr.relational_expr import EqualityExpression, InequalityExpression

from pyomo_mcf.errors import NonlinearError
from pyomo_mcf.readers.model.constants import (
    Nonlinear,
    constant_value,
    contents,
    is_potentially_variable,
)
from pyomo_mcf.readers.model.internals import stored_relation, stores_a_relation
from pyomo_mcf.readers.model.notes import NOTES
from pyomo_mcf.readers.model.scalars import NUMBERS, BadData, Data, Number, add, is_residue, negate
from pyomo_mcf.readers.model.terms import Terms, Weighted
from pyomo_mcf.readers.model.watch import Watch, identical
from solver_core.run import Deadline

_LONGEST_QUOTE = 80

# The bounds on a row's terms, the constant that was taken out of them, and whether it cancelled.
Sides = tuple[Number | None, Number | None, Number, bool]


class Rows:
    """Row i has `sides[i]`, and the terms from `start[i]` on. Once made, it never changes."""

    def __init__(
        self, owners: list[Any], read: Callable[[Any, Terms], Sides], deadline: Deadline
    ) -> None:
        self.owners, self._read, self.terms = owners, read, Terms(deadline)
        self._met = NOTES.get().met = []
        self.start, self._met_start = [0], [0]
        self.sides: list[Sides] = []
        for owner in owners:
            self.sides.append(read(owner, self.terms))
            self.start.append(len(self.terms.variables))
            self._met_start.append(len(self._met))
        NOTES.get().met = []
        self.coefficients = Data.of(self.terms.coefficients)
        self._watch: Watch | None = None

    def watch(self) -> None:
        """Record the model's state, which must still be as it was read."""
        # Rows of pyomo.kernel and of a MatrixConstraint have no relation that could be compared.
        if self._read is read_constraint and not all(map(stores_a_relation, self.owners)):
            return
        self._relations = self._present_relations()
        self._watch = Watch(self._met, self._met_start, self.terms)

    def _present_relations(self) -> list[Any]:
        return list(map(stored_relation, self.owners)) if self._read is read_constraint else []

    def again(self, owners: list[Any], deadline: Deadline) -> Rows | None:
        """The rows as they are now, or None if they may no longer have the same variables."""
        if not (
            self._watch
            and identical(owners, self.owners)
            and identical(self._present_relations(), self._relations)
            and (changes := self._watch.changes())
        ):
            return None
        later = copy(self)
        changed, later._watch = changes
        fresh = Rows([owners[i] for i in changed], self._read, deadline)
        places, met = (
            [range(start[i], start[i + 1]) for i in changed]
            for start in (self.start, self._met_start)
        )
        if not (
            _holds_at(self.terms.variables, places, fresh.terms.variables, fresh.start)
            and _holds_at(self._met, met, fresh._met, fresh._met_start)
        ):
            return None
        later.terms = self.terms.replaced(list(chain.from_iterable(places)), fresh.terms)
        if later.terms is not self.terms:
            later.coefficients = Data.of(later.terms.coefficients)
        later.sides = list(self.sides)
        for i, sides in zip(changed, fresh.sides, strict=True):
            later.sides[i] = sides
        return later


def _holds_at(whole: list[Any], spans: list[range], parts: list[Any], start: list[int]) -> bool:
    """Whether each span of `whole` is the part of `parts` that `start` marks off for it."""
    return [0, *accumulate(map(len, spans))] == start and identical(
        [whole[k] for span in spans for k in span], parts
    )


def read_objective(objective: Any, terms: Terms) -> Sides:
    try:
        return None, None, terms.collect([(contents(objective), 1)]), False
    except (BadData, Nonlinear) as error:
        _blame("Objective", objective.name, error)


def read_constraint(constraint: Any, terms: Terms) -> Sides:
    try:
        lower, body, upper = _sides(constraint)
        constant = terms.collect(body)
        shift = negate(constant)
        least = _bound(lower, shift)
        most = least if upper is lower else _bound(upper, shift)
    except (BadData, Nonlinear) as error:
        _blame("Constraint", constraint.name, error)
    cancelled = bool(terms.constants) and any(is_residue(b, terms.constants) for b in (least, most))
    return least, most, constant, cancelled


def _sides(constraint: Any) -> tuple[Any, list[Weighted], Any]:
    """As `to_bounded_expression`, but building no expression: that would round, and take time."""
    relation = None
    if isinstance(constraint, ConstraintData):
        if not stores_a_relation(constraint):
            return constraint.lower, [(constraint.body, 1)], constraint.upper
        relation = constraint.expr  # which also expands a template
    is_equality = type(relation) is EqualityExpression
    if relation is not None and (is_equality or type(relation) is InequalityExpression):
        left, right = relation.args
        if not is_potentially_variable(right):
            return right if is_equality else None, [(left, 1)], right
        if not is_potentially_variable(left):
            return left, [(right, 1)], left if is_equality else None
        return 0 if is_equality else None, [(left, 1), (right, -1)], 0
    lower, body, upper = constraint.to_bounded_expression()
    if body is None:
        raise BadData("has no expression")
    return lower, [(body, 1)], upper


def _bound(expression: Any, shift: Number) -> Number | None:
    if expression is None:
        return None
    value = expression if type(expression) in NUMBERS else constant_value(expression)
    if value is None:
        raise BadData("has a bound that depends on a variable")
    return add(shift, value)


def _blame(kind: str, name: str, error: Exception) -> NoReturn:
    if isinstance(error, BadData):
        raise ValueError(f"{kind} '{name}' {error}.") from None
    quote = str(error.args[0])
    if len(quote) > _LONGEST_QUOTE:
        quote = quote[:_LONGEST_QUOTE] + "..."
    raise NonlinearError(
        f"{kind} '{name}' has the nonlinear term {quote}. Rewrite it in linear form, or fix the "
        "variables that are meant as data.",
        constraints=[name] if kind == "Constraint" else [],
    ) from None
