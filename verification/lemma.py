"""The parts of a proof by cases, which tree.py explains and checks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from sympy import Rational

from verification.vector import Vector


class Split(NamedTuple):
    """This combination of integer variables is at most `value`, or else at least `value` + 1."""

    columns: Sequence[int]
    coefficients: Sequence[int]
    value: int


class Leaf(NamedTuple):
    """Fact `facts[k]` has the multiplier `weights[k] / denominator`."""

    facts: Sequence[int]
    weights: Sequence[Any]  # of int, or of QQ
    denominator: int = 1
    absurd: bool = False  # They show that the case has no point, and not the lemma's inequality.


class Lemma(NamedTuple):
    """Every feasible x has coefficients . x[columns] >= bound."""

    columns: Sequence[int]
    coefficients: Vector
    bound: Rational
    tree: Sequence[Split | Leaf]  # Each split is followed by its lower case, and then its upper.
