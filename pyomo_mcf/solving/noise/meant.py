"""The answer that the author of a program in floats meant.

Shares a / a.sum() do not sum to exactly 1, so if the parts must also add up to the whole, the whole
is zero. The columns of a power flow do not cancel exactly, so vast angles make power from nothing.
No move of a bound or a cost can make up for such noise in coefficients.

1. The program is solved as written, but the general path gives up rather than chase noise.
2. If it gave up, or the proof may rest on noise, the blocks with float coefficients are solved
   again with no presolve. Now the noise is absorbed (absorbing.py), and residues are zero.
3. The first answer stands if the second agrees with it, so a sound model gets no adjustments.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from sympy import Rational

from pyomo_mcf.errors import NotANetworkError
from pyomo_mcf.solving.general.noise_rule import (
    LEAST_CHANGE,
    Floats,
    NoiseInTheWay,
    NoiseRule,
)
from pyomo_mcf.solving.long_fractions import log_size
from pyomo_mcf.solving.mapping_back import objective_of
from pyomo_mcf.solving.noise.noisy_program import NoisyProgram
from pyomo_mcf.solving.noise.proofs import Terms
from pyomo_mcf.solving.presolve.integrality import fractional, round_inward
from pyomo_mcf.solving.problem import Answer, Problem, answer_of, vector
from pyomo_mcf.solving.quantities import bounds_of, with_bounds
from solver_core.exact import Array, Rationals, assemble, negated, noise
from verification import Adjustment, Certificate, LinearProgram, Vector
from verification.checker import adjusted
from verification.io import as_rational

if TYPE_CHECKING:
    from pyomo_mcf.solving.noise.absorbing import Moves


class Solver(Protocol):
    requires_whole: bool

    @property
    def has_cancelled(self) -> bool:
        """Whether the first presolve saw coefficients all but cancel."""

    def solve_first(self, program: LinearProgram, rule: NoiseRule | None) -> Certificate: ...

    def solve_variant(self, variant: LinearProgram, *, rule: NoiseRule | None) -> Certificate: ...

    def solve_other_blocks(self, variant: LinearProgram) -> Certificate: ...

    def solve_block(self, problem: Problem, rule: NoiseRule) -> Answer: ...


@dataclass(frozen=True)
class Settled:
    certificate: Certificate
    before: Certificate | None = None  # as written, before any bound or cost moved
    hinges: bool = False  # on noise that could not be absorbed
    block: Problem | None = None  # that was solved again, if the answer comes from there


def as_meant(floats: NoisyProgram, solver: Solver) -> Settled:
    def as_written(rule: NoiseRule | None) -> Settled:
        before = solver.solve_first(floats.program, rule)
        variants = floats.afresh(lambda variant: solver.solve_variant(variant, rule=rule))
        return Settled(variants.settle(before), before)

    if not floats.movable.any():
        return as_written(None)
    first, rule, residues = None, NoiseRule(), floats.residues
    with suppress(NoiseInTheWay):
        first = as_written(rule)
    if first:
        terms = Terms(first.certificate, floats.matrix)
        if first.certificate.status == "optimal":
            residues = residues & ~terms.conversions(residues)
            is_doubtful = terms.last_bits_can_change(floats.movable, LEAST_CHANGE)
        else:
            is_doubtful = rule.caused_failure or terms.fails_narrowly(floats.movable)
        if not (
            is_doubtful or solver.has_cancelled or (residues.any() and terms.rests_on(residues))
        ):
            return first

    again = _SecondSolve(floats, residues, solver)
    second = again.certificate()
    if second and first and _agree(first.certificate, second):
        # What presolve made of coefficients that cancel can leave vast duals.
        if second.adjustments or not solver.has_cancelled:
            return replace(first, hinges=again.hinges)
        return Settled(second, first.before, again.hinges, again.block)
    if second and (floats.tolerance or not second.adjustments):
        return Settled(second, None, again.hinges, again.block)
    last = first or as_written(None)
    differs = second is not None or last.certificate.status != again.status
    return replace(last, hinges=again.hinges or differs or again.status == "optimal")


def _agree(first: Certificate, second: Certificate) -> bool:
    if first.objective is None or second.objective is None:
        return first.status == second.status
    change = abs(first.objective - second.objective)
    return not change or log_size(change) <= Terms(second).cost_size + math.log2(LEAST_CHANGE)


class _SecondSolve:
    """The blocks with float coefficients go to the general path, and the others the usual way."""

    status: str | None = None  # of those blocks, even if no certificate comes of it
    hinges = False

    def __init__(self, floats: NoisyProgram, residues: Array, solver: Solver) -> None:
        self.floats, self.program, self.solver = floats, floats.program, solver
        matrix = floats.matrix
        noisy = matrix.blocks.holding(matrix.column[floats.movable])
        self.rows, self.columns = noisy[matrix.blocks.of_row], noisy[matrix.blocks.of_column]
        _, variables, rows = round_inward(Problem.of(self.program, matrix))
        # A row that is rounded would get another step if a coefficient moved.
        self.movable = floats.movable & ~np.isin(matrix.row, rows)
        self.zeroed = residues & self.movable
        self.loosened = list(filter(self._is_inside, floats.afresh().loosened(variables, rows)))
        zeros = [_moved("coefficient", k, 0) for k in np.flatnonzero(self.zeroed)]
        problem = Problem.of(adjusted(self.program, self.loosened + zeros))
        problem, *self.rounded = round_inward(problem)
        self.block = problem.restricted(self.rows, self.columns)
        # The index in the program of each of the block's entries and quantities.
        self.entries = np.flatnonzero(self.rows[matrix.row] & ~self.zeroed)
        self.quantities = np.flatnonzero(np.append(self.columns, self.rows))

    def certificate(self) -> Certificate | None:
        # Imported here, so that a pure network does not load HiGHS.
        from pyomo_mcf.solving.noise.absorbing import absorbed_optimum

        if self.block.bounds.crossed().any() or self.block.row_bounds.crossed().any():
            self.status = "infeasible"
            return None
        try:
            floats, tolerance = self._floats(), self.floats.tolerance
            answer, rule = absorbed_optimum(self.block, floats, tolerance, self.solver.solve_block)
            self.status, self.hinges = answer.status, rule.hinges
            if answer.status != "optimal" or answer.primal is None or answer.dual is None:
                return None
            if self.solver.requires_whole and len(fractional(answer.primal, self.block.integer)):
                return None
            proof = self._joined(answer.primal, answer.dual, rule.moves)
        except NotANetworkError:
            return None
        if proof.status == "optimal":
            self.hinges |= Terms(proof, self.floats.matrix).hinges_on(self.movable & ~self.zeroed)
        single = [move for move in proof.adjustments if move.field == "coefficient"]
        single = [move for move in single if move not in self.loosened]
        return proof if not single or Terms(proof).are_harmless(single) else None

    def _floats(self) -> Floats:
        """A number that is rounded, or has moved already, stays as it is now."""
        free = {name: self.floats.movable_data(name) for name in noise.TWIN}
        free |= {"cost": self.floats.movable_data("cost"), "coefficient": self.movable.copy()}
        for move in self.loosened:
            free[move.field][move.index] = False
        for sides, rounded in zip((noise.COLUMN_SIDES, noise.ROW_SIDES), self.rounded, strict=True):
            for name in sides:
                free[name][rounded] = False
        cost = np.append(free["cost"], np.zeros_like(self.rows))
        lower, upper = (np.append(free[side], free[f"row_{side}"]) for side in noise.COLUMN_SIDES)
        return Floats(
            free["coefficient"][self.entries], *(m[self.quantities] for m in (cost, lower, upper))
        )

    def _joined(self, x: Rationals, y: Rationals, moves: Moves) -> Certificate:
        """The block's optimum, with the answer for the other blocks."""
        program, matrix = self.program, self.floats.matrix
        rest = self._other_blocks()
        if rest.primal is None:
            return rest
        x = assemble(matrix.columns, (slice(None), answer_of(rest.primal)), (self.columns, x))
        y = assemble(matrix.rows, (self.rows, y if program.sense == "min" else negated(y)))
        used = (x.numerators != 0)[matrix.column] | (y.numerators != 0)[matrix.row]
        own = [_moved("coefficient", k, 0) for k in np.flatnonzero(self.zeroed & used)]
        own += [self._adjustment(*key, value) for key, value in sorted(moves.items())]
        adjustments = (*rest.adjustments, *self.loosened, *own)
        proof = replace(
            rest,
            primal=vector(x),
            adjustments=adjustments,
            tolerance=Rational(self.floats.tolerance if adjustments else 0),
            rounded_variables=tuple(sorted({*rest.rounded_variables, *self.rounded[0].tolist()})),
            rounded_rows=tuple(sorted({*rest.rounded_rows, *self.rounded[1].tolist()})),
        )
        if rest.dual is None:
            return proof
        y = assemble(matrix.rows, (slice(None), y), (~self.rows, _part(rest.dual, ~self.rows)))
        costs = [move for move in adjustments if move.field == "cost"]
        return replace(proof, dual=vector(y), objective=objective_of(adjusted(program, costs), x))

    def _other_blocks(self) -> Certificate:
        """The answer for the program in which the block's variables are zero and its rows free."""
        program, columns, rows = self.program, self.columns, self.rows
        if columns.all() and rows.all():
            x, y = Vector([0] * len(columns)), Vector([0] * len(rows))
            return Certificate(program, "optimal", program.offset, x, y)
        bounds, inside = bounds_of(program), np.append(columns, rows)
        is_row = np.arange(len(inside)) >= len(columns)
        no_lower, no_upper = (
            np.where(inside, is_row, m) for m in (bounds.no_lower, bounds.no_upper)
        )
        ends = {"lower": bounds.lower * ~inside, "upper": bounds.upper * ~inside}
        rest = with_bounds(program, replace(bounds, **ends, no_lower=no_lower, no_upper=no_upper))
        solve = self.solver.solve_other_blocks
        floats = NoisyProgram(rest, self.floats.inexact, self.floats.tolerance, solve)
        return replace(floats.settle(solve(rest)), problem=program)

    def _adjustment(self, name: str, index: int, value: Any) -> Adjustment:
        if name == "entries":
            return _moved("coefficient", self.entries[index], value)
        quantity, columns = self.quantities[index], len(self.columns)
        if name == "cost":
            return _moved(name, quantity, value * self.floats.sign)
        is_row = quantity >= columns
        return _moved(f"row_{name}" if is_row else name, quantity - columns * is_row, value)

    def _is_inside(self, move: Adjustment) -> bool:
        if move.field == "coefficient":
            return bool(self.rows[self.floats.matrix.row[move.index]])
        return bool((self.rows if move.field in noise.ROW_SIDES else self.columns)[move.index])


def _moved(field: Any, index: Any, value: Any) -> Adjustment:
    return Adjustment(field, int(index), as_rational(value))


def _part(values: Vector, mask: Array) -> Rationals:
    whole = answer_of(values)
    return Rationals(whole.numerators[mask], whole.denominator)
