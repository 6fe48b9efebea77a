"""Absorbing the faults of a basis that are noise, by moving a float for each.

A row that is breached is mended by its own bound or by one of its coefficients, and a faulty
reduced cost by its column's cost or coefficient. Often that line has no float: parts add up to a
total in whole numbers, and the noise is in their shares. So HiGHS first *hands over* the faults. It
solves the magnified program in which every line with a float may give way, at a price that is least
where the float's term is largest. That also mends every fault that needs no move.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from sympy import QQ

from pyomo_mcf.solving.general.basis import BASIC, Basis, Quantities
from pyomo_mcf.solving.general.floating import FloatingCopy
from pyomo_mcf.solving.general.noise_rule import LEAST_CHANGE, Floats, NoiseRule, Sequel, cost_size
from pyomo_mcf.solving.long_fractions import log_sizes, signs
from pyomo_mcf.solving.problem import Answer, Problem
from solver_core.exact import Array, Bounds, Rationals, subtract

# How far a cost may move here. Wider moves need a ray to justify them: see noisy_program.py.
_COST_TOLERANCE = Fraction(1, 10**14)
_SETTLING_ROUNDS, _MOST_ROUNDS = 4, 500
_MOST_FAILURES = 3  # in a row
_SIDES = ["lower", "upper"]
_SPREAD = 14  # the size of the ratio between the dearest way of giving and the cheapest

Solve = Callable[[Problem, NoiseRule], Answer]
Moves = dict[tuple[str, int], Any]  # new values in QQ, by a field of `Floats` and an index


class Absorbing(NoiseRule):
    """Moves floats when noise is in the way. If it cannot, the solve goes on as written."""

    is_patient = True
    hinges = False  # whether it has had to let a step pass that was out of proportion

    def __init__(self, problem: Problem, floats: Floats, tolerance: Fraction) -> None:
        super().__init__()
        self._problem, self._floats, self._tolerance = problem, floats, tolerance
        lower, upper = problem.bounds.joined(problem.row_bounds).ends()
        entries = Rationals(problem.matrix.value, problem.matrix.denominator)
        self._written = {"entries": entries, "cost": problem.cost, "lower": lower, "upper": upper}
        self._rounds = self._failures = 0
        self.moves: Moves = {}

    def floats(self, quantities: Quantities) -> Floats:
        return self._floats

    def for_other_programs(self) -> None:
        """A proof of failure must hold as written."""

    def judge(self, basis: Basis, found: Sequel, copy: FloatingCopy) -> Basis | None:
        objects = self.objects_to(basis, found)
        if basis.is_feasible:
            # Each move disturbs the ties among optima. To follow them all could go on for ever.
            is_wanted = objects or self._rounds >= _SETTLING_ROUNDS
            is_wanted = is_wanted and self.share(basis) <= self._tolerance
        else:
            # A row that has given way must do so again whenever a real fault is mended.
            is_wanted = bool(self.moves) and isinstance(found, str)
            is_wanted |= objects and self.share(basis) <= self._tolerance
        if is_wanted and self._rounds < _MOST_ROUNDS and self._failures < _MOST_FAILURES:
            self._rounds += 1
            absorb = self._absorb_reduced_costs if basis.is_feasible else self._absorb_breaches
            if (place := absorb(basis, copy)) is not None:
                self._failures = 0
                moved = Quantities(self.moved(), basis.quantities.deadline)
                moved.keep_prices(basis.quantities.prices)
                return Basis(moved, place)
            self._failures += 1
        self.hinges |= objects and not isinstance(found, str)
        return None

    def _absorb_breaches(self, basis: Basis, copy: FloatingCopy) -> Array | None:
        """The places from which to go on, or None if nothing could move."""
        worst = basis.worst_fault(copy.units)[1]
        lines, price = self._ways_to_give(np.maximum(*self.terms(basis)) - copy.units - worst)
        lower, upper = copy.magnified_bounds(basis)
        # No quantity may mend a fault at a cost that is out of proportion.
        dear = log_sizes(basis.dual[1]) + copy.units + worst > self.allowed_change(basis)
        lower[dear] = upper[dear] = 0
        closed, endless = np.zeros(len(lines)), np.full(len(lines), np.inf)
        verdict, place = copy.solve(
            basis,
            np.concatenate([copy.prices(basis).clip(-1e3, 1e3) / 1e3, 1e2 * price, -1e2 * price]),
            np.concatenate([lower, closed, -endless]),
            np.concatenate([upper, endless, closed]),
            copies=np.tile(lines, 2),
        )
        if verdict != "optimal" or place is None:
            return None
        # HiGHS may rest a quantity that is held on either of its bounds.
        handed = Basis(basis.quantities, np.where(dear & (place != BASIC), basis.place, place))
        mended = [self._admit(handed, q) for q in np.flatnonzero(handed.breach).tolist()]
        return handed.place if any(mended) or handed.is_feasible else None

    def _absorb_reduced_costs(self, basis: Basis, copy: FloatingCopy) -> Array | None:
        """The dual of the above: the point stays, and a column with a float is held near it."""
        bounds, (below, above) = basis.quantities.bounds, basis.room
        falls = bounds.no_lower | (below.numerators != 0)
        rises = bounds.no_upper | (above.numerators != 0)
        copy.cost_size = basis.worst_fault(copy.units)[1]
        largest, own = self.terms(basis)
        own += math.log2(min(float(_COST_TOLERANCE / self._tolerance), 1))
        lines, price = self._ways_to_give(np.maximum(largest, own) + copy.units - copy.cost_size)
        reach = np.full(basis.quantities.size, np.inf)
        # A move in a column at zero leaves the point as it is, so those are preferred.
        reach[lines] = price * np.where(basis.primal[1].numerators[lines] != 0, 100, 1)
        lower, upper = np.where(falls, -reach, 0), np.where(rises, reach, 0)
        verdict, place = copy.solve(basis, copy.prices(basis), lower, upper)
        if verdict != "optimal" or place is None:
            return None
        y, reduced = Basis(basis.quantities, place).dual
        drawn = (rises & (reduced.numerators < 0)) | (falls & (reduced.numerators > 0))
        columns = np.flatnonzero(drawn[: self._problem.matrix.columns])
        entries, owner = self._problem.matrix.entries_of(columns)
        own_entries = np.split(entries, np.searchsorted(owner, np.arange(1, len(columns))))
        mended = [
            self._price(j, own, y, _entry(reduced, j))
            for j, own in zip(columns.tolist(), own_entries, strict=False)
        ]
        return basis.place if any(mended) else None

    def _ways_to_give(self, terms: Array) -> tuple[Array, Array]:
        """From the lines' largest terms, magnified: the lines that can give way, and prices."""
        lines = np.flatnonzero(terms + math.log2(self._tolerance) > -_SPREAD / 2)
        return lines, np.exp2((terms.max() - terms[lines]).clip(max=_SPREAD))

    def _admit(self, basis: Basis, q: int) -> bool:
        """Move a coefficient in the row that is breached, or else the bound itself."""
        matrix, side = self._problem.matrix, int(basis.breach[q] > 0)
        miss, row = _entry(basis.room[side], q), q - matrix.columns
        entries = np.arange(*matrix.row_start[row : row + 2]) if row >= 0 else np.arange(0)
        if self._move_largest_term(entries, basis.primal[0], matrix.column, miss):
            return True
        sides = _SIDES if basis.quantities.fixed[q] else [_SIDES[side]]
        return all(getattr(self._floats, name)[q] for name in sides) and all(
            self._move(name, q, -miss, self._tolerance) for name in sides
        )

    def _price(self, j: int, entries: Array, y: Rationals, reduced_cost: Any) -> bool:
        """Move the cost of column j, or else one of its coefficients, to make this zero."""
        tolerance, matrix = min(_COST_TOLERANCE, self._tolerance), self._problem.matrix
        if self._floats.cost[j] and self._move("cost", j, -reduced_cost, tolerance):
            return True
        # To move the only coefficient of a row is to move its bound, which may go only outward.
        entries = entries[matrix.row_sizes[matrix.row[entries]] > 1]
        return self._move_largest_term(entries, y, matrix.row, reduced_cost)

    def _move_largest_term(self, entries: Array, factor: Rationals, index: Array, by: Any) -> bool:
        """Add so much to the sum of these entries times their factors."""
        entries = entries[self._floats.entries[entries]].tolist()
        terms = {k: abs(self._value("entries", k) * _entry(factor, index[k])) for k in entries}
        k = max(terms, key=terms.__getitem__, default=None)
        if k is None or not terms[k]:
            return False
        return self._move("entries", k, by / _entry(factor, index[k]), self._tolerance)

    def _move(self, name: str, index: int, change: Any, tolerance: Fraction) -> bool:
        written, value = _entry(self._written[name], index), self._value(name, index) + change
        if abs(value - written) * tolerance.denominator > abs(written) * tolerance.numerator:
            return False
        self.moves[name, index] = value
        return True

    def _value(self, name: str, index: int) -> Any:
        return self.moves.get((name, index)) or _entry(self._written[name], index)

    def moved(self) -> Problem:
        """Its data are ragged where they have moved, lest one long move lengthen them all."""
        data = {name: each.numerators.astype(object) for name, each in self._written.items()}
        for (name, index), value in self.moves.items():
            data[name][index] = value * self._written[name].denominator
        problem, columns = self._problem, self._problem.matrix.columns
        bounds = problem.bounds.joined(problem.row_bounds)
        bounds = replace(bounds, lower=data["lower"], upper=data["upper"])
        return replace(
            problem,
            matrix=replace(problem.matrix, value=data["entries"]),
            cost=replace(problem.cost, numerators=data["cost"]),
            bounds=bounds[:columns],
            row_bounds=bounds[columns:],
        )


