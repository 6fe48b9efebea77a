"""A block's relaxation in fractions. It is slow, and decides whatever floats cannot."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pyomo_mcf.solving.branching.lemmas import Lemmas, Limits, leaf_of
from pyomo_mcf.solving.branching.relaxation import Proof, Work
from pyomo_mcf.solving.general.basis import Start
from pyomo_mcf.solving.general.highs import Highs
from pyomo_mcf.solving.general.noise_rule import NoiseRule
from pyomo_mcf.solving.general.refinement import Search
from pyomo_mcf.solving.networks.coupling import Coupling
from pyomo_mcf.solving.problem import Answer, Matrix, Problem
from solver_core.exact import Array, Bounds, Rationals, integers, joined, times, zeros
from verification.checker import Leaf
from verification.io import as_plain


class ExactRelaxation:
    """The block's rows, and the cuts among these facts."""

    def __init__(self, lemmas: Lemmas, facts: Array, highs: Highs, work: Work) -> None:
        self.facts, self.highs, self.work = facts, highs, work
        self.problem = _with_cuts(lemmas, facts[lemmas.problem.matrix.rows :].tolist())

    def solve(
        self, limits: Limits, place: Array | None = None, rule: NoiseRule | None = None
    ) -> tuple[Proof, Rationals | None]:
        """A proof of the relaxation's value, and the point that has it."""
        columns = sorted({*limits[0], *limits[1]})
        lower, upper = (
            Rationals.of([own.get(j) for j in columns], infinity=way)
            for own, way in zip(limits, (-1, 1), strict=True)
        )
        bounds = self.problem.bounds.intersected(
            np.array(columns, int), Bounds.between(lower, upper)
        )
        problem = replace(self.problem, bounds=bounds)
        if bounds.crossed().any():  # Only a point that was rounded from vast floats can do this.
            return Proof(-math.inf, Leaf([], [])), None
        start = None if place is None else Start(place, zeros(problem.matrix.rows))
        self.work.units += 5000 + 10 * len(problem.matrix.row)
        answer: Answer = Search(Coupling(problem), self.highs, rule, may_fail=True).solve(start)
        assert answer.dual is not None, "a part of a bounded relaxation is bounded"
        if answer.primal is None:
            return Proof(math.inf, leaf_of(self.facts, answer.dual, absurd=True)), None
        proof = Proof(cost_at(problem, answer.primal), leaf_of(self.facts, answer.dual))
        return proof, answer.primal


def cost_at(problem: Problem, x: Rationals) -> Fraction:
    total = as_plain(times(problem.cost.numerators, x.numerators).astype(object).sum())
    return Fraction(total) / (problem.cost.denominator * x.denominator)


def _with_cuts(lemmas: Lemmas, facts: list[int]) -> Problem:
    problem, cuts = lemmas.problem, [lemmas.known[k] for k in facts]
    if not cuts:
        return problem
    matrix, sizes = problem.matrix, [len(cut.entries) for cut in cuts]
    rows = [Rationals(integers([a for _, a in cut.entries]), cut.denominator) for cut in cuts]
    lower = Rationals.of([Fraction(as_plain(cut.lower), cut.denominator) for cut in cuts])
    sides = Bounds.between(lower, Rationals.of([None] * len(cuts), infinity=1))
    return replace(
        problem,
        matrix=Matrix.summed(
            np.append(matrix.row, matrix.rows + np.arange(len(cuts)).repeat(sizes)),
            np.append(matrix.column, [j for cut in cuts for j, _ in cut.entries]).astype(np.int64),
            joined(Rationals(matrix.value, matrix.denominator), *rows),
            matrix.rows + len(cuts),
            matrix.columns,
        ),
        row_bounds=problem.row_bounds.joined(sides),
    )
