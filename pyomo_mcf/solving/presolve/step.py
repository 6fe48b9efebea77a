"""What a reduction returns: a simpler problem, and the way back from its answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyomo_mcf.solving.problem import Answer, Problem
from solver_core.exact import Array, Rationals

# Maps a vector back. The flag is set for a ray or a Farkas vector, which ignore constant terms.
Reversal = Callable[[Rationals, bool], Rationals]


def unchanged(vector: Rationals, homogeneous: bool) -> Rationals:
    return vector


@dataclass(frozen=True, eq=False)
class Note:
    """A line for the log, as in "removed 3 fixed variables". Like notes add up."""

    verb: str
    count: int
    noun: str
    ending: str = ""
    is_limit: bool = False  # nothing was done, and a refusal has to say so
    has_cancelled: bool = False  # some coefficient is only what was left of far larger terms


@dataclass(frozen=True, eq=False)
class Step:
    problem: Problem
    note: Note
    primal: Reversal = unchanged
    dual: Reversal = unchanged
    # The ids of the variables that were substituted out.
    defined: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    def reverse(self, answer: Answer) -> Answer:
        farkas = answer.status == "infeasible"
        return Answer(
            answer.status,
            None if answer.primal is None else self.primal(answer.primal, False),
            None if answer.dual is None else self.dual(answer.dual, farkas),
            None if answer.ray is None else self.primal(answer.ray, True),
        )


def all_but_cancel(total: Any, term: Any) -> Any:
    """Whether a sum is not zero, and yet only the last digits of one of its terms."""
    return (total != 0) & (abs(total) * 10**6 <= abs(term))


class Contradiction(Exception):
    """A reduction found its problem infeasible."""

    def __init__(self, farkas: Rationals) -> None:
        super().__init__()
        self.farkas = farkas
