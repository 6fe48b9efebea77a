"""The simplex method in exact fractions, for what floats cannot resolve.

From an infeasible basis it is the dual simplex, with the faulty reduced costs taken as zero. From a
feasible one it is the primal simplex. The worst fault goes first. After many steps of length zero,
the first candidate enters and the first leaves (Bland's rule), so it cannot cycle.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from pyomo_mcf.solving.general.basis import BASIC, LOWER, UPPER, Basis
from pyomo_mcf.solving.general.factor import Sparse
from pyomo_mcf.solving.long_fractions import log_size, quotients
from pyomo_mcf.solving.problem import Answer
from solver_core.exact import Array, Rationals

_STALLED = 20  # steps of length zero
# A run of pivots ends when the worst fault has shrunk by this size, as what is left may be noise.
_SHRUNK = 10
_OVERHEAD, _SHORT_BITS = 100, 256  # for counting a pivot's work
_MOST_EXCHANGES = 50  # Each makes later pivots slower, so the basis is then factored anew.


class ExactPivots:
    def __init__(self, basis: Basis) -> None:
        self.quantities = quantities = basis.quantities
        self.tableau, self.place = basis.tableau.copy(), basis.place.copy()
        self.is_primal, self.count, self.stalls = basis.is_feasible, 0, 0
        self.work = 0.0  # in operations on short fractions
        vectors = basis.primal[1], basis.dual[1], *quantities.bounds.ends()
        self.level, self.reduced, self.lower, self.upper = map(_entries, vectors)
        if not self.is_primal:
            self.reduced[basis.improving] = 0
        self.faults: dict[int, float] = {}  # their sizes, in the quantities' units
        self._find_faults(np.flatnonzero(np.isfinite(basis.faults)).tolist())

    def run(self, work: float, change: float = math.inf) -> Basis | Answer:
        """Pivot until this work is done, or until a pivot changes the cost by this size."""
        enough = max(self.faults.values()) - _SHRUNK
        while self.work < work and max(self.faults.values(), default=enough) > enough:
            self.quantities.digits, self.count = 0, self.count + 1
            q = min(self.faults, key=None if self._is_stalled else lambda p: -self.faults[p])
            gain = self._raise_or_lower(q) if self.is_primal else self._bring_within(q)
            if gain is None:
                return self._failure(q)
            if not self.count % _MOST_EXCHANGES:
                self.tableau = Basis(self.quantities, self.place).tableau
            self.stalls = 0 if gain else self.stalls + 1
            if gain and log_size(abs(gain)) > change:
                break
        return Basis(self.quantities, self.place)

    @property
    def _is_stalled(self) -> bool:
        return self.stalls > _STALLED

    def _raise_or_lower(self, entering: int) -> Any:
        """A primal pivot. Returns the change in cost, or None if nothing stops the quantity."""
        column, way = self.tableau.column(entering), 1 if self.reduced[entering] < 0 else -1
        steps = {
            p: abs((bound - self.level[p]) / rate)
            for p, rate in column.items()
            if (bound := (self.upper if way * rate > 0 else self.lower)[p]) is not None
        }
        if not steps:
            return None
        leaving = self._least(steps, column)
        row = {} if leaving == entering else self.tableau.row(leaving).sparse()
        place = UPPER if way * column[leaving] > 0 else LOWER
        return self._pivot(entering, leaving, place, column, row)

    def _bring_within(self, leaving: int) -> Any:
        """A dual pivot. Returns the change in cost, or None if nothing can mend the breach."""
        row, excess = self.tableau.row(leaving).sparse(), self._excess(leaving)
        steps = {
            p: abs(self.reduced[p] / rate)
            for p, rate in row.items()
            if self._may_move(p, rise=(rate > 0) != (excess > 0))
        }
        if not steps:
            return None
        entering, place = self._least(steps, row), UPPER if excess > 0 else LOWER
        return self._pivot(entering, leaving, place, self.tableau.column(entering), row)

    def _least(self, steps: Sparse, rates: Sparse) -> int:
        least = min(steps.values())
        tied = [p for p, step in steps.items() if step == least]
        return min(tied, key=None if self._is_stalled else lambda p: -abs(rates[p]))

    def _pivot(self, entering: int, leaving: int, place: int, column: Sparse, row: Sparse) -> Any:
        bound = (self.upper if place == UPPER else self.lower)[leaving]
        step, price = (bound - self.level[leaving]) / column[leaving], self.reduced[entering]
        for p, rate in column.items() if step else ():
            self.level[p] += step * rate
        if leaving != entering:
            self.reduced[leaving] = share = price / column[leaving]
            for p, rate in row.items() if share else ():
                self.reduced[p] -= share * rate
            self.tableau.exchange(entering, leaving, column)
        self.place[entering], self.place[leaving] = BASIC, place
        length = column[leaving].denominator.bit_length() / _SHORT_BITS
        self.work += (
            (_OVERHEAD + len(column) + len(row))
            * (1 + length)
            * (1 + self.count % _MOST_EXCHANGES / 10)
        )
        self._find_faults([entering, leaving, *row] if self.is_primal else column)
        return step * price

    def _may_move(self, p: int, rise: bool) -> bool:
        return self.place[p] != (UPPER if rise else LOWER) and not self.quantities.fixed[p]

    def _excess(self, p: int) -> Any:
        level, lower, upper = self.level[p], self.lower[p], self.upper[p]
        if lower is not None and level < lower:
            return level - lower
        return level - upper if upper is not None and level > upper else 0

    def _find_faults(self, changed: Iterable[int]) -> None:
        units = self.quantities.units
        for p in changed:
            fault = self.reduced[p] if self.is_primal else self._excess(p)
            if fault and (not self.is_primal or self._may_move(p, rise=fault < 0)):
                self.faults[p] = log_size(abs(fault)) + (units[p] if self.is_primal else -units[p])
            else:
                self.faults.pop(p, None)

    def _failure(self, q: int) -> Answer:
        basis, alone = Basis(self.quantities, self.place), np.zeros(self.quantities.size, np.int64)
        if self.is_primal:
            alone[q] = 1 if self.reduced[q] < 0 else -1
            return Answer("unbounded", basis.primal[0], ray=basis.levels(Rationals(alone))[0])
        alone[q] = basis.breach[q]
        return Answer("infeasible", dual=basis.prices(Rationals(alone))[0])


def _entries(values: Rationals) -> Array:
    """In QQ, with None for a bound that is absent."""
    entries = quotients(values.numerators, values.denominator)
    entries[values.absent] = None
    return entries
