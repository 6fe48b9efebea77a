"""Rows that cannot be violated."""

from __future__ import annotations

from pyomo_mcf.solving.presolve.activity import Activity
from pyomo_mcf.solving.presolve.step import Note, Step
from pyomo_mcf.solving.problem import Problem
from solver_core.exact import Array, Bounds, assemble


def always_true(problem: Problem, box: Bounds) -> Array:
    """The rows that hold throughout the box. An equality does only if its variables are fixed."""
    matrix = problem.matrix
    may_hold = ~problem.row_bounds.fixed() | ~matrix.rows_holding(~box.fixed()[matrix.column])
    if not may_hold.any():
        return may_hold
    reach = Activity(matrix.only(may_hold[matrix.row]), box).rows
    return may_hold & reach.within(problem.row_bounds)


def redundant_rows(
    problem: Problem, box: Bounds | None = None, among: Array | None = None
) -> Step | None:
    """Drop rows that the bounds imply. A tighter `box` must follow from rows outside `among`."""
    redundant = always_true(problem, problem.bounds if box is None else box)
    if among is not None:
        redundant &= among
    if not redundant.any():
        return None
    note = Note("dropped", int(redundant.sum()), "redundant row")
    rows = problem.matrix.rows
    return Step(
        problem.with_rows(~redundant), note, dual=lambda y, farkas: assemble(rows, (~redundant, y))
    )
