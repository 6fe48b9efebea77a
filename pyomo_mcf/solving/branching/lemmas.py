"""What has been proven about one block, kept as the checker will see it."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from sympy import QQ, S

from pyomo_mcf.solving.long_fractions import cleared
from pyomo_mcf.solving.problem import Problem, vector
from solver_core.exact import Array, Rationals, narrow, take
from verification import InvalidCertificate, LinearProgram, Vector
from verification.checker import Facts, Leaf, Lemma, Split
from verification.io import as_rational

Tree = Sequence[Split | Leaf]
Limits = tuple[dict[int, int], dict[int, int]]  # lower and upper bounds of some integer variables


class Lemmas(Facts):
    def __init__(self, problem: Problem) -> None:
        super().__init__(_program(problem))
        self.problem = problem
        self.proven: list[Lemma] = []

    @property
    def next(self) -> int:
        """The number of the next lemma. Inside that lemma, it is the number of the first case."""
        return len(self.known)

    def keep(self, columns: Sequence[int], values: Vector, bound: Any, tree: Tree) -> int:
        self.proven.append(Lemma(columns, values, as_rational(bound), tree))
        self.accept(self.proven[-1])
        return self.next - 1

    def bound(self, columns: Sequence[int], values: Vector, leaf: Leaf) -> Any:
        """What a leaf proves about a form: a Fraction, infinity if it is absurd, or else None."""
        try:
            if leaf.absurd:
                return math.inf if self.least((), Vector([]), leaf) > 0 else None
            least = self.least(columns, values, leaf)
        except InvalidCertificate:
            return None
        return Fraction(int(least.numerator), int(least.denominator))

    def bound_within(
        self, limits: Limits, columns: Sequence[int], values: Vector, leaf: Leaf
    ) -> Any:
        for is_upper, own in zip((True, False), limits, strict=True):
            for j, end in own.items():
                self.assume(Split([j], [1], end - is_upper), is_upper)
        bound = self.bound(columns, values, leaf)
        for _ in range(sum(map(len, limits))):
            self.forget_last()
        return bound

    def round_up(self, columns: Sequence[int], values: Vector, bound: Any, proof: Leaf) -> None:
        """The proof shows that a form of integer variables exceeds `bound` less one step."""
        step, unit = math.gcd(*values.numerators), values.denominator
        below = int(bound * unit / step) - 1
        split = Split(columns, [a // step for a in values.numerators], below)
        weights = [*(w * unit for w in proof.weights), -step * proof.denominator]
        lower = Leaf([*proof.facts, self.next], weights, unit * proof.denominator, absurd=True)
        self.keep(columns, values, bound, [split, lower, Leaf([self.next], [step], unit)])

    def exported(self, first: int) -> list[Lemma]:
        """Those that the last one needs, in the whole program's numbers, and from `first` on."""
        rows = self.problem.matrix.rows
        # A bound on one variable is used without being named.
        needed = np.array([False] * rows + [len(each.columns) == 1 for each in self.proven])
        needed[-1] = True
        for number in reversed(range(rows, len(needed))):
            for node in self.proven[number - rows].tree if needed[number] else ():
                if isinstance(node, Leaf):
                    needed[np.asarray(node.facts, np.int32)] = True
        fact = np.append(~self.problem.row_ids, first - 1 + needed[rows:].cumsum()).astype(np.int32)
        column = self.problem.column_ids.tolist()

        def moved(part: Any) -> Any:
            if isinstance(part, Leaf):
                facts = fact[np.asarray(part.facts, np.int32)]
                return Leaf(array("i", facts.tobytes()), *part[1:])
            return type(part)([column[j] for j in part.columns], *part[1:])

        kept = (self.proven[k] for k in np.flatnonzero(needed[rows:]).tolist())
        return [moved(lemma)._replace(tree=list(map(moved, lemma.tree))) for lemma in kept]


def leaf_of(facts: Array, weights: Rationals, absurd: bool = False) -> Leaf:
    weights = cleared(weights) if len(weights) else weights
    if (values := narrow(weights.numerators)).dtype != object:
        return packed_leaf(facts, values, weights.denominator, absurd)
    used = values.nonzero()
    exact = [w if type(w) is QQ.dtype else int(w) for w in values[used].tolist()]
    return Leaf(facts[used].tolist(), exact, weights.denominator, absurd)


def packed_leaf(facts: Array, weights: Array, denominator: int, absurd: bool = False) -> Leaf:
    """In machine words, since leaves take nearly all the memory of a search."""
    used = weights.nonzero()
    numbers, values = facts[used].astype(np.int32), weights[used].astype(np.int64)
    return Leaf(array("i", numbers.tobytes()), array("q", values.tobytes()), denominator, absurd)


def form_of(values: Rationals) -> tuple[list[int], Vector]:
    used = np.flatnonzero(values.numerators)
    return used.tolist(), vector(take(values, used))


def _program(problem: Problem) -> LinearProgram:
    matrix = problem.matrix
    lower, upper = map(vector, problem.bounds.ends())
    row_lower, row_upper = map(vector, problem.row_bounds.ends())
    return LinearProgram(
        "min", S.Zero, vector(problem.cost), lower, upper, np.flatnonzero(problem.integer).tolist(),
        row_lower, row_upper, matrix.row_start.tolist(), matrix.column.tolist(),
        Vector(matrix.value.tolist(), matrix.denominator),
        [""] * matrix.columns, [""] * matrix.rows,
    )  # fmt: skip
