"""Ranges about an optimal plan x and its dual y, on the program as written.

They are optimal together as long as each *quantity* (a variable, or a row's value) is within its
bounds, and rests on the proper bound if its reduced cost is not zero. To range a cost, x stays and
y moves along a row of some basis's tableau. To range a right-hand side, y stays and x moves along
a column. The range ends where a condition would first fail, so it is safe for *any* basis, whatever
presolve did and even if x is no vertex. A basis of the quantities that are between their bounds,
and then of those with no reduced cost, makes it the classical range.

Under degeneracy another basis may reach further. The *widest* end is then the optimum of a linear
program: over the directions that x may leave in, or over the plans that y prices as optimal.

A plan that is whole and optimal for the relaxation is optimal for the integer program. So there a
cost's range is the relaxation's, and a right-hand side moves only by steps that keep x whole.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from sympy import QQ, Rational

from pyomo_mcf.solving.long_fractions import quotients
from pyomo_mcf.solving.problem import Problem, answer_of, vector
from pyomo_mcf.solving.ranging.rates import Noise, Rates
from solver_core.exact import Array, Bounds, Rationals, exact, joined, negated, subtract
from verification import Certificate, LinearProgram
from verification.checker import adjusted, amended

_WAYS = (-1, 1)


class Interval(NamedTuple):
    kind: str  # "cost", or which side of a row it is: "==", ">=" or "<="
    value: Fraction  # the variable's value, or the row's dual
    current: Fraction
    low: Fraction | None  # None is infinite
    high: Fraction | None
    widest: bool
    step: Fraction | None = None


class Ranging:
    def __init__(
        self, proof: Certificate, noise: Noise, solve: Callable[[LinearProgram], Certificate]
    ) -> None:
        """`solve` is given programs with the coefficients as written, and absorbs their noise."""
        assert proof.primal is not None and proof.dual is not None
        self._solve, self._program = solve, amended(proof)
        self._coefficient = proof.problem.coefficient
        self._stated = adjusted(proof.problem, proof.adjustments)  # before any rounding inward
        self._problem = problem = Problem.of(self._program)
        self._sign = 1 if self._program.sense == "min" else -1
        x, y = answer_of(proof.primal), answer_of(proof.dual)
        y = y if self._sign > 0 else negated(y)
        self._level = joined(x, problem.matrix.dot(x))
        self._reduced = joined(problem.reduced_costs(y, farkas=False), y)
        self._bounds = bounds = problem.bounds.joined(problem.row_bounds)
        lower, upper = bounds.ends()
        # By the way of moving: how far each quantity is from its bound, and whether it can move.
        self._room = {-1: subtract(self._level, lower), 1: subtract(upper, self._level)}
        self._endless = {-1: bounds.no_lower, 1: bounds.no_upper}
        self._open = {w: self._endless[w] | (self._room[w].numerators != 0) for w in _WAYS}
        self._inside, self._fixed = self._open[-1] & self._open[1], bounds.fixed()
        self._priced = self._reduced.numerators != 0
        self._tied = ~(self._priced | self._fixed)
        noise = noise.only(np.array(self._program.coefficient.numerators, bool))
        self._rates = Rates(problem.matrix, self._inside, self._tied & ~self._inside, noise)
        self._is_integer = bool(problem.integer.any())

    def cost(self, j: int, widen: bool) -> Interval:
        """With `widen`, an end that may fall short is found by a linear program."""
        reach: dict[int, Fraction | None] = dict.fromkeys(_WAYS)
        ways = [way for way in _WAYS if self._open[-way][j]]  # A dearer variable would fall.
        row = self._rates.row(j) if self._rates.basic[j] else None
        widest = True
        for way in ways:
            reach[way] = self._cost_reach(j, row, way)
            if reach[way] is not None and self._is_degenerate:
                reach[way], widest = self._widest_cost(j, way) if widen else reach[way], widen
        current = self._problem.cost.entry(j)
        ends = [None if (r := reach[w]) is None else self._sign * (current + w * r) for w in _WAYS]
        low, high = ends[:: self._sign]
        widest = widest and not (self._is_integer and ends != [None, None])
        return Interval("cost", self._level.entry(j), self._sign * current, low, high, widest)

    def _cost_reach(self, j: int, row: tuple[Array, Rationals] | None, way: int) -> Fraction | None:
        own = abs(self._reduced.entry(j))
        if row is None:
            return own
        others, rates = row
        falls = (rates.numerators > 0) == (way > 0)
        tempted = np.where(falls, self._open[-1][others], self._open[1][others])
        costs, sizes = (
            abs(self._reduced.numerators[others[tempted]]),
            abs(rates.numerators[tempted]),
        )
        if not len(costs):
            return None
        if (sizes == sizes[0]).all():  # as in any network
            costs, sizes = costs.min(keepdims=True), sizes[:1]
        least = _fraction((quotients(costs, 1) / quotients(sizes, 1)).min())
        return own + least * Fraction(rates.denominator, self._reduced.denominator)

    def side(self, i: int, widen: bool) -> Interval | None:
        """The side of row i that binds, or else the nearer. None if the row has no bound."""
        q = self._problem.matrix.columns + i
        stated = {-1: self._stated.row_lower[i], 1: self._stated.row_upper[i]}
        if not (sides := [way for way in _WAYS if stated[way] is not None]):
            return None
        level, dual = self._level.entry(q), self._reduced.entry(q)
        side = min(sides, key=lambda way: (way * dual > 0, self._room[way].entry(q), -way))
        current, is_equality = Fraction(exact(stated[side])), stated[-1] == stated[1]
        moving = sides if is_equality else [side]
        binds = is_equality or dual != 0  # Otherwise, to loosen the side changes nothing.

        rates = {} if self._rates.basic[q] else self._rates.column(q)
        step = self._whole_step(rates)
        ends: dict[int, Fraction | None] = dict.fromkeys(_WAYS)
        widest = not self._is_integer
        for way in _WAYS if binds else [-side]:
            reach = self._side_reach(q, rates, way, moving)
            if reach is not None and self._has_ties and not self._is_integer:
                reach, widest = self._widest_side(q, way, moving) if widen else reach, widen
            if reach is not None:
                reach -= reach % step if step else 0
                ends[way] = (current if binds else level) + way * reach
        kind = "==" if is_equality else ">=" if side < 0 else "<="
        step = step if binds else None
        return Interval(kind, self._sign * dual, current, ends[-1], ends[1], widest, step)

    def _side_reach(
        self, q: int, rates: dict[int, Any], way: int, moving: list[int]
    ) -> Fraction | None:
        limits = [] if rates else [QQ.zero]
        for p, rate in rates.items():
            towards = way if rate > 0 else -way
            if p != q and self._priced[p]:
                return Fraction(0)
            if not (self._endless[towards][p] or (p == q and towards in moving)):
                room = self._room[towards]
                limits.append(room.numerators.item(p) / abs(rate * room.denominator))
        return _fraction(min(limits)) if limits else None

    def _whole_step(self, rates: dict[int, Any]) -> Fraction | None:
        """The least move that changes every integer variable by a whole number."""
        integer = self._problem.integer
        whole = [_fraction(rate) for p, rate in rates.items() if p < len(integer) and integer[p]]
        if not whole:
            return None
        return Fraction(
            math.lcm(*(r.denominator for r in whole)), math.gcd(*(r.numerator for r in whole))
        )

    @cached_property
    def _is_degenerate(self) -> bool:
        """Whether a basic quantity is on a bound. That of a redundant equality does no harm."""
        resting = np.flatnonzero(self._rates.basic & ~self._inside).tolist()
        return not self._fixed[resting].all() or any(
            not self._fixed[self._rates.row(q).places].all() for q in resting
        )

    @cached_property
    def _has_ties(self) -> bool:
        return bool((self._tied & ~self._rates.basic).any())

    def _widest_cost(self, j: int, way: int) -> Fraction | None:
        """The least that it costs to move variable j by one unit against `way`."""
        end = np.zeros(len(self._inside), np.int64)
        end[j] = -way
        free = (self._open[w] & (end == 0) for w in _WAYS)
        return self._least(self._problem.cost, Bounds(end, end, next(free), next(free), 1))

    def _widest_side(self, q: int, way: int, moving: list[int]) -> Fraction | None:
        """How far row q can go while every other priced quantity stays on its bound."""
        bounds, matrix, own = self._bounds, self._problem.matrix, np.arange(len(self._tied)) == q
        pinned = self._priced & ~own
        bound = np.where(self._open[-1], bounds.upper, bounds.lower)
        no_lower, no_upper = ((self._endless[w] & ~pinned) | (own & (w in moving)) for w in _WAYS)
        lower, upper = (np.where(pinned, bound, end) for end in (bounds.lower, bounds.upper))
        face = Bounds(lower * ~no_lower, upper * ~no_upper, no_lower, no_upper, bounds.denominator)
        least = self._least(matrix.transposed_dot(Rationals(-way * own[matrix.columns :])), face)
        return None if least is None else -least - way * self._level.entry(q)

    def _least(self, cost: Rationals, bounds: Bounds) -> Fraction | None:
        """The proven minimum over the quantities within these bounds, if there is one."""
        (lower, upper), (row_lower, row_upper) = (
            map(vector, bounds[part].ends()) for part in (slice(len(cost)), slice(len(cost), None))
        )
        program = replace(self._program, sense="min", offset=Rational(0), integer=[])
        program = replace(
            program, coefficient=self._coefficient, cost=vector(cost), lower=lower, upper=upper
        )
        least = self._solve(replace(program, row_lower=row_lower, row_upper=row_upper)).objective
        return None if least is None else _fraction(least)


def _fraction(number: Any) -> Fraction:
    return Fraction(int(number.numerator), int(number.denominator))
