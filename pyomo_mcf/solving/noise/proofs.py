"""What an exact proof owes to float coefficients. Sizes are logarithms to base 2.

The general path watches for noise as it goes. Presolve and the network engine do not, so their
proofs are examined afterwards. That only decides whether the model is solved a second time.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from pyomo_mcf.solving.general.noise_rule import LAST_DIGITS, LEAST_CHANGE, cost_size
from pyomo_mcf.solving.long_fractions import log_size, log_sizes
from pyomo_mcf.solving.problem import Matrix, answer_of, rationals
from pyomo_mcf.solving.quantities import Conflict, bounds_of, integers, levels
from solver_core.exact import Array, Rationals
from verification import Adjustment, Certificate, Vector
from verification.checker import amended, reduced_costs

_LAST_BIT, _NEGLIGIBLE = -52, math.log2(LEAST_CHANGE)
_LEEWAY = 1000  # How far the effect of a move may exceed the tolerance.


class Terms:
    """The sizes of the terms that each coefficient contributes to a proof."""

    def __init__(self, proof: Certificate, matrix: Matrix | None = None) -> None:
        self.proof, self.program = proof, proof.problem
        self.matrix = matrix = matrix or Matrix.of(proof.problem)
        self.size = log_sizes(Rationals(matrix.value, matrix.denominator))
        self.x = _sizes(proof.ray or proof.primal, matrix.columns)[matrix.column]
        self.y = _sizes(proof.farkas or proof.dual, matrix.rows)[matrix.row]

    @cached_property
    def cost_size(self) -> float:
        assert self.proof.primal is not None
        return cost_size(rationals(self.program.cost), answer_of(self.proof.primal))

    def last_bits_can_change(self, floats: Array, share: float) -> bool:
        """Whether the optimum changes by more than this share with the last bit of some float."""
        largest = (self.size + self.x + self.y)[floats].max(initial=-np.inf)
        return bool(largest + _LAST_BIT > self.cost_size + math.log2(share))

    def fails_narrowly(self, floats: Array) -> bool:
        """Whether the gap in a proof of failure is only the last digits of its terms."""
        proof, columns = self.proof, self.matrix.columns
        if not np.isfinite(np.maximum(self.x, self.y)[floats]).any():
            return False
        if proof.ray is not None:
            terms = integers(self.program.cost) * integers(proof.ray)
            sizes = log_sizes(Rationals(terms))
        else:
            assert proof.farkas is not None
            bounds = bounds_of(amended(proof))
            conflict = Conflict.of(proof, bounds)
            terms, own = conflict.terms(bounds), conflict.quantity < columns
            sizes = log_sizes(Rationals(terms))
            # A variable's weight is itself a sum, whose terms may have cancelled.
            weights = reduced_costs(self.program, proof.farkas, Vector([0] * columns))
            used = conflict.quantity[own]
            with np.errstate(invalid="ignore"):  # Crossed bounds have no weights.
                sizes[own] += np.fmax(self._prices(floats) - _sizes(weights, columns), 0)[used]
        return bool(log_size(abs(terms.sum()) or 1) <= sizes.max() + math.log2(LAST_DIGITS))

    def _prices(self, entries: Array | slice = slice(None)) -> Array:
        """For each column, the largest of these terms in its price."""
        largest = np.full(self.matrix.columns, -np.inf)
        np.maximum.at(largest, self.matrix.column[entries], (self.size + self.y)[entries])
        return largest

    def rests_on(self, residues: Array) -> bool:
        """Whether a residue counts in its column's price, or is all that its variable does."""
        if self.proof.status != "optimal":
            return bool(np.isfinite(np.maximum(self.x, self.y)[residues]).any())
        column, price = self.matrix.column, self.size + self.y
        real = np.maximum(log_sizes(rationals(self.program.cost)), self._prices(~residues))
        alone = ~np.isin(column, column[~residues]) & np.isfinite(self.x)
        return bool((residues & (alone | (price > real[column] + _NEGLIGIBLE))).any())

    def conversions(self, residues: Array) -> Array:
        """Those that turn vast values of a variable into ordinary ones, and so are meant."""
        row, column = self.matrix.row, self.matrix.column
        among_others = np.isin(row, row[~residues]) & np.isin(column, column[~residues])
        return residues & among_others & (self.size + self.x > _NEGLIGIBLE)

    def hinges_on(self, floats: Array) -> bool:
        """Whether the values or the multipliers are so vast that the floats' last bits count."""
        return not self._withstands(floats, self.size[floats] + _LAST_BIT, LAST_DIGITS)

    def are_harmless(self, moves: list[Adjustment]) -> bool:
        """Whether these moves of coefficients stay mere noise in this proof.

        Times a vast value or multiplier, the smallest move can prove anything. So can one in a row
        that is rounded, since it changes the row's step.
        """
        proof, entries = self.proof, np.array([move.index for move in moves])
        if proof.primal is None or np.isin(self.matrix.row[entries], proof.rounded_rows).any():
            return False
        changes = [move.value - self.program.coefficient[move.index] for move in moves]
        sizes = np.array([log_size(abs(each)) if each else -np.inf for each in changes])
        return self._withstands(entries, sizes, _LEEWAY * float(proof.tolerance) or 1)

    def _withstands(self, entries: Array, change: Array, share: float) -> bool:
        """Whether such changes alter the prices, the rows and the cost by at most this share."""
        x, y = _sizes(self.proof.primal, self.matrix.columns)[self.matrix.column], self.y
        price, amount = self._largest_cost_in_use(), self._largest_bound_in_use()
        effects = (y, price), (x, amount), (x + y, max(self.cost_size, price))
        return all(
            (change + each[entries] <= size + math.log2(share)).all() for each, size in effects
        )

    def _largest_cost_in_use(self) -> float:
        """No cost counts for more than the multipliers set against it."""
        return _largest(np.minimum(log_sizes(rationals(self.program.cost)), self._prices()))

    def _largest_bound_in_use(self) -> float:
        assert self.proof.primal is not None
        level, bounds = log_sizes(levels(self.program, self.proof.primal)), bounds_of(self.program)
        rests = [
            np.isclose(log_sizes(end), level, rtol=0, atol=LAST_DIGITS) for end in bounds.ends()
        ]
        return _largest(level[rests[0] | rests[1]])


def _sizes(values: Vector | None, length: int) -> Array:
    return np.full(length, -np.inf) if values is None else log_sizes(answer_of(values))


def _largest(sizes: Array) -> float:
    """With none to go by, that of 1."""
    return float(sizes.max()) if np.isfinite(sizes).any() else 0
