"""A problem in floats, as HiGHS is given it: as it stands, or magnified about a basis.

To *magnify*, the basis's exact solution becomes the origin, its reduced costs become the costs, and
its worst fault becomes 1. Rows have reduced costs too, so each row becomes a column. Whatever is
then too large for floats is left out or cut down, since the next round will see to it.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pyomo_mcf.solving.general.basis import BASIC, EASY, LOWER, ZERO, Basis, Quantities, easy_units
from pyomo_mcf.solving.general.highs import Highs, Program, Proposal
from pyomo_mcf.solving.long_fractions import floats, log_sizes, signs
from solver_core.exact import Array, Rationals

# Sizes, beside 1: of the largest number to which HiGHS's tolerances leave a meaning, of the largest
# that it is given in a first solve, and of a bound that it would take for none.
_LARGE, _VAST, _INFINITE = 30, 40, 60
_NO_LIMIT = 1e9
_MOST_TABLEAU_ENTRIES = 400_000


class FloatingCopy:
    """The equations [A, -I] z = 0, or others that say the same, with a unit for each quantity."""

    def __init__(
        self, highs: Highs, equations: csr_array, own: Array, units: Array, cost_size: float
    ) -> None:
        """Row i has its -1 in quantity own[i]. Costs of `cost_size` count as 1."""
        self.highs, self.equations, self.own, self.units = highs, equations, own, units
        self.cost_size = cost_size
        self._left_out = np.zeros(len(units), bool)  # free quantities, which stay basic

    @classmethod
    def of(cls, highs: Highs, quantities: Quantities, units: Array) -> FloatingCopy:
        matrix, equations = quantities.matrix, quantities.equations
        own = np.arange(matrix.columns, quantities.size)
        scale = units[matrix.column] - units[own[matrix.row]]
        values = _scaled(Rationals(matrix.value, matrix.denominator), scale, quantities.entry_sizes)
        entries = np.append(values, -np.ones(len(own))), (equations.row, equations.quantity)
        cost_size = _nearest_easy(log_sizes(quantities.cost) + units)
        return cls(highs, csr_array(entries, (len(own), quantities.size)), own, units, cost_size)

    @classmethod
    def of_tableau(cls, highs: Highs, basis: Basis) -> FloatingCopy | None:
        """The exact tableau, rounded. Its basis is the identity, however ill-conditioned A is."""
        quantities, size = basis.quantities, basis.quantities.size
        own = np.flatnonzero(basis.basic & ~quantities.bounds.free())
        entries, count = [np.zeros((4, 0))], 0
        for q in np.flatnonzero(~basis.basic & ~quantities.fixed).tolist():
            quantities.digits = 0
            for places, rates in basis.tableau.first_column(q):
                entries.append(
                    np.array([places, [q] * len(places), signs(rates), log_sizes(rates)])
                )
                if (count := count + len(places) + 10) > _MOST_TABLEAU_ENTRIES:
                    return None
        table = np.concatenate(entries, axis=1)
        table = table[:, np.isin(table[0], own)]
        (basic, resting), (sign, sizes) = table[:2].astype(np.int64), table[2:]
        units = easy_units(basic, resting, sizes, size, size).reshape(2, size).sum(axis=0)
        values = np.append(
            sign * np.exp2(sizes + units[resting] - units[basic]), -np.ones(len(own))
        )
        cells = np.searchsorted(own, np.append(basic, own)), np.append(resting, own)
        equations = csr_array((values, cells), (len(own), size))
        copy = cls(highs, equations, own, units, _nearest_easy(log_sizes(basis.dual[1]) + units))
        copy._left_out = basis.basic & quantities.bounds.free()
        return copy

    def first_basis(self, quantities: Quantities, start: Array | None, **options: Any) -> Proposal:
        columns, bounds = quantities.matrix.columns, quantities.bounds
        cost = _scaled(quantities.problem.cost, self.units[:columns] - self.cost_size)
        if quantities.prices.numerators.any():
            prices = _scaled(quantities.prices, self.units[columns:] - self.cost_size)
            cost -= (self.equations.T @ prices)[:columns]
        cost = cost.clip(-(2.0**_VAST), 2.0**_VAST)
        for lower, upper in _Ends(quantities, *bounds.ends(), self.units).views(columns):
            program = Program(self.equations[:, :columns], cost, lower, upper)
            if (found := self.highs.solve(program, start, **options)).verdict != "unbounded":
                break
        return found

    def better_basis(self, basis: Basis, goes_far: bool = True, **options: Any) -> Proposal:
        """What HiGHS makes of the program, magnified about this basis.

        Unless it `goes_far`, a step that only a vast bound would stop counts as unbounded.
        """
        if not basis.is_feasible:
            return self.solve(basis, self.prices(basis), *self.magnified_bounds(basis), **options)
        self.cost_size = basis.worst_fault(self.units)[1]
        for ends in _Ends(basis.quantities, *basis.room, self.units).views(len(self.units)):
            found = self.solve(basis, self.prices(basis), *ends, **options)
            if found.verdict != "unbounded" or not goes_far:
                break
        return found

    def magnified_bounds(self, basis: Basis) -> tuple[Array, Array]:
        ends = _Ends(basis.quantities, *basis.room, self.units)
        return ends.view(basis.worst_fault(self.units)[1])

    def prices(self, basis: Basis) -> Array:
        """The reduced costs. While the basis is infeasible, their faults wait."""
        price = _scaled(basis.dual[1], self.units - self.cost_size)
        if not basis.is_feasible:
            price[basis.improving] = 0
        return price.clip(-(2.0**_LARGE), 2.0**_LARGE)

    def solve(
        self,
        basis: Basis,
        price: Array,
        lower: Array,
        upper: Array,
        copies: Array | None = None,
        **options: Any,
    ) -> Proposal:
        """Start from the basis. Further columns are `copies` of quantities, and stand for them."""
        size, zeros = basis.quantities.size, np.zeros(len(self.own))
        extra = np.zeros(0, np.int64) if copies is None else copies
        matrix = self.equations[:, np.append(np.arange(size), extra)]
        program = Program(matrix, price, np.append(lower, zeros), np.append(upper, zeros))
        start = np.append(
            np.where(self._left_out, ZERO, basis.place), np.full(len(extra) + len(zeros), LOWER)
        )
        verdict, place = self.highs.solve(program, start, **options)
        if place is not None:
            place[:size][self._left_out] = BASIC
            place[np.append(extra, self.own)[place[size:] == BASIC]] = BASIC
        return Proposal(verdict, None if place is None else place[:size])


def balanced_units(quantities: Quantities) -> Array:
    """Units that bring all the entries near 1, and not just the largest."""
    matrix, size = quantities.matrix, quantities.entry_sizes
    of_column: Array = np.zeros(matrix.columns)
    for _ in range(20):
        total = np.bincount(matrix.row, size + of_column[matrix.column], matrix.rows)
        of_row = total / matrix.row_sizes.clip(min=1)
        total = np.bincount(matrix.column, of_row[matrix.row] - size, matrix.columns)
        of_column = total / matrix.column_sizes.clip(min=1)
    return np.append(of_column, of_row).round()


class _Ends:
    """Lower and upper bounds, which can be viewed at any magnification."""

    def __init__(self, quantities: Quantities, lower: Rationals, upper: Rationals, units: Array):
        self._ends, self._units = (lower, upper), units
        self._absent = np.array([quantities.bounds.no_lower, quantities.bounds.no_upper])

    @cached_property
    def _sizes(self) -> Array:
        return np.where(self._absent, -np.inf, [log_sizes(end) for end in self._ends])

    def view(self, size: float) -> tuple[Array, Array]:
        """With bounds of this size as 1."""
        lower, upper = (
            _scaled(end, -self._units - size, sizes)
            for end, sizes in zip(self._ends, self._sizes, strict=True)
        )
        lower[self._absent[0] | (lower < -(2.0**_INFINITE))] = -np.inf
        upper[self._absent[1] | (upper > 2.0**_INFINITE)] = np.inf
        return lower, upper

    def views(self, count: int) -> Iterator[tuple[Array, Array]]:
        """Ever wider ones, for as long as some bound is left out.

        The first lacks the vast bounds of the first so many quantities. Modellers write those for
        infinity, and HiGHS would rest the quantities on them.
        """
        sizes = self._sizes - self._units
        demands = sizes[np.array([signs(self._ends[0]) > 0, signs(self._ends[1]) < 0])]
        usual = max(_nearest_easy(sizes), demands.max(initial=-np.inf) - _VAST)
        lower, upper = self.view(usual)
        is_first = np.arange(len(lower)) < count
        low, high = (is_first & np.isfinite(end) & (end >= _NO_LIMIT) for end in (-lower, upper))
        if low.any() or high.any():
            yield np.where(low, -np.inf, lower), np.where(high, np.inf, upper)
        yield lower, upper
        if (farthest := sizes.max(initial=-np.inf)) > usual + _LARGE:
            yield self.view(farthest - EASY)


def _nearest_easy(sizes: Array) -> float:
    """Zero if any of these numbers is easy. Otherwise the size of the one that is nearest to 1.

    So a vast cost or bound, which is seldom used, does not drown the others.
    """
    sizes = sizes[np.isfinite(sizes)]
    nearest = sizes[abs(sizes).argmin()] if len(sizes) else 0
    return float(round(nearest)) if abs(nearest) > EASY / 2 else 0


def _scaled(values: Rationals, scale: Array, sizes: Array | None = None) -> Array:
    """The values times 2**scale, in floats. Where that is 1, they are correctly rounded."""
    if not scale.any():
        return floats(values.numerators, values.denominator)
    sizes = log_sizes(values) if sizes is None else sizes
    return signs(values) * np.exp2((sizes + scale).clip(max=900))
