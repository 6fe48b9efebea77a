"""The one program that a whole tree is about, where the data are floats.

Three switches that each allow 1 / 3 do not, in floats, allow 1. No relaxation shows that, so a
first search notes the best point that misses only by noise. The data are moved as they would be
with the integer variables fixed there, and a second search proves the answer for the data as moved.

Bounds move only outward, so an equality becomes a narrow range, and no whole point is lost.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np
from sympy import Rational

from pyomo_mcf.solving.branching.schedule import Branched, branch
from pyomo_mcf.solving.noise.noisy_program import NoisyProgram
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.presolve.integrality import is_fractional, round_inward
from pyomo_mcf.solving.problem import Problem, rationals, vector
from pyomo_mcf.solving.quantities import levels
from solver_core.exact import Array, Rationals, assemble
from solver_core.run import Run
from verification import Adjustment, Certificate, LinearProgram, Vector
from verification.checker import adjusted, tightening


class Solver(Protocol):
    options: Options
    run: Run

    def solve_variant(self, variant: LinearProgram, purpose: str) -> Certificate: ...


def solve_whole(
    relaxed: Certificate,
    floats: NoisyProgram | None,
    solver: Solver,
    settle: Callable[[LinearProgram], Certificate],
    hint: Array | None,
) -> Branched:
    """`relaxed` has a fractional point. `settle` solves a relaxation, absorbing its noise."""
    if floats is None or not floats.tolerance:
        return _whole(relaxed, solver, hint)
    program = relaxed.problem
    _, variables, rows = round_inward(Problem.of(program))
    loosened = floats.afresh().loosened(variables, rows)

    def search(moves: Sequence[Adjustment], hint: Array | None, noise: float = 0) -> Branched:
        moves = list({(move.field, move.index): move for move in moves}.values())
        inward = set(tightening(program, moves))
        moves, start = [move for move in moves if move not in inward], relaxed
        if moves or relaxed.adjustments:
            start = solver.solve_variant(adjusted(program, moves), "with float noise settled")
        found = _whole(start, solver, hint, noise)
        if found.certificate is None or not moves:
            return found
        if found.certificate.status == "infeasible":  # That must be proven of the data as written.
            return search([], None)
        proof = replace(found.certificate, problem=program)
        moves = _needed(proof, moves)
        tolerance = Rational(floats.tolerance if moves else 0)
        return found._replace(certificate=replace(proof, adjustments=moves, tolerance=tolerance))

    has_noise = floats.movable.any() or any(floats.movable_data(name).any() for name in _BOUNDS)
    found = search(
        [*loosened, *relaxed.adjustments], hint, has_noise * max(10 * float(floats.tolerance), 1e-8)
    )
    if not len(found.doubtful):
        return found
    settled = settle(_fixed(program, found.doubtful, found.point))
    moves = settled.adjustments if settled.status == "optimal" else relaxed.adjustments
    return search([*loosened, *moves], found.point)


_BOUNDS = "lower", "upper", "row_lower", "row_upper"


def _whole(relaxed: Certificate, solver: Solver, hint: Array | None, noise: float = 0) -> Branched:
    """If the relaxation is unbounded, then so is the program, if it has any whole point."""
    program = relaxed.problem
    if not is_fractional(relaxed):
        return Branched(relaxed, None, np.full(len(program.cost), np.nan), np.zeros(0, np.int64))
    if relaxed.status == "optimal":
        return branch(relaxed, solver.options, solver.run, hint, noise)
    aimless = replace(program, cost=Vector([0] * len(program.cost)))
    zero = Vector([0] * len(program.row_lower))
    start = replace(relaxed, problem=aimless, status="optimal", ray=None, dual=zero)
    found = branch(start, solver.options, solver.run, hint, noise)
    if (proof := found.certificate) is None:
        return found
    if proof.primal is not None:
        proof = replace(relaxed, primal=proof.primal)
    return found._replace(certificate=replace(proof, problem=program))


def _fixed(program: LinearProgram, columns: Array, point: Array) -> LinearProgram:
    values = Rationals.of([*map(int, point[columns].tolist())])

    def end(bounds: Vector) -> Vector:
        old = rationals(bounds)
        missing = old.absent & ~np.isin(np.arange(len(old)), columns)
        return vector(
            replace(assemble(len(old), (slice(None), old), (columns, values)), missing=missing)
        )

    return replace(program, lower=end(program.lower), upper=end(program.upper))


def _needed(proof: Certificate, moves: list[Adjustment]) -> tuple[Adjustment, ...]:
    """A proof survives the tightening of any bound that its point still meets."""
    assert proof.primal is not None
    program = proof.problem
    level = levels(adjusted(program, moves), proof.primal)

    def is_needed(move: Adjustment) -> bool:
        if move.field not in _BOUNDS:
            return True
        at = level.entry(move.index + len(program.cost) * move.field.startswith("row"))
        stated = rationals(Vector.of([getattr(program, move.field)[move.index]])).entry(0)
        return at < stated if move.field.endswith("lower") else at > stated

    return tuple(filter(is_needed, moves))