def absorbed_optimum(
    problem: Problem, floats: Floats, tolerance: Fraction, solve: Solve
) -> tuple[Answer, Absorbing]:
    """The answer, and the rule that holds its moves."""
    rule = Absorbing(problem, floats, tolerance)
    answer = solve(problem, rule)
    if answer.status != "optimal" or rule.hinges:
        return answer, rule
    if not (paid := _paid_for_noise(problem, answer, tolerance)).any():
        return answer, rule
    # With those variables held on their bounds, what they made up for becomes a fault to absorb.
    bounds, is_dear = problem.bounds, problem.cost.numerators > 0
    end = np.where(is_dear, bounds.lower, bounds.upper)
    lower, upper = np.where(paid, end, bounds.lower), np.where(paid, end, bounds.upper)
    held = Bounds(
        lower, upper, bounds.no_lower & ~paid, bounds.no_upper & ~paid, bounds.denominator
    )
    firm = np.append(paid, np.zeros(problem.matrix.rows, bool))
    floats = floats._replace(lower=floats.lower & ~firm, upper=floats.upper & ~firm)
    other_rule = Absorbing(replace(problem, bounds=held), floats, tolerance)
    other = solve(replace(problem, bounds=held), other_rule)
    if other.status == "optimal" and other.dual is not None:
        reduced = other_rule.moved().reduced_costs(other.dual, farkas=False)
        if (signs(reduced) * signs(problem.cost) >= 0)[paid].all():
            return other, other_rule
    return answer, rule


