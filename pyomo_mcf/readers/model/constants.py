"""The exact value of a Pyomo expression that holds no free variable.

Pyomo's own `value` computes in floats: it rounds 1 / p, and cannot multiply a Decimal by a float.
But where a last digit can make the result jump, the exact value of floats is not what the modeller
sees: with p = 1/3, 9 * p is 3 in Pyomo and 2.9999999999999997 exactly. So if a float takes part in
a rounding, a comparison, a condition, an exponent or any other function, Pyomo's own value holds.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import reduce
from typing import Any

from pyomo.core.base.param import Param, ParamData, ScalarParam
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.relational_expr import RelationalExpression

from pyomo_mcf.readers.model import scalars
from pyomo_mcf.readers.model.internals import operation_of, value_of
from pyomo_mcf.readers.model.notes import NOTES
from pyomo_mcf.readers.model.scalars import (
    CONVERTIBLE,
    FROM_FLOATS,
    NUMBERS,
    BadData,
    Data,
    Noisy,
    Number,
    apply,
    as_number,
)

# Past this many bits a power is taken in floats, as 1.0001 ** 10**9 has billions of digits.
LARGEST_EXACT_POWER = 100_000
_NEAR_ZERO = Fraction(1, 10**9)  # Pyomo may round a divisor below this to zero.

PARAMS = frozenset({ParamData, ScalarParam})
_BRANCHES = (nodes.Expr_ifExpression, nodes.NPV_Expr_ifExpression)
# The common nodes that cannot change in place. To leave one out here costs only time.
_CHANGELESS = CONVERTIBLE | {
    getattr(nodes, f"{prefix}{operation}Expression")
    for prefix in ("", "NPV_")
    for operation in ("Product", "Division", "Negation", "Pow", "UnaryFunction")
}


class Nonlinear(Exception):
    """The expression is not linear. The argument is the operation at fault."""


def is_pyomo(node: Any) -> bool:
    return hasattr(node, "is_potentially_variable")


def is_potentially_variable(node: Any) -> bool:
    return type(node) not in NUMBERS and is_pyomo(node) and node.is_potentially_variable()


def contents(named: Any) -> Any:
    """The expression that a named Expression or an Objective stands for."""
    notes = NOTES.get()
    notes.named.add(id(named))
    notes.met.append(named)
    expression = named.expr
    if expression is None:
        raise BadData(f"uses '{named.name}', which has no expression")
    return expression


def present_values(data: Data) -> Data:
    """The data with each Param's value in its place: the same object, if there is no Param."""
    if data.kinds.isdisjoint(PARAMS):
        return data
    if data.kinds <= PARAMS:
        return Data.of(list(map(value_of, data.items)))
    return Data.of([value_of(datum) if type(datum) in PARAMS else datum for datum in data.items])


def constant_value(node: Any) -> Number | None:
    """The value of `node`, or None if it depends on a variable that is not fixed."""
    if type(node) in PARAMS and type(value_of(node)) in NUMBERS:
        NOTES.get().met.append(node)
        return value_of(node)
    # An explicit stack, because expressions nest deeper than Python recurses.
    waiting: list[tuple[Any, Any, list[Any], int]] = []
    floats = 0  # The count of floats met so far. Each waiting operation keeps it as it began.
    while True:
        if type(node) not in NUMBERS:
            node = _unwrapped(node)
        if type(node) not in NUMBERS and node is not None:
            waiting.append((node, node.args, [], floats))
        elif not waiting:
            return node
        else:
            waiting[-1][2].append(node)
            floats += type(node) in FROM_FLOATS
        parent, arguments, values, floats_before = waiting[-1]
        if len(values) == len(arguments):
            node = _operate(parent, values, floats > floats_before)
            waiting.pop()
        elif values and type(parent) in _BRANCHES and values[0] is not None:
            node = branch(parent, values[0])  # The other branch may well be undefined.
            waiting.pop()
        else:
            node = arguments[len(values)]


def as_pyomo_sees(node: Any, value: Any) -> Any:
    """`value`, the exact value of `node`; or Pyomo's own, if arithmetic on floats led to it."""
    own = _pyomo_value(node) if type(value) is Noisy else None
    return value if own is None else own


def branch(choice: Any, condition: Number) -> Any:
    """The branch that an Expr_if takes, given the exact value of its condition."""
    test, then, otherwise = choice.args
    taken, other = (then, otherwise) if as_pyomo_sees(test, condition) else (otherwise, then)
    notes = NOTES.get()
    notes.skipped.append(other)
    notes.met.append(choice)
    return taken


def inverse(divisor: Any, value: Number) -> Number:
    """1 / `value`, the exact value of `divisor`, unless Pyomo finds that to be zero."""
    if type(value) is Noisy and abs(value) < _NEAR_ZERO and as_pyomo_sees(divisor, value) == 0:
        value = 0
    return scalars.reciprocal(value)


