"""The walk over linear expressions: the loop that every term of a model passes through."""

from __future__ import annotations

from copy import copy
from functools import reduce
from typing import Any

from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr.numeric_expr import (
    DivisionExpression,
    Expr_ifExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
)

from pyomo_mcf.readers.model.constants import (
    PARAMS,
    Nonlinear,
    as_pyomo_sees,
    branch,
    constant_factors,
    constant_value,
    contents,
    inverse,
    is_potentially_variable,
    is_pyomo,
)
from pyomo_mcf.readers.model.internals import is_fixed, value_of
from pyomo_mcf.readers.model.notes import NOTES
from pyomo_mcf.readers.model.scalars import CONVERTIBLE, Number, add, multiply, negate
from solver_core.run import Deadline

TERMS_BETWEEN_CHECKS = 20_000

Weighted = tuple[Any, Number]  # an expression, and the factor that it is multiplied by


class Terms:
    """The terms of expressions, one after another. A variable may come more than once.

    The coefficient of term k is `coefficients[k]` times any `multipliers[k]`. Exact products are
    slow one at a time, so they wait until whole vectors can be multiplied. A Param that is a whole
    coefficient is kept in place of its value, so that a new value needs no new walk.
    """

    def __init__(self, deadline: Deadline) -> None:
        self.variables: list[Any] = []
        self.coefficients: list[Any] = []
        self.multipliers: dict[int, list[Number]] = {}
        self.constants: list[Number] = []  # what the last `collect` added up, zeros aside
        # For watch.py: the sums that were walked, and whether any term was a constant.
        self.sums: list[Any] = []
        self.has_constants = False
        self._deadline = deadline

    def collect(self, pending: list[Weighted]) -> Number:
        """Append the terms of a weighted sum of expressions, and return its constant."""
        add_variable, add_coefficient = self.variables.append, self.coefficients.append
        constants = self.constants = []
        for node, factor in pending:  # a queue: it grows as the walk descends
            kind = type(node)
            if kind is LinearExpression or kind is SumExpression:
                self.sums.append(node)
                node = node.args
            elif kind is not list:
                node = (node,)
            if len(node) > TERMS_BETWEEN_CHECKS:
                starts = range(0, len(node), TERMS_BETWEEN_CHECKS)
                pending.extend((node[k : k + TERMS_BETWEEN_CHECKS], factor) for k in starts)
                continue
            self._deadline.check()
            unscaled = type(factor) is int and factor == 1
            for term in node:
                kind = type(term)
                if kind is VarData or kind is ScalarVar:
                    if not is_fixed(term):
                        add_variable(term)
                        add_coefficient(factor)
                        continue
                elif kind is MonomialTermExpression:
                    weight, variable = term.args
                    if not is_fixed(variable):
                        number = value_of(weight) if type(weight) in PARAMS else weight
                        if unscaled and type(number) in CONVERTIBLE:
                            add_coefficient(weight)
                        else:
                            add_coefficient(self._first_factor(weight, factor))
                        add_variable(variable)
                        continue
                elif kind is LinearExpression or kind is SumExpression:
                    pending.append((term, factor))
                    continue
                elif kind is ExpressionData:
                    pending.append((contents(term), factor))
                    continue
                elif kind is NegationExpression:
                    pending.append((term.args[0], negate(factor)))
                    continue
                if constant := self._other(term, factor, pending):
                    constants.append(constant)
        return reduce(add, constants) if constants else 0

    def replaced(self, places: list[int], fresh: Terms) -> Terms:
        """These terms with the coefficients of `fresh` at some places: a copy, if any differs."""
        if not (fresh.multipliers or any(place in self.multipliers for place in places)) and all(
            self.coefficients[k] is new for k, new in zip(places, fresh.coefficients, strict=True)
        ):
            return self
        later = copy(self)
        later.coefficients, later.multipliers = list(self.coefficients), dict(self.multipliers)
        for place, coefficient in zip(places, fresh.coefficients, strict=True):
            later.coefficients[place] = coefficient
            later.multipliers.pop(place, None)
        later.multipliers.update((places[k], each) for k, each in fresh.multipliers.items())
        return later

    def _first_factor(self, weight: Any, factor: Number) -> Number:
        """One factor of the next term's coefficient. The others become its multipliers."""
        factors = constant_factors(weight)
        if type(factor) is int and abs(factor) == 1:
            first = factors.pop() if factor == 1 else negate(factors.pop())
        else:
            first = factor
        if factors:
            self.multipliers[len(self.variables)] = factors
        return first

    def _other(self, node: Any, factor: Number, pending: list[Weighted]) -> Number:
        """Deal with a term that has no fast path, and return the constant that it adds."""
        if is_potentially_variable(node):
            if node.is_variable_type() and not node.fixed:
                self.variables.append(node)
                self.coefficients.append(factor)
                return 0
            if linear := _linear_argument(node):
                pending.append((linear[0], multiply(factor, linear[1])))
                return 0
        elif not is_pyomo(node) or node.is_constant():
            self.has_constants = True
        value = constant_value(node)
        if value is not None:
            return multiply(factor, value)
        if factor != 0:
            raise Nonlinear(node)
        return 0


def _linear_argument(node: Any) -> Weighted | None:
    """The argument that `node` is a constant multiple of, with the multiple, if there is one."""
    if isinstance(node, ProductExpression):
        # Try the side that is quicker to evaluate first, or nested products take quadratic time.
        left, right = node.args
        if _is_compound(left) and not _is_compound(right):
            left, right = right, left
        if (weight := constant_value(left)) is not None:
            return right, weight
        if (weight := constant_value(right)) is not None:
            return left, weight
    elif node.is_named_expression_type():
        return contents(node), 1
    elif isinstance(node, SumExpression):
        NOTES.get().met.append(node)
        return list(node.args), 1
    elif isinstance(node, DivisionExpression):
        if (divisor := constant_value(node.args[1])) is not None:
            return node.args[0], inverse(node.args[1], divisor)
    elif isinstance(node, PowExpression):
        exponent = as_pyomo_sees(node.args[1], constant_value(node.args[1]))
        if exponent in (0, 1):
            return (node.args[0] if exponent else 1), 1
    elif isinstance(node, Expr_ifExpression):
        condition = constant_value(node.args[0])
        if condition is not None:
            return branch(node, condition), 1
    return None


def _is_compound(node: Any) -> bool:
    return is_potentially_variable(node) and node.is_expression_type()
