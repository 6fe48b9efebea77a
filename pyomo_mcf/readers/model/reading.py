"""Reading a Pyomo model as an exact LinearProgram.

The rows are the active constraints. The columns are the variables that they or the objective
mention, in order of first mention; a fixed variable is a constant.

A reading has two steps. The *walk* over the expressions is the slow one, and a later reading
repeats only the part of it that watch.py and variables.py find changed. All else is read afresh
every time.
"""

from __future__ import annotations

from bisect import bisect_right
from contextvars import copy_context
from dataclasses import dataclass, replace
from itertools import compress, count
from typing import Any

import numpy as np
from pyomo.common.enums import maximize
from sympy import Rational

from pyomo_mcf.readers.model.bounds import variable_bounds
from pyomo_mcf.readers.model.components import active_components
from pyomo_mcf.readers.model.constants import present_values
from pyomo_mcf.readers.model.fixed_width import holds_fixed_width
from pyomo_mcf.readers.model.matrix import dense_row, number_variables, sparse_rows
from pyomo_mcf.readers.model.names import Names
from pyomo_mcf.readers.model.notes import NOTES, Notes
from pyomo_mcf.readers.model.rows import Rows, read_constraint, read_objective
from pyomo_mcf.readers.model.scalars import CONVERTIBLE, Data, Number
from pyomo_mcf.readers.model.variables import Variables
from pyomo_mcf.readers.model.vectors import exact_products, exact_vector
from pyomo_mcf.readers.model.watch import identical
from solver_core.run import Deadline, collector_paused
from verification import LinearProgram, Vector
from verification.checker import Field


@dataclass(frozen=True)
class FloatOrigins:
    """Called with a field of the program, says which of its entries came from floats."""

    masks: dict[Field, np.ndarray]
    cancelled_rows: list[int]  # where constants, such as fixed variables, left a mere residue
    cancelled_entries: list[int]  # the coefficients that are a residue of one variable's terms

    def __call__(self, field: Field) -> np.ndarray:
        return self.masks[field]


@dataclass(frozen=True, eq=False)
class Reading:
    program: LinearProgram
    inexact: FloatOrigins
    variables: list[Any]  # Pyomo's components, in the program's order
    constraints: list[Any]
    objective: Any | None
    fixed_width: bool  # whether the model holds any of numpy's integers
    row_constants: list[Number]  # what was moved from each constraint's body to its bounds


@dataclass(frozen=True, eq=False)
class Walk:
    """What a later reading can use again. It never changes, so threads may share it."""

    goal: Rows
    rows: Rows
    variables: Variables
    columns: np.ndarray  # of each term, the goal's first
    costs: Data  # the values of the goal's coefficients
    entries: Data  # those of the rows'
    matrix: tuple[list[int], list[int], Vector, np.ndarray, list[int]]
    notes: Notes


def read_model(model: Any, deadline: Deadline | None = None) -> Reading:
    """Read `model`, without changing it.

    Raises NotANetworkError for what no linear program can say, and ValueError for bad data.
    """
    with collector_paused():
        return copy_context().run(_read, model, deadline or Deadline(None), None)[0]


def read_and_watch(model: Any, deadline: Deadline, earlier: Walk | None) -> tuple[Reading, Walk]:
    """The same reading as `read_model`'s, whatever model `earlier` came from."""
    with collector_paused():
        reading, walk = copy_context().run(_read, model, deadline, earlier)
        if earlier is None or walk.columns is not earlier.columns:
            walk.goal.watch()
            walk.rows.watch()
        return reading, walk


def _read(model: Any, deadline: Deadline, earlier: Walk | None) -> tuple[Reading, Walk]:
    objective, constraints = active_components(model, deadline)
    objectives = [] if objective is None else [objective]
    walk = earlier and _walk_again(earlier, objectives, constraints, deadline)
    walk = walk or _walk(objectives, constraints, deadline)
    return _reading(model, objective, walk, deadline), walk


def _walk(objectives: list[Any], constraints: list[Any], deadline: Deadline) -> Walk:
    NOTES.set(notes := Notes())
    goal = Rows(objectives, read_objective, deadline)
    rows = Rows(constraints, read_constraint, deadline)
    variables, columns = number_variables(goal.terms.variables + rows.terms.variables)
    costs, entries = present_values(goal.coefficients), present_values(rows.coefficients)
    matrix = _matrix(rows, entries, columns[len(costs.items) :], deadline)
    return Walk(goal, rows, Variables(variables), columns, costs, entries, matrix, notes)