def constant_factors(node: Any, depth: int = 3) -> list[Number]:
    """A few numbers whose product is the value of `node`, which must be constant."""
    kind = type(node)
    if kind in NUMBERS:
        return [node]
    if kind in PARAMS and type(value_of(node)) in NUMBERS:
        NOTES.get().met.append(node)
        return [value_of(node)]
    if kind in CONVERTIBLE:
        return [as_number(node)]
    if depth and kind is nodes.NPV_ProductExpression:
        left, right = node.args
        return constant_factors(left, depth - 1) + constant_factors(right, depth - 1)
    if depth and kind is nodes.NPV_DivisionExpression:
        left, right = node.args
        (divisor,) = constant_factors(right, 0)
        return [*constant_factors(left, depth - 1), inverse(right, divisor)]
    if depth and kind is nodes.NPV_NegationExpression:
        return [*constant_factors(node.args[0], depth - 1), -1]
    value = constant_value(node)
    if value is None:
        raise Nonlinear(node)
    return [value]


def _unwrapped(node: Any) -> Any:
    """A number, None for a free variable, or an operation still to be evaluated."""
    while node is not None and type(node) not in NUMBERS:
        if type(node) not in _CHANGELESS:
            NOTES.get().met.append(node)
        if type(node) in PARAMS and type(value_of(node)) in NUMBERS:
            return value_of(node)
        if not is_pyomo(node):
            return as_number(node)
        if node.is_named_expression_type():
            node = contents(node)
        elif isinstance(node, nodes.ExternalFunctionExpression):
            return _external_value(node)
        elif node.is_expression_type():
            break
        elif node.is_variable_type() and not node.fixed:
            return None
        else:
            node = _leaf_value(node)
    return node


def _leaf_value(leaf: Any) -> Any:
    if leaf.is_variable_type():
        if leaf.value is None:
            raise BadData(f"uses the variable '{leaf.name}', which is fixed but has no value")
        return leaf.value
    if leaf.is_potentially_variable():  # a Port or a Connector
        return None
    value = leaf(exception=False)
    if value is None or value is Param.NoValue:
        raise BadData(f"uses the Param '{leaf.name}', which has no value")
    if not is_pyomo(value):
        try:
            return as_number(value)
        except BadData as error:
            raise BadData(f"uses the Param '{leaf.name}', which {error}") from None
    return value


def _external_value(call: Any) -> Number | None:
    """Pyomo makes the call, as the arguments may be of any type and must keep it."""
    NOTES.get().skipped.append(call)
    try:
        return as_number(call()) if call.is_fixed() else None
    except (ArithmeticError, ValueError, TypeError) as error:
        raise BadData(f"cannot evaluate {call}: {error}") from None


def _pyomo_value(node: Any) -> Number | None:
    """None where Pyomo has no value, as for a Decimal times a float."""
    try:
        own = node(exception=False)
        if own is None:
            return None
        return int(bool(own)) if node.is_logical_type() else as_number(own)
    except (ArithmeticError, ValueError, TypeError):
        return None


def _operate(node: Any, values: list[Any], from_floats: bool) -> Number | None:
    if any(value is None for value in values):
        return 0 if isinstance(node, nodes.ProductExpression) and 0 in values else None
    if isinstance(node, nodes.ProductExpression):
        return scalars.multiply(*values)
    if isinstance(node, nodes.SumExpression):
        return reduce(scalars.add, values) if values else 0
    if isinstance(node, nodes.NegationExpression):
        return scalars.negate(*values)
    if isinstance(node, nodes.DivisionExpression):
        return scalars.multiply(values[0], inverse(node.args[1], values[1]))
    try:
        return _function_value(node, values, from_floats)
    except (ArithmeticError, ValueError, TypeError) as error:
        raise BadData(f"cannot evaluate {node}: {error}") from None


def _function_value(node: Any, values: list[Any], from_floats: bool) -> Number:
    if isinstance(node, nodes.MinExpression | nodes.MaxExpression):
        return scalars.extreme(min if isinstance(node, nodes.MinExpression) else max, *values)
    if isinstance(node, nodes.AbsExpression):
        return apply(abs, *values)
    if isinstance(node, nodes.PowExpression):
        values = [values[0], as_pyomo_sees(node.args[1], values[1])]
        if _has_exact_power(*values):
            return apply(lambda base, exponent: Fraction(base) ** int(exponent), *values)
    if from_floats and (own := _pyomo_value(node)) is not None:
        return own
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in ("floor", "ceil"):
        return int(apply(getattr(math, node.getname()), *values))
    if isinstance(node, RelationalExpression):
        return apply(lambda *exact: operation_of(node)(exact), *values)
    result = operation_of(node)([float(value) for value in values])
    if isinstance(result, complex):
        raise ValueError("the result is complex")
    return as_number(result)


def _has_exact_power(base: Number, exponent: Number) -> bool:
    if not (scalars.is_finite(base) and scalars.is_finite(exponent)) or exponent % 1:
        return False
    bits = max(part.bit_length() for part in base.as_integer_ratio())
    return bits * abs(int(exponent)) <= LARGEST_EXACT_POWER
