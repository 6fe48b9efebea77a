"""Why a block is not a network, in a modeller's words.

It is read off the network inside the block (coupling.py), which is cheap enough for every solve. A
refusal (refusal.py) takes the time to find rows that prove it.
"""

from __future__ import annotations

import numpy as np

from pyomo_mcf.solving.long_fractions import QUICK_VECTOR_BITS
from pyomo_mcf.solving.networks.coupling import Coupling
from pyomo_mcf.solving.networks.witness import scaling_conflict
from pyomo_mcf.solving.presolve.piecewise import cost_columns, piecewise_costs
from pyomo_mcf.solving.presolve.scaling import find_scales
from pyomo_mcf.solving.problem import name
from pyomo_mcf.wording import clipped, listing
from solver_core.exact import Array, NumbersTooLong
from solver_core.run import Deadline
from verification import LinearProgram

_REASONS = {
    "integers": "these integer variables have coefficients other than 1",
    "cycle": "these rows lose flow round a cycle, or gain it",
    "gains": "these variables lose flow on its way, or gain it",
    "too long": "the losses in these rows compound too far, or vary too much, for exact units",
    "breakpoints": "these piecewise-linear costs bend at too many unrelated fractions",
    "side rows": "these rows weigh flows against each other, as a budget or a blend does",
    "hubs": "these variables tie many rows together, as a capacity to be chosen does",
    "overlap": "these rows limit one flow in ways that overlap, as a shared capacity does",
}


def obstacle(program: LinearProgram, coupling: Coupling, deadline: Deadline) -> str:
    """Of the first block of a problem that is not a network."""

    def because(reason: str, ids: Array) -> str:
        return f"{_REASONS[reason]}: {listing(ids, lambda k: clipped(name(program, k)), most=3)}"

    problem = coupling.problem
    try:  # A piecewise-linear cost is no obstacle in itself.
        step = piecewise_costs(problem, QUICK_VECTOR_BITS)
    except NumbersTooLong:
        return because("breakpoints", problem.column_ids[cost_columns(problem)])
    if not coupling.suits_the_ipm:
        problem = (step.problem if step else problem).first_block()
        coupling = coupling if problem is coupling.problem else Coupling(problem)
    matrix, side_rows = problem.matrix, coupling.side_rows

    if len(switches := np.unique(matrix.column[problem.integer[matrix.column] & ~matrix.unit])):
        return because("integers", problem.column_ids[switches])
    if len(coupling.hubs):
        return because("hubs", problem.column_ids[coupling.hubs])
    weighted = np.flatnonzero(np.bincount(matrix.row[~matrix.unit]))
    if len(budgets := np.intersect1d(side_rows, weighted)):
        return because("side rows", problem.row_ids[budgets])
    if not len(coupling.gainful):
        crowded = matrix.row[matrix.column == matrix.column_sizes.argmax()]
        return because("overlap", problem.row_ids[side_rows if len(side_rows) else crowded])
    if coupling.suits_the_ipm or len(side_rows):
        return because("gains", problem.column_ids[coupling.gainful])
    scales = find_scales(problem, matrix.blocks, deadline, budget=0)
    if scales.wrong_entries.any():
        return because("cycle", problem.row_ids[scaling_conflict(matrix, scales)[0]])
    return because("too long", problem.row_ids[weighted])