def _paid_for_noise(problem: Problem, optimum: Answer, tolerance: Fraction) -> Array:
    """The variables that are mere noise in some row, at a cost that is out of proportion."""
    assert optimum.primal is not None
    matrix, cost, bounds, x = problem.matrix, problem.cost, problem.bounds, optimum.primal
    size = log_sizes(Rationals(matrix.value, matrix.denominator))
    largest = np.full(matrix.rows, -np.inf)
    np.maximum.at(largest, matrix.row, size + log_sizes(x)[matrix.column])
    is_dear = cost.numerators > 0
    cheapest = Rationals(np.where(is_dear, bounds.lower, bounds.upper), bounds.denominator)
    way = log_sizes(subtract(x, cheapest))
    share = np.zeros(matrix.columns)
    with np.errstate(invalid="ignore"):
        np.fmin.at(share, matrix.column, size + way[matrix.column] - largest[matrix.row])
    paid = log_sizes(cost) + way - cost_size(cost, x)
    is_large = paid > np.maximum(share / 2, math.log2(LEAST_CHANGE))
    is_noise = np.exp2(share) < float(tolerance)
    return is_noise & is_large & ~np.where(is_dear, bounds.no_lower, bounds.no_upper)


def _entry(values: Rationals, index: int) -> Any:
    return QQ.one * values.numerators.item(index) / values.denominator
