"""Telling the faults that are float noise from those that are real.

A fault is what is left when terms cancel, and its *share* is its size beside the largest of those
terms that holds a float. A step that mends a fault should change the cost by about as small a
share. If it changes the cost by more than the square root of that share, it has divided by noise
or multiplied noise by a vast bound or penalty, and it is *out of proportion*.

Every test here is a ratio, so no choice of units, and no unused cost or bound, affects it.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from sympy import QQ

from pyomo_mcf.solving.general.basis import LOWER, UPPER, Basis, Quantities
from pyomo_mcf.solving.long_fractions import log_sizes, packed, signs
from pyomo_mcf.solving.problem import Answer
from solver_core.exact import Array, Rationals, assemble, multiples

if TYPE_CHECKING:
    from pyomo_mcf.solving.general.floating import FloatingCopy

# A larger share is never noise. This admits single precision, so that a warning can name it.
LAST_DIGITS = 1e-6
LEAST_CHANGE = 1e-9  # of the cost; a smaller change is never out of proportion
_NEARLY = 12  # the size of a ratio between two faults
# How often HiGHS may fail to mend noise, and how many failures it is worth if it finds no optimum.
_MOST_STUMBLES, _NO_OPTIMUM = 5, 3

Sequel = Basis | Answer | str  # where a step led, or else HiGHS's verdict


class NoiseInTheWay(Exception):
    """To go on as written would be to chase float noise."""


class Floats(NamedTuple):
    """Masks of the numbers that may hold noise. All but the first are over the quantities."""

    entries: Array
    cost: Array
    lower: Array
    upper: Array


class NoiseRule:
    """Gives up when noise is in the way. It takes every number that is not whole for a float."""

    is_patient = False  # whether HiGHS is asked in every way before it is believed
    caused_failure = False  # whether noise was all that a proof of failure found

    def __init__(self) -> None:
        self._stumbles = 0
        self._weighed: tuple[Basis, float] | None = None

    def judge(self, basis: Basis, found: Sequel, copy: FloatingCopy) -> Basis | None:
        """A basis to take in place of this step, if there is a better one."""
        if not self.objects_to(basis, found):
            return None
        if isinstance(found, str):
            self._stumbles += _NO_OPTIMUM if found in ("infeasible", "unbounded") else 1
        self.caused_failure |= isinstance(found, Answer)
        if isinstance(found, Basis) or self._stumbles > _MOST_STUMBLES:
            raise NoiseInTheWay
        return None

    def for_other_programs(self) -> NoiseRule | None:
        """The rule for the programs from which a proof of failure is sought."""
        return self

    def floats(self, quantities: Quantities) -> Floats:
        matrix = quantities.matrix
        data = (
            Rationals(matrix.value, matrix.denominator),
            quantities.cost,
            *quantities.bounds.ends(),
        )
        return Floats(*(~multiples(each.numerators, each.denominator) for each in data))

    def objects_to(self, basis: Basis, found: Sequel) -> bool:
        """Whether the worst fault may be noise, and the step failed or was out of proportion."""
        change = abs(change_in_cost(basis, found)) if isinstance(found, Basis) else math.inf
        if change <= LEAST_CHANGE:
            return False
        return (share := self.share(basis)) <= LAST_DIGITS and change > math.sqrt(share)

    def allowed_change(self, basis: Basis) -> float:
        """The size of the largest change in cost that is in proportion to the worst fault."""
        if (share := self.share(basis)) > LAST_DIGITS:
            return math.inf
        return math.log2(max(math.sqrt(share), LEAST_CHANGE)) + _cost_size(basis)

    def share(self, basis: Basis) -> float:
        """That of the worst fault, beside the terms of all the faults that are nearly as bad."""
        if self._weighed is None or self._weighed[0] is not basis:
            units = basis.quantities.units * (1 if basis.is_feasible else -1)
            worst = basis.worst_fault(basis.quantities.units)[1]
            faulty = np.flatnonzero(basis.faults + units > worst - _NEARLY).tolist()
            # Uneven weights keep the lines of two faults from cancelling.
            weights = packed([(1 + q % 7) * QQ(2) ** int(units[q]) for q in faulty])
            # Their rows or columns of the tableau say how much each term counts in them.
            weigh = basis.levels if basis.is_feasible else basis.prices
            line = log_sizes(weigh(assemble(len(units), (np.array(faulty), weights)))[1])
            line[faulty] = units[faulty]
            size = worst - (line + np.maximum(*self.terms(basis))).max()
            self._weighed = basis, 2.0 ** min(size, 0)
        return self._weighed[1]

    def terms(self, basis: Basis) -> tuple[Array, Array]:
        """For each quantity, the sizes of its largest float term, and of its own float datum.

        While the basis is infeasible, those are terms of a row's value, and a bound. Afterwards
        they are terms of a column's price, and a cost.
        """
        quantities, matrix = basis.quantities, basis.quantities.matrix
        floats, largest = self.floats(quantities), np.full(quantities.size, -np.inf)
        if basis.is_feasible:
            owner, factor = matrix.column, log_sizes(basis.dual[0])[matrix.row]
            own = np.where(floats.cost, log_sizes(quantities.cost), -np.inf)
        else:
            owner, factor = matrix.columns + matrix.row, log_sizes(basis.primal[0])[matrix.column]
            at_lower = floats.lower & ((basis.place == LOWER) | (basis.breach < 0))
            at_upper = floats.upper & ((basis.place == UPPER) | (basis.breach > 0))
            ends = [log_sizes(end) for end in quantities.bounds.ends()]
            own = np.select([at_lower, at_upper], ends, -np.inf)
        sizes = quantities.entry_sizes + factor
        np.maximum.at(largest, owner[floats.entries], sizes[floats.entries])
        return largest, own


def cost_size(cost: Rationals, x: Rationals) -> float:
    """The size beside which a change in cost is judged: that of the terms of the cost.

    If they are next to nothing, it is that of the smallest cost, or of 1 if that is less.
    """
    prices = log_sizes(cost)
    least = prices[np.isfinite(prices)].min(initial=0)
    return max(float(np.logaddexp2.reduce(prices + log_sizes(x))), least)


def change_in_cost(old: Basis, new: Basis) -> float:
    """Roughly, and as a share of the old cost's terms."""
    cost, unit = old.quantities.problem.cost, _cost_size(old)
    prices, values = log_sizes(cost), []
    for x in (old.primal[0], new.primal[0]):
        terms = np.exp2((prices + log_sizes(x) - unit).clip(max=900))
        values.append(float(signs(cost) * signs(x) @ terms))
    return values[1] - values[0]


def _cost_size(basis: Basis) -> float:
    return cost_size(basis.quantities.problem.cost, basis.primal[0])
