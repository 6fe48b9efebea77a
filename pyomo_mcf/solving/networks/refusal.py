"""Why a program is not a network, in the user's names."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from pyomo_mcf.errors import FractionalError, LimitError, NotANetworkError
from pyomo_mcf.solving.blocks import Blocks
from pyomo_mcf.solving.long_fractions import MAX_VECTOR_BITS
from pyomo_mcf.solving.networks.coupling import Coupling
from pyomo_mcf.solving.networks.structure.recognition import GENERAL, QUICK, Structure
from pyomo_mcf.solving.networks.witness import scaling_conflict, structural_conflict, structure_of
from pyomo_mcf.solving.presolve.scaling import find_scales
from pyomo_mcf.solving.problem import Problem, name
from pyomo_mcf.wording import clipped, listing, number
from solver_core.exact import Array, Rationals
from solver_core.run import Deadline
from verification import LinearProgram
from verification.io import counted

_KEPT = 100  # names in the error's attributes


class _Names:
    def __init__(self, program: LinearProgram, ids: Array) -> None:
        self.all = [name(program, identity) for identity in ids[:_KEPT]]
        self.program, self.ids = program, ids

    def __str__(self) -> str:
        return listing(self.ids, lambda identity: clipped(name(self.program, identity)))


def not_a_network(
    program: LinearProgram, problem: Problem, deadline: Deadline, limits: str = ""
) -> NotANetworkError:
    """The refusal of a problem none of whose blocks was recognised. It speaks of the first."""
    error = _refusal(program, problem.first_block(), deadline)
    return type(error)(f"{error.reason} {limits}".rstrip(), error.constraints, error.variables)


def _refusal(program: LinearProgram, problem: Problem, deadline: Deadline) -> NotANetworkError:
    matrix = problem.matrix
    blocks = matrix.blocks
    if not matrix.unit.all():
        return _unscalable(program, problem, blocks, deadline)

    structure = Structure(matrix, blocks, deadline, recognisers=GENERAL)
    near = structure.direct.obstacles.get(0)
    if near == [] or structure.transposed.obstacles.get(0) == []:
        crowded = int(matrix.column_sizes.argmax())
        rows, columns = matrix.row[matrix.column == crowded], np.array([crowded])
        reason = (
            "The model is too large for graph realization, and has none of the simpler network "
            "forms: for one, variable {variables} is in constraints {constraints}."
        )
    else:
        near = near or [int(matrix.row_sizes.argmax())]
        rows, columns = structural_conflict(matrix, near, deadline)
        reason = (
            "The model is not a network: neither flows nor differences of potentials can give "
            "the pattern that variables {variables} make in constraints {constraints}."
        )
    return _error(program, problem, reason, rows, columns, deadline)


def _unscalable(
    program: LinearProgram, problem: Problem, blocks: Blocks, deadline: Deadline
) -> NotANetworkError:
    matrix = problem.matrix
    scales = find_scales(problem, blocks, deadline, MAX_VECTOR_BITS)
    if scales.too_long.any() or not (scales.wrong_entries.any() or scales.wrong_columns.any()):
        return _too_long(program, problem)
    rows, columns = scaling_conflict(matrix, scales)
    if scales.wrong_entries.any():
        reason = (
            "The model is not a network: no scaling makes the coefficients of {variables} "
            "all +1 or -1 in constraints {constraints}"
        )
    else:
        reason = (
            "The model is not a network: to make the coefficients of {variables} all +1 or -1 "
            "in {constraints}, an integer variable would have to be scaled"
        )
    entries = np.flatnonzero(np.isin(matrix.row, rows) & np.isin(matrix.column, columns))
    odd = entries[~matrix.unit[entries]]
    examples = ", ".join(
        f"{name(program, problem.column_ids[matrix.column[k]])} has "
        f"{_number(matrix.value[k], matrix.denominator)} "
        f"in {name(program, problem.row_ids[matrix.row[k]])}"
        for k in odd[:3]
    )
    reason += " (" + examples.replace("{", "{{").replace("}", "}}") + ")."
    rows = rows[np.argsort(~np.isin(rows, matrix.row[odd]), kind="stable")]
    return _error(program, problem, reason, rows, columns, deadline)


def _error(
    program: LinearProgram,
    problem: Problem,
    reason: str,
    rows: Array,
    columns: Array,
    deadline: Deadline,
) -> NotANetworkError:
    culprit = _side_constraint(problem, rows, deadline)
    rows = rows[np.argsort(rows != culprit, kind="stable")]
    constraints = _Names(program, problem.row_ids[rows])
    variables = _Names(program, problem.column_ids[columns])
    reason = reason.format(constraints=constraints, variables=variables)
    if culprit is not None:
        reason += f" Without {constraints.all[0]}, this part of the model is a network."
    return NotANetworkError(reason, constraints.all, variables.all)


def _side_constraint(problem: Problem, rows: Array, deadline: Deadline) -> int | None:
    """One of the rows, if the matrix is plainly a network without it."""
    matrix = problem.matrix
    if len(suspects := np.unique(matrix.row[~matrix.unit])) > 1:
        return None
    if not len(suspects):  # A side row on potentials is no side row on flows, but it is long.
        is_node = Coupling(problem).is_node[rows]
        suspects = rows[np.lexsort((-matrix.row_sizes[rows], is_node))]
    for suspect in suspects[: 2 + min(10, 100_000 // len(matrix.row))].tolist():
        rest = matrix.restricted(np.arange(matrix.rows) != suspect, np.ones(matrix.columns, bool))
        if not structure_of(rest, deadline, QUICK).unrecognised.any():
            return suspect
    return None


def not_whole(
    program: LinearProgram, x: Rationals, columns: Array, is_network: bool
) -> FractionalError:
    variables = _Names(program, columns)
    reason = (
        "The model is an integer program, and without branch=True fastmcf does not branch: "
        "the solution of its "
        f"relaxation is not whole in {counted(len(columns), 'integer variable')}, {variables} "
        f"({variables.all[0]} is {number(x.entry(columns[0]), digits=17)})."
    )
    if is_network:
        reason += (
            " The relaxation is a network, but fractional data beside continuous variables, or "
            "coefficients other than +1 and -1, let its optimum be fractional."
        )
    return FractionalError(reason, variables=variables.all)


def _too_long(program: LinearProgram, problem: Problem) -> NotANetworkError:
    matrix = problem.matrix
    constraints = _Names(program, problem.row_ids[np.unique(matrix.row[~matrix.unit])])
    return LimitError(
        f"Scaling the coefficients of {constraints} to +1 and -1 needs numbers too long to "
        f"compute with exactly: the gains compound over too many steps, or are too varied.",
        constraints.all,
    )


def _number(numerator: int, denominator: int) -> str:
    return number(Fraction(int(numerator), denominator), digits=17)
