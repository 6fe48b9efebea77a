"""The best plan for a block. A point from anywhere counts only once it has been made exact."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_mcf.solving.branching.exact import ExactRelaxation, cost_at
from pyomo_mcf.solving.general.highs import Program
from pyomo_mcf.solving.general.live import whole_point
from pyomo_mcf.solving.general.noise_rule import NoiseInTheWay, NoiseRule
from pyomo_mcf.solving.long_fractions import rough
from solver_core.exact import Array, Rationals

_SAME = 1e-7  # Costs that differ by this share are the same, as far as floats can tell.


class Cutoff:
    """What a bound must reach to show that no plan costs less than `cost`.

    The cost of every plan is a multiple of `step`, if that is not zero.
    """

    def __init__(self, cost: Any, step: Fraction) -> None:
        self.cost, self._beyond = cost, cost - step if step and cost < math.inf else None
        near = rough(cost if self._beyond is None else self._beyond)
        self._short = min(near * (1 - _SAME), near * (1 + _SAME))  # Floats are quick to compare.

    def is_met(self, bound: Any) -> bool:
        if isinstance(bound, float) and not bound >= self._short:
            return False
        return bound >= self.cost if self._beyond is None else bound > self._beyond


class Incumbent:
    """A point is *doubtful* if it is good but for misses within `noise`, relatively.

    Such a point only cuts the search short. Its noise is then settled, and the search repeated.
    """

    def __init__(
        self, exact: ExactRelaxation, program: Program, step: Fraction, noise: float
    ) -> None:
        self.exact, self.program, self.noise = exact, program, noise
        # A bound that passes a step only by noise must not hide a doubtful point.
        self.margin = step / 1000 if noise else Fraction(0)
        self._step = step - self.margin
        self.integer = np.flatnonzero(exact.problem.integer)
        self.cutoff = Cutoff(math.inf, step)
        self.plan: Rationals | None = None  # There is none while the best point is doubtful.
        self.point: Array | None = None
        self._seen: set[bytes] = set()

    @property
    def cost(self) -> Any:
        return self.cutoff.cost

    @property
    def is_doubtful(self) -> bool:
        return self.plan is None and self.point is not None

    def offer(self, x: Array) -> None:
        """Round the integer variables, and solve for the others."""
        x, integer, (_, _, lower, upper) = x.copy(), self.integer, self.program
        x[integer] = np.rint(x[integer]).clip(lower[integer], upper[integer]) + 0.0
        if (key := x[integer].tobytes()) in self._seen or not np.isfinite(x).all():
            return
        self._seen.add(key)
        fixed = dict(zip(integer.tolist(), map(int, x[integer].tolist()), strict=True))
        lower, upper = lower.copy(), upper.copy()
        lower[integer] = upper[integer] = x[integer]
        verdict, place = self.exact.highs.solve(self.program._replace(lower=lower, upper=upper))
        if verdict == "infeasible":  # To prove that would be slow, and the tree will if need be.
            return
        try:
            _, plan = self.exact.solve((fixed, fixed), place, NoiseRule() if self.noise else None)
        except NoiseInTheWay:
            self._doubt(x)
            return
        if plan is not None:
            self.take(plan, x)
        if self.noise and self._is_nearly_feasible(x):
            self._doubt(x)

    def take(self, plan: Rationals, x: Array) -> None:
        if (cost := cost_at(self.exact.problem, plan)) < self.cost:
            self.cutoff, self.plan, self.point = Cutoff(cost, self._step), plan, x

    def ask_highs(self, nodes: int) -> None:
        exact = self.exact
        x, pivots = whole_point(exact.highs, self.program, exact.problem.integer, self.point, nodes)
        exact.work.units += pivots * (30 + 0.03 * sum(self.program.matrix.shape))
        if x is not None:
            self.offer(x)

    def _doubt(self, x: Array) -> None:
        terms = self.program.cost * x
        cost, margin = float(terms.sum()), _SAME * float(abs(terms).sum()) + 1e-300
        if cost + margin < self.cost:
            self.cutoff = Cutoff(Fraction(cost - margin), Fraction(0))
            self.plan, self.point = None, x

    def _is_nearly_feasible(self, x: Array) -> bool:
        matrix, _, lower, upper = self.program
        level, size = np.append(x, matrix @ x), np.append(abs(x), abs(matrix) @ abs(x))
        allowed = self.noise * size + 1e-12 * size.max()
        return bool((np.maximum(lower - level, level - upper) <= allowed).all())
