"""A block's relaxation in floats, and the bounds that are certain in spite of their rounding.

Any multipliers give a true bound (Neumaier and Shcherbina, 2004). So HiGHS's duals are cut short,
and their bound is computed in floats, less the most that those can be wrong by.

That fails if a variable with one bound is left with a reduced cost of the wrong sign, however
small. So HiGHS is given costs that are *tilted* a little against that side.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_mcf.solving.branching.lemmas import Lemmas, Limits, packed_leaf
from pyomo_mcf.solving.general.highs import Highs, Program
from pyomo_mcf.solving.general.live import LiveProgram
from pyomo_mcf.solving.long_fractions import floats, log_sizes
from pyomo_mcf.solving.problem import Problem
from solver_core.exact import Array, Bounds, Rationals
from verification.checker import Leaf

_BITS = 44  # The largest multiplier keeps so many.
_TILT = 1e-8
_TAME = 120  # With all sizes within this of zero, no product below leaves the range of floats.
_FAR = 1e250  # This stands for no bound, since infinity times zero is not zero.
_TINY = 1e-9  # HiGHS is not shown smaller coefficients of a cut, whose largest is near 1.
_EPSILON = 2.0**-52


class Proof(NamedTuple):
    bound: Any  # a float or a Fraction; infinity if the leaf is absurd
    leaf: Leaf


@dataclass
class Work:
    """Counted, and never timed, so that a solve is repeatable. A unit is about a microsecond."""

    units: float = 0
    nodes: int = 0
    multipliers: int = 0  # in the leaves that are kept
    terms: int = 0  # that the checker would add up for them


def in_floats(problem: Problem) -> Program:
    matrix = problem.matrix
    entries = floats(matrix.value, matrix.denominator), (matrix.row, matrix.column)
    return Program(
        csr_array(entries, (matrix.rows, matrix.columns)),
        floats(problem.cost.numerators, problem.cost.denominator),
        *_ends(problem.bounds.joined(problem.row_bounds)),
    )


class Relaxation:
    """Its rows are the block's own, and then the cuts. `facts` has the number of each."""

    def __init__(self, lemmas: Lemmas, live: LiveProgram, program: Program, work: Work) -> None:
        self.lemmas, self.live, self.work = lemmas, live, work
        self.deadline = live.highs.run.deadline
        self.cost, self.integer = program.cost, np.flatnonzero(lemmas.problem.integer)
        self.own_rows, columns = program.matrix.shape
        self.lower, self.upper = _box(lemmas.lower, -math.inf), _box(lemmas.upper, math.inf)
        self._lower, self._upper = self.lower, self.upper  # in the last solve
        self._set_rows(
            program.matrix,
            program.lower[columns:],
            program.upper[columns:],
            np.arange(self.own_rows),
        )
        self._given = program.lower[self.integer], program.upper[self.integer]

    @classmethod
    def of(cls, lemmas: Lemmas, program: Program, highs: Highs, work: Work) -> Relaxation | None:
        """There is none if floats cannot hold the block's numbers."""
        problem = lemmas.problem
        ends = problem.bounds.joined(problem.row_bounds).ends()
        data = problem.cost, Rationals(problem.matrix.value, problem.matrix.denominator), *ends
        sizes = np.concatenate([log_sizes(each) for each in data])
        if (abs(sizes[np.isfinite(sizes)]) > _TAME).any() or not problem.matrix.rows:
            return None
        live = LiveProgram.of(highs, program)
        return cls(lemmas, live, program, work) if live else None

    def solve_first(self) -> float:
        """A tilt can make a free direction gainful, and then fewer costs are tilted."""
        side = np.isinf(self.lower).astype(float) - np.isinf(self.upper)
        tilt = _TILT * side * np.maximum(abs(self.cost), max(1, abs(self.cost).max() / 1000))
        for chosen in (True, self.cost != 0, False):
            self.live.set_cost(self.cost + tilt * chosen)
            if (value := self.solve(({}, {}))) > -math.inf:
                break
        return value

    def solve(self, limits: Limits, start: Any = None, most_pivots: int | None = None) -> float:
        """As `LiveProgram.solve`."""
        lower = self._lower = np.maximum(self.lower, -_FAR)
        upper = self._upper = np.minimum(self.upper, _FAR)
        for ends, own in zip((lower, upper), limits, strict=True):
            ends[list(own)] = list(own.values())
        new = lower[self.integer], upper[self.integer]
        changed = np.flatnonzero((new[0] != self._given[0]) | (new[1] != self._given[1]))
        self.live.set_bounds(self.integer[changed], new[0][changed], new[1][changed])
        self._given, size = new, sum(self.matrix.shape)
        value = self.live.solve(most_pivots or 1000 + 20 * size, start)
        passes = 0.3 * size + 0.02 * self.matrix.nnz
        self.work.units += 200 + len(limits[0]) + len(limits[1]) + passes
        self.work.units += self.live.pivots * (3 + math.sqrt(passes))
        return value

    def solution(self) -> tuple[Array, Array]:
        """The columns, within their bounds whatever HiGHS says, and the duals."""
        x, y = self.live.solution()
        return np.minimum(np.maximum(x, self._lower), self._upper), y

    def proof(self, multipliers: Array, absurd: bool = False) -> Proof:
        """Its bound is minus infinity where floats can be certain of none."""
        y = multipliers * np.where(multipliers > 0, *self._has_side)
        largest = abs(y).max(initial=0)
        if not 2.0**-_TAME < largest < 2.0**60:
            y, largest = np.zeros(len(y)), 1.0
        unit = 2 ** max(0, _BITS - math.frexp(largest)[1])
        weights = np.rint(y * float(unit))
        leaf = packed_leaf(self.facts, weights, unit, absurd)
        least = self._least(0 * self.cost if absurd else self.cost, weights / float(unit))
        if absurd:
            least = math.inf if least > 0 else -math.inf
        return Proof(least, leaf)

    def _least(self, cost: Array, y: Array) -> float:
        reduced = cost - self._transposed @ y
        error = self._doubt * (abs(cost) + self._sizes @ abs(y))
        low, high, lower, upper = reduced - error, reduced + error, self._lower, self._upper
        terms = np.minimum(
            np.minimum(low * lower, low * upper), np.minimum(high * lower, high * upper)
        )
        terms = np.append(terms, y * np.where(y > 0, *self._sides))
        size = abs(terms).sum()
        return (
            float(terms.sum() - (len(terms) + 8) * _EPSILON * size) if size < 1e100 else -math.inf
        )

    def add_cuts(self, facts: list[int]) -> None:
        cuts = [self.lemmas.known[k] for k in facts]
        values = [a / cut.denominator for cut in cuts for _, a in cut.entries]
        columns = [j for cut in cuts for j, _ in cut.entries]
        start = np.cumsum([0, *(len(cut.entries) for cut in cuts)])
        rows = csr_array((values, columns, start), (len(cuts), len(self.cost)))
        lower = np.array([float(cut.lower / cut.denominator) for cut in cuts])
        shown = rows * (abs(rows) > _TINY)
        self.live.add_rows(csr_array(shown), lower)
        self._set_rows(
            csr_array(vstack([self.matrix, rows], format="csr")),
            np.append(self.row_lower, lower),
            np.append(self.row_upper, np.full(len(cuts), np.inf)),
            np.append(self.facts, facts),
        )

    def drop_cuts(self, dropped: Array) -> None:
        """`dropped` is a mask of all the rows."""
        kept = ~dropped | (self.facts < self.own_rows)
        self.live.delete_rows(np.flatnonzero(~kept))
        rows = np.flatnonzero(kept)
        self._set_rows(
            self.matrix[rows], self.row_lower[rows], self.row_upper[rows], self.facts[rows]
        )

    def _set_rows(self, matrix: csr_array, lower: Array, upper: Array, facts: Array) -> None:
        self.matrix, self.row_lower, self.row_upper, self.facts = matrix, lower, upper, facts
        self._has_side = np.isfinite(lower), np.isfinite(upper)
        self._sides = np.where(self._has_side[0], lower, 0), np.where(self._has_side[1], upper, 0)
        self._transposed = matrix.T.tocsr()
        self._sizes = abs(self._transposed)
        self._doubt = (np.diff(self._transposed.indptr) + 8) * _EPSILON


def _ends(bounds: Bounds) -> tuple[Array, Array]:
    lower, upper = (floats(end, bounds.denominator) for end in (bounds.lower, bounds.upper))
    return np.where(bounds.no_lower, -np.inf, lower), np.where(bounds.no_upper, np.inf, upper)


def _box(ends: Sequence[Any], absent: float) -> Array:
    """An implied bound may be vast, and then it is no better than none."""
    return np.array([absent if e is None or abs(e) > 2**_TAME else float(e) for e in ends])
