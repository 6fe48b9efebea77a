"""How a program becomes networks: reduce it, split it into blocks, and recognise each.

A node-arc matrix has at most two entries in each column, and its transpose in each row. A matrix's
*crowding* is the number of entries that it has beyond that. Where a block that is no network can be
solved in another way, the search is *hasty*: on a large block, a remedy must ease the crowding by
some share, or else it is not worth the time that it takes to look again.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pyomo_mcf.solving import long_fractions
from pyomo_mcf.solving.blocks import Blocks
from pyomo_mcf.solving.mapping_back import Reformulation
from pyomo_mcf.solving.networks.forms import FlowForm, PotentialForm
from pyomo_mcf.solving.networks.refusal import not_a_network
from pyomo_mcf.solving.networks.structure.incidence import incidence
from pyomo_mcf.solving.networks.structure.recognition import LARGE, Structure
from pyomo_mcf.solving.networks.structure.tree import Pattern, Tree
from pyomo_mcf.solving.plans import GeneralPart, Plan, Reduced, Refuted, Split, steps_of
from pyomo_mcf.solving.presolve.integrality import round_inward
from pyomo_mcf.solving.presolve.merging import short_rows
from pyomo_mcf.solving.presolve.piecewise import breakpoints_fit, cost_columns
from pyomo_mcf.solving.presolve.scaling import unit_scaling
from pyomo_mcf.solving.presolve.schedule import (
    Presolve,
    simplify,
    simplify_by_implied_bounds,
    simplify_by_pivoting,
    simplify_by_substitution,
    unless_too_long,
)
from pyomo_mcf.solving.presolve.step import Contradiction, Note, Step
from pyomo_mcf.solving.problem import Problem
from pyomo_mcf.solving.starts import Starts, signs
from solver_core.exact import Array, NumbersTooLong, zeros
from solver_core.run import Deadline
from verification import LinearProgram

_HEADWAY = 0.1  # This is the share.


def detect(
    program: LinearProgram,
    deadline: Deadline | None = None,
    general: bool = False,
    starts: Starts | None = None,
) -> Reformulation:
    """Find the networks in the program. Unless `general`, any other block is a NotANetworkError."""
    deadline, starts = deadline or Deadline(None), starts or Starts()
    as_written = Problem.of(program, starts.matrix(program))
    problem, rounded_variables, rounded_rows = round_inward(as_written)
    budget = long_fractions.QUICK_VECTOR_BITS if general else long_fractions.MAX_VECTOR_BITS
    planner = Planner(program, deadline, budget, starts)
    plan: Plan
    if problem.bounds.crossed().any() or problem.row_bounds.crossed().any():
        plan = Refuted(zeros(problem.matrix.rows))
    else:
        plan = planner.plan(problem)
    steps = list(steps_of(plan))
    defined = np.concatenate([np.zeros(0, dtype=np.int64), *(step.defined for step in steps)])
    found = Reformulation(
        program,
        problem,
        plan,
        [step.note for step in steps if not step.note.is_limit] + planner.limits,
        rounded_variables,
        rounded_rows,
        defined,
    )
    if found.general and not general:
        raise not_a_network(program, found.general[0].problem, deadline, found.limits)
    return found


class Remedy(NamedTuple):
    presolve: Presolve
    # One that rewrites rows is taken back in a block where it finds no network, since the user
    # knows the rows as they were, and their numbers are shorter.
    rewrites: bool


Task = tuple[GeneralPart, Sequence[Remedy]]  # Blocks that are no network yet, and what to try.


class Planner:
    def __init__(
        self, program: LinearProgram, deadline: Deadline, budget: int, starts: Starts
    ) -> None:
        self.program, self.deadline, self.budget, self.starts = program, deadline, budget, starts
        self.limits: list[Note] = []  # These include those of the remedies that are taken back.
        self.is_patient = is_patient = budget == long_fractions.MAX_VECTOR_BITS
        self.seen: set[Problem] = set()  # These are no networks.
        substitute = _remembering(self._substituted)
        bounds, substitution, pivoting = (
            Remedy(partial(simplify_by_implied_bounds, is_patient=is_patient), rewrites=False),
            Remedy(substitute, rewrites=True),
            Remedy(partial(simplify_by_pivoting, substitute=substitute), rewrites=True),
        )
        self.bounds_first = bounds, substitution, pivoting
        self.substitution_first = substitution, bounds, pivoting

    def plan(self, problem: Problem) -> Plan:
        """Recognise what is plain. Then try each remedy in turn on what is left."""
        tasks: list[Task] = []
        plan = self._reduced(problem, _without_short_rows, partial(self._plain, tasks))
        while tasks:
            part, remedies = tasks.pop(0)
            if remedies:
                tasks += self._treat(part, remedies)
        return plan

    def _plain(self, tasks: list[Task], problem: Problem) -> Plan:
        """Most models are node-arc matrices as they stand, and pay for nothing more."""
        matrix = problem.matrix
        if matrix.unit.all():
            pattern = Pattern.of(matrix)
            if pattern.column_sizes.max(initial=0) <= 2:
                leaning = _leaning(problem)
                key = signs("incidence", matrix, leaning)
                tree, wrong = self.starts.reused(key, lambda: incidence(pattern, leaning))
                if not wrong.any():
                    return FlowForm(problem, tree, self.program)
        remedies = self.substitution_first if len(matrix.row) > LARGE else self.bounds_first
        return self._reduced(problem, simplify, partial(self._costs_apart, tasks, remedies))

    def _costs_apart(self, tasks: list[Task], remedies: Sequence[Remedy], problem: Problem) -> Plan:
        """A block with a piecewise-linear cost is no network until substitution has split that."""
        if not len(costs := cost_columns(problem)):
            plan = self._recognised(problem)
            tasks += [(part, remedies) for part in _left(plan)]
            return plan
        blocks = problem.matrix.blocks
        if not (curved := blocks.holding(costs)).all():
            rows, columns = ~curved[blocks.of_row], ~curved[blocks.of_column]
            return _halves(problem, rows, columns, partial(self._costs_apart, tasks, remedies))
        part = GeneralPart(problem)
        if breakpoints_fit(problem, self.budget):
            tasks.append((part, self.substitution_first))
        else:
            ending = "whose breakpoints need too long a common denominator"
            self.limits.append(Note("left out", len(costs), "piecewise-linear cost", ending, True))
        return part

    def _treat(self, part: GeneralPart, remedies: Sequence[Remedy]) -> list[Task]:
        """Try the first remedy, and return what remains to be done."""
        problem, remedy, later = part.problem, remedies[0], remedies[1:]

        def look_again(reduced: Problem) -> Plan:
            if reduced is problem or reduced in self.seen:
                return GeneralPart(reduced)
            if _crowding(problem) - _crowding(reduced) < self._least_easing(problem):
                self.limits.append(Note("left off after", 1, "step", "that gained little", True))
                return GeneralPart(reduced)
            return self._recognised(reduced)

        plan = self._reduced(problem, remedy.presolve, look_again)
        if not (left := _left(plan)) or not remedy.rewrites:
            part.instead = plan
            return [(each, later) for each in left]
        rows, columns = _blocks_sharing(problem, [each.problem for each in left])
        if rows.all():
            return [(part, later)]
        part.instead = _halves(problem, rows, columns, GeneralPart)
        return list(zip(_left(part.instead), (later, remedies), strict=True))

    def _least_easing(self, problem: Problem) -> float:
        """A problem with piecewise-linear costs has not been looked at yet, and so needs none."""
        matrix = problem.matrix
        if self.is_patient or len(matrix.row) <= LARGE or len(cost_columns(problem)):
            return -math.inf
        is_large = np.bincount(matrix.blocks.of_row, matrix.row_sizes).max() > LARGE
        return _HEADWAY * _crowding(problem) if is_large else -math.inf

    def _substituted(self, problem: Problem, deadline: Deadline) -> Iterator[Step]:
        """Two columns that become one keep their other entries, so this seldom eases anything."""
        if self._least_easing(problem) <= 0:
            yield from simplify_by_substitution(problem, deadline, self.budget)

    def _reduced(
        self, problem: Problem, presolve: Presolve, proceed: Callable[[Problem], Plan]
    ) -> Plan:
        steps: list[Step] = []
        inner: Plan | None = None
        try:
            for step in presolve(problem, self.deadline):
                steps.append(step)
                self.limits += [step.note] * step.note.is_limit
        except Contradiction as contradiction:
            inner = Refuted(contradiction.farkas)
        except NumbersTooLong:
            self.limits.append(
                Note("left out", 1, "step", "whose numbers grew too long", is_limit=True)
            )
        self.deadline.check()
        return Reduced(steps, inner or proceed(steps[-1].problem if steps else problem))

    def _recognised(self, problem: Problem) -> Plan:
        blocks = problem.matrix.blocks

        def scale(problem: Problem, deadline: Deadline) -> Iterator[Step]:
            if step := unit_scaling(problem, blocks, deadline, self.budget):
                yield step
                yield from _without_short_rows(step.problem, deadline)

        def split(scaled: Problem) -> Plan:
            same = scaled.matrix.rows == problem.matrix.rows
            return self._by_structure(scaled, blocks if same else scaled.matrix.blocks)

        return self._reduced(problem, scale, split)

    def _by_structure(self, problem: Problem, blocks: Blocks) -> Plan:
        if not blocks.count:
            return FlowForm(problem, Tree.blank(0, 0), self.program)
        matrix, leaning = problem.matrix, _leaning(problem)
        structure = self.starts.reused(
            signs("structure", matrix, leaning),
            lambda: Structure(matrix, blocks, self.deadline, leaning),
        )
        parts: list[tuple[Array, Array, Plan]] = []
        for orientation in (structure.direct, structure.transposed):
            if (found := orientation.found).any():
                rows, columns = found[blocks.of_row], found[blocks.of_column]
                part = problem if found.all() else problem.restricted(rows, columns)
                form: Plan
                if orientation is structure.direct:
                    form = FlowForm(part, orientation.tree.restricted(rows, columns), self.program)
                else:
                    tree = orientation.tree.restricted(columns, rows)
                    form = PotentialForm(part, tree, self.program)
                parts.append((rows, columns, form))
        if (rest := structure.unrecognised).any():
            rows, columns = rest[blocks.of_row], rest[blocks.of_column]
            part = problem if rest.all() else problem.restricted(rows, columns)
            parts.append((rows, columns, GeneralPart(part)))
            self.seen.add(part)
        findings = [
            Step(problem, Note("read", rows, "row", f"as {description}"))
            for description, rows in structure.findings.items()
        ]
        return Reduced(findings, parts[0][2] if len(parts) == 1 else Split(parts))


def _crowding(problem: Problem) -> int:
    matrix = problem.matrix
    return min(int((sizes - 2).clip(0).sum()) for sizes in (matrix.column_sizes, matrix.row_sizes))


def _left(plan: Plan) -> list[GeneralPart]:
    return [leaf for leaf in plan.leaves if isinstance(leaf, GeneralPart)]


def _halves(problem: Problem, rows: Array, columns: Array, plan: Callable[[Problem], Plan]) -> Plan:
    """These rows and columns, and then the others."""
    masks = (rows, columns), (~rows, ~columns)
    return Split([(*each, plan(problem.restricted(*each))) for each in masks])


def _remembering(presolve: Presolve) -> Presolve:
    """Pivoting begins with the substitutions that were just taken back, and need not redo them."""
    last: dict[Problem, list[Step]] = {}

    def remembered(problem: Problem, deadline: Deadline) -> Iterator[Step]:
        if problem in last:
            yield from last.pop(problem)
            return
        last.clear()
        steps = []
        for step in presolve(problem, deadline):
            steps.append(step)
            yield step
        last[problem] = steps

    return remembered


def _without_short_rows(problem: Problem, deadline: Deadline) -> Iterator[Step]:
    return filter(None, [unless_too_long(short_rows, problem)])


def _blocks_sharing(problem: Problem, others: list[Problem]) -> tuple[Array, Array]:
    """Masks of the rows and the columns in the blocks that have some part in the others."""
    ids = np.concatenate([each for other in others for each in (other.row_ids, other.column_ids)])
    blocks = problem.matrix.blocks
    shared = blocks.holding(np.isin(problem.column_ids, ids))
    shared[blocks.of_row[np.isin(problem.row_ids, ids)]] = True
    return shared[blocks.of_row], shared[blocks.of_column]


def _leaning(problem: Problem) -> Array:
    """The sign that gives a limit on supply +1 entries, and a demand -1; zero for other rows."""
    matrix, sides = problem.matrix, problem.row_bounds
    first = np.append(matrix.value > 0, True)[matrix.row_start[:-1]]
    return np.where(first, 1, -1) * (sides.no_lower.astype(np.int64) - sides.no_upper)
