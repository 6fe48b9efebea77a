"""A linear program as networks, and their solutions as a certificate about the program."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sympy import Rational

from pyomo_mcf.solving.long_fractions import direction
from pyomo_mcf.solving.networks.labelled import LabelledNetwork, Solve, present
from pyomo_mcf.solving.networks.refusal import not_whole
from pyomo_mcf.solving.networks.vertex import at_a_vertex
from pyomo_mcf.solving.plans import GeneralPart, Plan
from pyomo_mcf.solving.presolve.integrality import fractional
from pyomo_mcf.solving.presolve.step import Note
from pyomo_mcf.solving.problem import Answer, Problem, rationals, vector
from solver_core import Solution, min_cost_flow
from solver_core.exact import Array, Rationals, negated, times, total
from verification import Certificate, LinearProgram, Vector
from verification.io import as_rational, counted


@dataclass(frozen=True, eq=False)
class Reformulation:
    program: LinearProgram
    problem: Problem
    plan: Plan
    notes: list[Note]
    rounded_variables: Array
    rounded_rows: Array
    defined: Array  # the ids of the variables that were substituted out

    @property
    def networks(self) -> list[LabelledNetwork]:
        """What the engine has to solve. There is none if presolve proved infeasibility."""
        return [leaf for leaf in self.plan.leaves if isinstance(leaf, LabelledNetwork)]

    @property
    def general(self) -> list[GeneralPart]:
        return [leaf for leaf in self.plan.leaves if isinstance(leaf, GeneralPart)]

    @property
    def limits(self) -> str:
        """A sentence on the limits that detection met, if it met any."""
        lines = dict.fromkeys(
            f"{n.verb} {counted(n.count, n.noun)} {n.ending}".rstrip()
            for n in self.notes
            if n.is_limit
        )
        return f"The search for a network met a limit: it {', and '.join(lines)}." if lines else ""

    @property
    def has_cancelled(self) -> bool:
        return any(note.has_cancelled for note in self.notes)

    @property
    def defined_variables(self) -> list[int]:
        return self.defined[self.defined >= 0].tolist()

    @property
    def reductions(self) -> list[str]:
        """What was done to the program, a line each."""
        totals: Counter[tuple[str, str, str]] = Counter()
        totals["rounded the bounds of", "integer variable", "inward"] = len(self.rounded_variables)
        totals["rounded the bounds of", "integer row", "inward"] = len(self.rounded_rows)
        for note in self.notes:
            if note.count and not note.is_limit:
                totals[note.verb, note.noun, note.ending] += note.count
        return [
            f"{verb} {counted(count, noun)} {ending}".rstrip()
            for (verb, noun, ending), count in totals.items()
            if count
        ]

    def summary(self) -> str:
        found = " and ".join(
            f"a {network.kind} of {counted(len(network.supply.numerators), 'node')} "
            f"and {counted(len(network.tail), 'arc')}"
            for network in self.networks
        )
        nothing = "no network" if self.general else "bounds that contradict each other"
        first = f"found {found or nothing}"
        return "\n".join(filter(None, [first, "; ".join(self.reductions)]))

    def certificate(
        self, solutions: Sequence[Solution], solve: Solve | None = None, requires_whole: bool = True
    ) -> Certificate:
        """The unchecked claim of one solution for each network, and of the general parts.

        `solve` runs the engine where one more solution is needed: for a feasible point of an
        unbounded transposed network, or to break ties in favour of whole numbers.
        If it `requires_whole`, a point that is fractional raises FractionalError.
        """
        known = dict(zip(self.networks, solutions, strict=True))
        answer = self._answer(known, solve or _solve, requires_whole)
        x, y, optimal = answer.primal, answer.dual, answer.status == "optimal"
        cost = self.problem.cost
        if optimal and y is not None and self.program.sense == "max":
            y, cost = negated(y), negated(cost)
        return Certificate(
            self.program,
            answer.status,
            objective=objective_of(self.program, x, cost) if optimal and x is not None else None,
            primal=_vector(x),
            dual=_vector(y) if optimal else None,
            farkas=None if optimal or y is None else vector(direction(y)),
            ray=None if answer.ray is None else vector(direction(answer.ray)),
            rounded_variables=tuple(self.rounded_variables.tolist()),
            rounded_rows=tuple(self.rounded_rows.tolist()),
        )

    def _answer(
        self, known: dict[LabelledNetwork, Solution], solve: Solve, requires_whole: bool
    ) -> Answer:
        def given(network: LabelledNetwork) -> Solution:
            return known[network] if network in known else solve(network)

        def cornered(network: LabelledNetwork) -> Solution:
            return at_a_vertex(network, given(network), solve)

        for solver in (given, cornered):
            answer = self.plan.answer(solver)
            x = answer.primal
            if x is None or not len(columns := fractional(x, self.problem.integer)):
                return answer
        if requires_whole:
            raise not_whole(self.program, present(x), columns, is_network=not self.general)
        return answer


def objective_of(program: LinearProgram, x: Rationals, cost: Rationals | None = None) -> Rational:
    """`cost` is the program's own, if that is at hand in an array."""
    cost, used = cost or rationals(program.cost), np.flatnonzero(x.numerators)
    terms = times(cost.numerators[used], x.numerators[used])
    value = terms.sum() if terms.dtype == object else total(terms)
    objective = as_rational(value, cost.denominator * x.denominator)
    return as_rational(objective + program.offset) if program.offset else objective


def _vector(values: Rationals | None) -> Vector | None:
    return None if values is None else vector(values)


def _solve(network: LabelledNetwork) -> Solution:
    return min_cost_flow(*network.arguments, tolerance=0)
