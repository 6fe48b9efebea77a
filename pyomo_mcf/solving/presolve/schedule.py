"""Reductions, each beside its reversal, and the order in which they run.

Those of `simplify` and `simplify_by_implied_bounds` only delete rows and columns. A submatrix keeps
every structure that the matrix had, so they never hide a network. Each generator yields its steps
in order, and may raise Contradiction about the last problem that it yielded.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain

from pyomo_mcf.solving.long_fractions import SHORT_BITS
from pyomo_mcf.solving.presolve.activity import implied_bounds
from pyomo_mcf.solving.presolve.defined import defined_variables, defining_rows
from pyomo_mcf.solving.presolve.doubletons import doubleton_equalities
from pyomo_mcf.solving.presolve.fixed import fixed_variables
from pyomo_mcf.solving.presolve.forcing import forcing_rows
from pyomo_mcf.solving.presolve.merging import duplicate_rows, short_rows
from pyomo_mcf.solving.presolve.piecewise import piecewise_costs
from pyomo_mcf.solving.presolve.pivoting import pivots
from pyomo_mcf.solving.presolve.redundant import always_true, redundant_rows
from pyomo_mcf.solving.presolve.step import Note, Step
from pyomo_mcf.solving.problem import Problem
from solver_core.exact import NumbersTooLong
from solver_core.run import Deadline

Presolve = Callable[[Problem, Deadline], Iterable[Step]]

# Each pass reads the whole matrix, so a long cascade of tiny reductions is cut short.
_MAX_PASSES = 30
_REDUCTIONS = (fixed_variables, short_rows, duplicate_rows, redundant_rows, defined_variables)


def unless_too_long(reduction: Callable[[Problem], Step | None], problem: Problem) -> Step | None:
    """A reduction that would make the data long is left out. After scaling it may be harmless."""
    with suppress(NumbersTooLong):
        return reduction(problem)
    return None


def simplify(problem: Problem, deadline: Deadline) -> Iterator[Step]:
    """Apply the cheap reductions in turn, until none applies."""
    idle = 0
    for reduction in _REDUCTIONS * _MAX_PASSES:
        deadline.check()
        if step := unless_too_long(reduction, problem):
            yield step
            problem, idle = step.problem, 0
        elif (idle := idle + 1) == len(_REDUCTIONS):
            return
    yield Step(problem, Note("stopped presolve after", _MAX_PASSES, "round", is_limit=True))


def simplify_by_implied_bounds(
    problem: Problem, deadline: Deadline, relax: bool = False, is_patient: bool = True
) -> Iterator[Step]:
    """Use what rows imply about their variables. For `relax`, see `defined_variables`.

    Unless patient, it drops a cascade that is too slow to end in time, or whose numbers grow long.
    """
    for _ in range(_MAX_PASSES):
        if not (step := forcing_rows(problem) or _implied_rows(problem, deadline, relax)):
            return
        rows = problem.matrix.rows
        for done in chain([step], simplify(step.problem, deadline)):
            yield done
            problem = done.problem
        is_slow = (rows - problem.matrix.rows) * _MAX_PASSES < rows
        is_long = (problem.bounds.denominator | problem.row_bounds.denominator) >> SHORT_BITS
        if done.note.is_limit and (is_slow or is_long) and not is_patient:
            return


def _implied_rows(problem: Problem, deadline: Deadline, relax: bool) -> Step | None:
    """Remove rows that are redundant, or define a variable, given the other rows."""
    # Bounds implied by all the rows only name suspects, as a row may not vouch for itself.
    box = implied_bounds(problem, deadline)
    for suspects, reduction in (
        (always_true, redundant_rows),
        (defining_rows, partial(defined_variables, relax=relax)),
    ):
        if (among := suspects(problem, box)).any():
            sure = implied_bounds(problem.with_rows(~among), deadline)
            if step := unless_too_long(partial(reduction, box=sure, among=among), problem):
                return step
    return None


def simplify_by_substitution(problem: Problem, deadline: Deadline, budget: int) -> Iterator[Step]:
    """Piecewise-linear costs and equalities of two variables, at any size."""
    for _ in range(_MAX_PASSES):
        before = problem
        while step := piecewise_costs(problem, budget) or doubleton_equalities(problem):
            deadline.check()
            yield step
            problem = step.problem
        if problem is before:
            return
        for step in simplify(problem, deadline):
            yield step
            problem = step.problem


def simplify_by_pivoting(
    problem: Problem, deadline: Deadline, substitute: Presolve
) -> Iterator[Step]:
    """The last resort, which may also give up on keeping a defined integer variable whole."""
    for step in substitute(problem, deadline):
        yield step
        problem = step.problem
    original = problem
    # Free variables go first: that often restores rows that the other reductions know. The other
    # pivots are repeated, because they can bring bounds together and so make new equalities.
    for only_free in (True, False, False, False):
        steps = list(pivots(problem, only_free, deadline))
        yield from steps
        if steps and not steps[-1].note.is_limit:
            problem = steps[-1].problem
            for step in simplify(problem, deadline):
                yield step
                problem = step.problem
        elif not only_free:
            break
    # Pivots that leave long numbers have filled the rows in, and bounds would not undo that.
    is_short = problem.matrix.denominator.bit_length() <= SHORT_BITS
    if (problem is not original and is_short) or problem.integer.any():
        yield from simplify_by_implied_bounds(problem, deadline, relax=True)
