"""The first part of the check: types, lengths and indices, on which the arithmetic relies.

A float would make that arithmetic inexact, a negative index would count from the end, and a
short vector would end a loop early. Each could pass a false claim.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence, Sized
from itertools import pairwise
from operator import le
from types import NoneType
from typing import Any, get_args

from sympy import QQ, Rational

from verification import file_format
from verification.certificate import Adjustment, Certificate
from verification.errors import InvalidCertificate
from verification.lemma import Leaf, Lemma, Split
from verification.program import Field, LinearProgram
from verification.vector import Vector, types_in

_PARTS = {
    "optimal": ("objective", "primal", "dual"),
    "infeasible": ("farkas",),
    "unbounded": ("primal", "ray"),
}
_PARTS_WITH_LEMMAS = {
    "optimal": ("objective", "primal"),
    "feasible": ("objective", "primal"),
    "infeasible": (),
}
_FIELDS = get_args(Field)


def check_shape(certificate: Certificate) -> None:
    _require(isinstance(certificate, Certificate), "this is not a Certificate")
    program, status = certificate.problem, certificate.status
    check_program_shape(program)
    variables, rows = len(program.cost), len(program.row_lower)

    _list_of(certificate.lemmas, "lemmas", {Lemma}, "a Lemma")
    parts = _PARTS_WITH_LEMMAS if certificate.lemmas else _PARTS
    if certificate.lemmas:
        _require(
            status in tuple(parts), "with lemmas, status is not optimal, feasible or infeasible"
        )
    _require(status in tuple(parts), "status is not optimal, infeasible or unbounded")
    lengths = {"primal": variables, "dual": rows, "farkas": rows, "ray": variables}
    for part in ("objective", *lengths):
        value = getattr(certificate, part)
        if part not in parts[status]:
            kind = (
                f"a proof of {status} by lemmas"
                if certificate.lemmas
                else f"an {status} certificate"
            )
            _require(value is None, f"{part} does not belong in {kind}")
        elif part == "objective":
            _number(value, part)
        else:
            _vector(value, part, lengths[part], also=QQ.dtype)
    if status == "feasible":
        _number(certificate.bound, "bound")
    if certificate.lemmas:
        _check_lemmas(certificate.lemmas, program)

    _indices(certificate.rounded_variables, "rounded_variables", variables)
    _indices(certificate.rounded_rows, "rounded_rows", rows)
    _number(certificate.tolerance, "tolerance")
    _list_of(certificate.adjustments, "adjustments", {Adjustment}, "an Adjustment")
    for adjustment in certificate.adjustments:
        _require(
            adjustment.field in _FIELDS, "an adjustment's field names no vector of the problem"
        )
        _indices([adjustment.index], "adjustments", len(getattr(program, adjustment.field)))
        _number(adjustment.value, "an adjustment's value")


def check_program_shape(program: LinearProgram) -> None:
    _require(isinstance(program, LinearProgram), "the problem is not a LinearProgram")
    _require(program.sense in ("min", "max"), "sense is not min or max")
    _number(program.offset, "offset")
    _require(isinstance(program.variable_names, Sized), "variable_names is not a list")
    _require(isinstance(program.row_names, Sized), "row_names is not a list")
    variables, rows = len(program.variable_names), len(program.row_names)

    _vector(program.cost, "cost", variables)
    _vector(program.lower, "lower", variables, also=NoneType)
    _vector(program.upper, "upper", variables, also=NoneType)
    _vector(program.row_lower, "row_lower", rows, also=NoneType)
    _vector(program.row_upper, "row_upper", rows, also=NoneType)
    _indices(program.integer, "integer", variables)
    _indices(program.column, "column", variables)
    _vector(program.coefficient, "coefficient", len(program.column))

    start = program.row_start
    _list_of(start, "row_start", {int}, "a whole number")
    _require(len(start) == rows + 1, f"row_start has {len(start)} entries, not {rows + 1}")
    _require(start[0] == 0, "row_start does not begin at 0")
    _require(start[-1] == len(program.column), "row_start does not end at the number of nonzeros")
    _require(all(map(le, start, start[1:])), "row_start decreases")


def _check_lemmas(lemmas: Sequence[Lemma], program: LinearProgram) -> None:
    """Their types and their size. A proof past a limit is refused before any arithmetic."""
    variables, sizes = len(program.cost), [b - a for a, b in pairwise(program.row_start)]
    nodes = multipliers = terms = 0
    common = 1
    for number, (columns, coefficients, bound, tree) in enumerate(lemmas):
        what = f"lemma {number}"
        _vector(coefficients, what, len(columns) if isinstance(columns, Sized) else 0)
        _form(columns, coefficients.numerators, what, variables)
        _number(bound, f"the bound of {what}")
        _list_of(tree, f"the tree of {what}", {Split, Leaf}, "a Split or a Leaf")
        _within(nodes := nodes + len(tree), file_format.MAX_TREE_NODES, "nodes")
        common = math.lcm(common, coefficients.denominator)
        _within(common.bit_length() * 3 // 10, file_format.MAX_DIGITS, "digits in a denominator")
        longest = 0
        for node in tree:
            if isinstance(node, Split):
                _form(node.columns, node.coefficients, f"a split of {what}", variables)
                _require(type(node.value) is int, f"a split of {what} is not at a whole number")
                longest = max(longest, len(node.columns))
                continue
            _leaf(node, f"a leaf of {what}")
            multipliers, known = multipliers + len(node.facts), len(sizes)
            terms += len(columns) + sum(sizes[k] if k < known else longest for k in node.facts)
            _within(multipliers, file_format.MAX_MULTIPLIERS, "multipliers")
            _within(terms, file_format.MAX_CHECK_TERMS, "terms to add up")
        sizes.append(len(columns))


def _form(columns: Any, coefficients: Any, what: str, variables: int) -> None:
    _indices(columns, what, variables)
    _list_of(coefficients, what, {int}, "a whole number")
    is_sound = len(set(columns)) == len(columns) == len(coefficients) and all(coefficients)
    _require(is_sound, f"{what} does not give each of its variables one nonzero coefficient")


def _leaf(leaf: Leaf, what: str) -> None:
    for values, also in (leaf.facts, int), (leaf.weights, QQ.dtype):
        if not (type(values) is array and values.typecode in "iq"):  # Those hold nothing but ints.
            _list_of(values, what, {int, also}, "an exact number")
    _require(len(leaf.facts) == len(leaf.weights), f"{what} has not one weight for each fact")
    _require(min(leaf.facts, default=0) >= 0, f"{what} holds a negative index")
    is_sound = type(leaf.denominator) is int and leaf.denominator > 0
    _require(is_sound, f"the denominator of {what} is not a positive whole number")


def _within(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InvalidCertificate(f"the lemmas are past the limit of {limit:,} {what}")


def _require(condition: bool, failure: str) -> None:
    if not condition:
        raise InvalidCertificate(failure)


def _number(value: Any, what: str) -> None:
    _require(isinstance(value, Rational) or type(value) is int, f"{what} is not an exact number")


def _list_of(values: Any, what: str, types: set[type], expected: str) -> None:
    _require(type(values) in (list, tuple), f"{what} is not a list")
    _require(types_in(values) <= types, f"an entry of {what} is not {expected}")


def _indices(values: Any, what: str, size: int) -> None:
    _list_of(values, what, {int}, "an index")
    _require(min(values, default=0) >= 0, f"{what} holds a negative index")
    _require(max(values, default=-1) < size, f"{what} holds an index of {size} or more")


def _vector(vector: Any, what: str, length: int, also: type = int) -> None:
    _require(isinstance(vector, Vector), f"{what} is missing, or is not a Vector")
    _list_of(vector.numerators, what, {int, also}, "an exact number")
    _require(len(vector) == length, f"{what} has {len(vector)} entries, not {length}")
    _require(type(vector.denominator) is int, f"the denominator of {what} is not an int")
    _require(vector.denominator > 0, f"the denominator of {what} is not positive")