def _walk_again(
    earlier: Walk, objectives: list[Any], constraints: list[Any], deadline: Deadline
) -> Walk | None:
    """None if more than numbers may have changed."""
    # Whatever skips an expression is walked again, and notes it again.
    NOTES.set(notes := replace(earlier.notes.copy(), skipped=[]))
    if (variables := earlier.variables.again()) is None:
        return None
    goal = earlier.goal.again(objectives, deadline)
    rows = goal and earlier.rows.again(constraints, deadline)
    if goal is None or rows is None:
        return None
    costs, entries = present_values(goal.coefficients), present_values(rows.coefficients)
    same = entries is earlier.entries or identical(entries.items, earlier.entries.items)
    if not costs.kinds | entries.kinds <= CONVERTIBLE:
        return None  # Some Param now holds what only the walk can convert, or blame.
    matrix = earlier.matrix
    multipliers = rows.terms.multipliers, earlier.rows.terms.multipliers
    if not same or (rows.terms is not earlier.rows.terms and any(multipliers)):
        matrix = _matrix(rows, entries, earlier.columns[len(costs.items) :], deadline)
    return Walk(goal, rows, variables, earlier.columns, costs, entries, matrix, notes)


def _matrix(rows: Rows, entries: Data, columns: np.ndarray, deadline: Deadline) -> Any:
    def entry_name(k: int) -> str:
        row = rows.owners[bisect_right(rows.start, k) - 1]
        return f"The coefficient of '{rows.terms.variables[k].name}' in constraint '{row.name}'"

    deadline.check()
    values, noisy = exact_products(entries, rows.terms.multipliers, entry_name)
    deadline.check()
    return sparse_rows(rows.start, columns, values, noisy)


def _reading(model: Any, objective: Any | None, walk: Walk, deadline: Deadline) -> Reading:
    """It shares no list with `walk`, which must not be spoiled by what is done to a certificate."""
    NOTES.set(notes := walk.notes.copy())
    goal = walk.goal.terms
    variables, constraints = list(walk.variables.members), list(walk.rows.owners)
    by_part: list[list[Any]] = [[sides[k] for sides in walk.rows.sides] for k in range(4)]
    row_lower, row_upper, constants, cancelled = by_part
    deadline.check()
    lower, upper, integer = variable_bounds(walk.variables, deadline)
    masks: dict[Field, np.ndarray] = {}

    def bounds(field: Field, numbers: Data, kind: str, owners: list[Any]) -> Vector:
        side, infinity = ("lower", -1) if field.endswith("lower") else ("upper", 1)
        deadline.check()
        vector, masks[field] = exact_vector(
            numbers, lambda k: f"The {side} bound of {kind} '{owners[k].name}'", infinity
        )
        return vector

    def in_objective(datum: str) -> str:
        return f"{datum} in objective '{walk.goal.owners[0].name}'"

    costs, noisy_costs = exact_products(
        walk.costs,
        goal.multipliers,
        lambda k: in_objective(f"The cost of '{goal.variables[k].name}'"),
    )
    cost_columns = walk.columns[: len(costs)]
    masks["cost"] = np.zeros(len(variables), bool)
    masks["cost"][cost_columns[noisy_costs]] = True
    offset = 0 if objective is None else walk.goal.sides[0][2]
    constant, _ = exact_vector(Data.of([offset]), lambda _: in_objective("The constant"))
    starts, column, coefficient, masks["coefficient"], residues = walk.matrix
    deadline.check()
    program = LinearProgram(
        sense="max" if objective is not None and objective.sense == maximize else "min",
        offset=Rational(constant.numerators[0], constant.denominator),
        cost=dense_row(cost_columns, costs, len(variables)),
        lower=bounds("lower", lower, "variable", variables),
        upper=bounds("upper", upper, "variable", variables),
        integer=integer,
        row_lower=bounds("row_lower", Data.of(row_lower), "constraint", constraints),
        row_upper=bounds("row_upper", Data.of(row_upper), "constraint", constraints),
        row_start=list(starts),
        column=list(column),
        coefficient=Vector(list(coefficient.numerators), coefficient.denominator),
        variable_names=walk.variables.names(),
        row_names=Names.of(constraints),
    )
    inexact = FloatOrigins(masks, list(compress(count(), cancelled)), residues)
    fixed_width = holds_fixed_width(model, notes)
    return Reading(program, inexact, variables, constraints, objective, fixed_width, constants)
