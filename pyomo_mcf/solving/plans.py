"""The tree that detection builds, with forms at its leaves. Answers travel back up it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, Protocol

from pyomo_mcf.solving.networks.coupling import Coupling
from pyomo_mcf.solving.networks.labelled import Solve
from pyomo_mcf.solving.presolve.step import Step
from pyomo_mcf.solving.problem import Answer, Problem
from solver_core.exact import Array, Rationals, assemble


class Plan(Protocol):
    @property
    def leaves(self) -> list[Any]:
        """What has to be solved: networks, and general parts."""

    def answer(self, solve: Solve) -> Answer: ...


class GeneralPart:
    """Blocks that are not networks. Their answer is filled in before any travels up.

    While detection goes on, it may still find a plan to put in their place.
    """

    solved: Answer
    instead: Plan | None = None

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def coupling(self) -> Coupling:
        return Coupling(self.problem)

    @property
    def leaves(self) -> list[Any]:
        return self.instead.leaves if self.instead else [self]

    def answer(self, solve: Solve) -> Answer:
        return self.instead.answer(solve) if self.instead else self.solved


class Refuted:
    """A problem that presolve proved infeasible."""

    def __init__(self, farkas: Rationals) -> None:
        self.farkas = farkas
        self.leaves: list[Any] = []

    def answer(self, solve: Solve) -> Answer:
        return Answer("infeasible", dual=self.farkas)


class Reduced:
    def __init__(self, steps: list[Step], inner: Plan) -> None:
        self.steps, self.inner = steps, inner

    @property
    def leaves(self) -> list[Any]:
        return self.inner.leaves

    def answer(self, solve: Solve) -> Answer:
        answer = self.inner.answer(solve)
        for step in reversed(self.steps):
            answer = step.reverse(answer)
        return answer


class Split:
    """Independent parts, each with masks of its rows and columns."""

    def __init__(self, parts: list[tuple[Array, Array, Plan]]) -> None:
        self.rows, self.columns, self.plans = zip(*parts, strict=True)

    @property
    def leaves(self) -> list[Any]:
        return [leaf for plan in self.plans for leaf in plan.leaves]

    def answer(self, solve: Solve) -> Answer:
        answers = [plan.answer(solve) for plan in self.plans]
        for rows, answer in zip(self.rows, answers, strict=True):
            if answer.status == "infeasible":
                return Answer("infeasible", dual=_joined([rows], [answer.dual]))
        x = _joined(self.columns, [answer.primal for answer in answers])
        for columns, answer in zip(self.columns, answers, strict=True):
            if answer.status == "unbounded":
                return Answer("unbounded", x, ray=_joined([columns], [answer.ray]))
        return Answer("optimal", x, _joined(self.rows, [answer.dual for answer in answers]))


def steps_of(plan: Plan | None) -> Iterator[Step]:
    """All the reductions in a plan, from the top down."""
    if isinstance(plan, Reduced):
        yield from plan.steps
        yield from steps_of(plan.inner)
    elif isinstance(plan, Split):
        yield from chain.from_iterable(map(steps_of, plan.plans))
    elif isinstance(plan, GeneralPart):
        yield from steps_of(plan.instead)


def _joined(masks: Sequence[Array], vectors: list[Rationals | None]) -> Rationals:
    parts = [(mask, v) for mask, v in zip(masks, vectors, strict=True) if v is not None]
    return assemble(len(masks[0]), *parts)
