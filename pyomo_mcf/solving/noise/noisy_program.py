"""A linear program as the search for noise sees it, and the moves as a certificate's adjustments.

Unlike a network, a program has coefficients and integer variables. In x / 3 >= 1 the noise is in
the coefficient, so the row is rescaled, which is to move its bound. An integer x >= 1.1 * 50 would
lose a whole unit to noise though it has an optimum, so such a bound is loosened to the whole number
beside it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, cast

import numpy as np
from sympy import Rational

from pyomo_mcf.errors import NotANetworkError
from pyomo_mcf.solving.long_fractions import scaled
from pyomo_mcf.solving.noise.copies import with_copies
from pyomo_mcf.solving.noise.residues import residues
from pyomo_mcf.solving.problem import Matrix, answer_of, rationals, vector
from pyomo_mcf.solving.quantities import levels
from solver_core.exact import (
    Array,
    Bounds,
    Rationals,
    multiples,
    negated,
    noise,
    sums,
    zeros,
)
from verification import Adjustment, Certificate, LinearProgram, Vector
from verification.checker import Field, reduced_costs, row_step
from verification.io import as_rational

# Which entries of that vector came from floats. A model's reading also knows its `cancelled_rows`
# and `cancelled_entries`.
Inexact = Callable[[Field], np.ndarray]
Solve = Callable[[LinearProgram], Certificate]

_NEAR = Fraction(1, 1000)  # of a step; 1e9 + 0.5 is close to 1e9, but is not meant to be whole


class NoisyProgram(noise.Noise[Certificate]):
    def __init__(
        self, program: LinearProgram, inexact: Inexact, tolerance: Any, solve: Solve | None = None
    ) -> None:
        super().__init__(Fraction(str(tolerance)))
        self.program, self.inexact, self._solve = program, inexact, solve
        self.sign = 1 if program.sense == "min" else -1

    def afresh(self, solve: Solve | None = None) -> NoisyProgram:
        """The same floats with no moves made, to be settled by this means."""
        other = copy(self)
        other.moves, other._solve = {}, solve
        return other

    @cached_property
    def movable(self) -> Array:
        """The mask of the coefficients that may move."""
        if self.program.coefficient.denominator == 1:
            return np.zeros(len(self.program.column), bool)
        matrix = self.matrix
        return np.asarray(self.inexact("coefficient"), bool) & ~multiples(
            matrix.value, matrix.denominator
        )

    def movable_data(self, name: str) -> Array:
        values, is_float = (
            self.written[name],
            np.isin(self.origins(name), (noise.FLOAT, noise.CANCELLED)),
        )
        return is_float & ~multiples(values.numerators, values.denominator)

    @cached_property
    def residues(self) -> Array:
        cancelled = getattr(self.inexact, "cancelled_entries", [])
        return residues(self.program, self.matrix, self.movable, cancelled)

    @cached_property
    def matrix(self) -> Matrix:
        return Matrix.of(self.program)

    def settle(self, answer: Certificate) -> Certificate:
        """Given the answer as written, the one that noisy bounds and costs do not spoil."""
        written = answer
        if self._loosen_to_whole(answer.rounded_variables, answer.rounded_rows) and (
            loose := self.solve(self.moved())
        ):
            same = loose.status == answer.status and loose.objective == answer.objective
            if same and answer.primal:
                self.moves.clear()
            else:
                answer = loose
        answer = self.absorb(answer)
        if answer is written:
            return answer
        if answer.primal is not None and self.program.integer:
            self._keep_needed(levels(self.program, answer.primal))
        return self._as_claim(answer, written)

    def loosened(self, variables: Array, rows: Array) -> tuple[Adjustment, ...]:
        """The moves that need no solve: of these rounded bounds, and of those that cross."""
        self._loosen_to_whole(variables.tolist(), rows.tolist())
        for gap in self._crossed():
            self._close(gap)
        return self.adjustments()

    def adjustments(self) -> tuple[Adjustment, ...]:
        changes: dict[tuple[Any, int], Any] = {
            (name, index): value * self.sign if name == "cost" else value
            for (name, index), value in sorted(self.moves.items())
            if self.origins(name)[index] != noise.RESCALED
        }
        start, coefficient = self.program.row_start, cast(Any, self.program.coefficient)
        for row, ratio in self._ratios().items():
            changes |= {
                ("coefficient", k): coefficient[k] * ratio for k in range(*start[row : row + 2])
            }
        return tuple(Adjustment(*key, as_rational(value)) for key, value in changes.items())

    def _ratios(self) -> dict[int, Fraction]:
        """The factor of each row that is rescaled in place of a move of its bound."""
        return {
            index: self.written[name].entry(index) / value
            for (name, index), value in self.moves.items()
            if self.origins(name)[index] == noise.RESCALED
        }

    def _as_claim(self, answer: Certificate, written: Certificate) -> Certificate:
        """An answer for the moved data, as a claim about the program as written."""
        dual = answer.dual
        if dual is not None and (ratios := self._ratios()):
            up, down = np.ones((2, len(dual)), object)
            for row, ratio in ratios.items():
                down[row], up[row] = ratio.as_integer_ratio()
            dual = vector(scaled(answer_of(dual), up, down))
        return replace(
            answer,
            problem=self.program,
            dual=dual,
            adjustments=self.adjustments(),
            tolerance=Rational(self.tolerance if self.moves else 0),
            # A proof that rested on a move to a whole number may now rest on rounding.
            rounded_variables=tuple(
                sorted({*answer.rounded_variables, *written.rounded_variables})
            ),
            rounded_rows=tuple(sorted({*answer.rounded_rows, *written.rounded_rows})),
        )

    def _loosen_to_whole(self, variables: Iterable[int], rows: Iterable[int]) -> bool:
        """Move the bounds that rounding inward would take nearly a whole step."""
        program, one = self.program, self.program.coefficient.denominator
        steps = [(noise.COLUMN_SIDES, j, Fraction(1)) for j in variables]
        steps += [(noise.ROW_SIDES, i, Fraction(row_step(program, i), one)) for i in rows]
        for sides, index, step in steps if self.tolerance else ():
            for name, outward in zip(sides, (-1, 1), strict=True):
                if (bound := self.written[name].entry(index)) is not None:
                    way = -outward * bound % step
                    if 0 < way <= _NEAR * step and self.admits(name, index, bound + outward * way):
                        self.move(name, index, bound + outward * way)
        return bool(self.moves)

    def _keep_needed(self, level: Rationals) -> None:
        """Take back the moves of bounds that the point meets as they are written."""
        for sides, first in ((noise.COLUMN_SIDES, 0), (noise.ROW_SIDES, len(self.program.cost))):
            for name, index in [key for key in self.moves if key[0] in sides]:
                lower, upper = (self.written[side].entry(index) for side in sides)
                at = level.entry(first + index)
                if (lower is None or lower <= at) and (upper is None or at <= upper):
                    del self.moves[name, index]

    @cached_property
    def written(self) -> noise.Vectors:
        names = ("cost", *noise.COLUMN_SIDES, *noise.ROW_SIDES)
        data = {name: rationals(getattr(self.program, name)) for name in names}
        return {**data, "cost": self._signed(data["cost"])}

    def _origins(self, name: str) -> Array:
        origin = np.where(self.inexact(cast(Field, name)), noise.FLOAT, noise.EXACT)
        origin[self.written[name].absent] = noise.EXACT
        if name in noise.ROW_SIDES:
            cancelled = np.array(getattr(self.inexact, "cancelled_rows", ()), np.int64)
            origin[cancelled[origin[cancelled] == noise.FLOAT]] = noise.CANCELLED
            origin[self._rescalable & (self.written[name].numerators != 0)] = noise.RESCALED
        return origin

    @cached_property
    def _rescalable(self) -> Array:
        """The rows with one bound, which is firm, and with none but fractional floats in them."""
        start, sides = self.program.row_start, [self.written[side] for side in noise.ROW_SIDES]
        if self.program.coefficient.denominator == 1:
            return np.zeros(len(start) - 1, bool)

        def firm(values: Rationals, name: Any) -> Array:
            is_float = np.asarray(self.inexact(name), bool)
            return multiples(values.numerators, values.denominator) | ~is_float

        before = np.cumsum(np.append(0, ~self.movable))
        bounds = Bounds.between(*sides)
        single = bounds.no_lower | bounds.no_upper | bounds.fixed()
        lower, upper = map(firm, sides, noise.ROW_SIDES)
        return (np.diff(before[start]) == 0) & (np.diff(start) > 0) & single & lower & upper

    def solve(self, data: noise.Vectors, copies: Array | None = None) -> Certificate | None:
        assert self._solve is not None
        program = self.program if copies is None else with_copies(self.program, copies)
        data = {**data, "cost": self._signed(data["cost"])}
        vectors: dict[str, Any] = {name: vector(values) for name, values in data.items()}
        try:
            return self._solve(replace(program, **vectors))
        except NotANetworkError:  # other bounds can undo a step of presolve
            return None

    def point(self, answer: Certificate) -> Rationals:
        return answer_of(cast(Vector, answer.primal))

    def weights(self, answer: Certificate) -> tuple[Rationals, Rationals]:
        program = answer.problem
        if answer.ray is not None:
            return negated(rationals(answer.ray)), zeros(0)
        if answer.dual is not None:
            return self._signed(answer_of(reduced_costs(program, answer.dual))), zeros(0)
        y = cast(Vector, answer.farkas)
        columns = reduced_costs(program, y, cost=Vector([0] * len(program.cost)))
        rows = y.over(columns.denominator)
        return Rationals.of(columns.numerators), Rationals.of(rows.numerators)

    def with_proof(self, failure: Certificate, elastic: Certificate, copies: Array) -> Certificate:
        if elastic.ray is None:
            return replace(failure, farkas=elastic.farkas)
        size, ray = len(self.program.cost), rationals(elastic.ray).numerators
        merged = sums(np.append(np.arange(size), copies), ray, size)
        return replace(failure, ray=Vector(merged.tolist()))

    def _signed(self, values: Rationals) -> Rationals:
        return values if self.sign > 0 else negated(values)
