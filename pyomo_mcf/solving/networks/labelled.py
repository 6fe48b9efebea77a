"""The min-cost flow problems that detection hands to the engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pyomo_mcf.solving.problem import name
from solver_core import Solution
from solver_core.exact import Array, Rationals
from verification import LinearProgram


@dataclass(frozen=True, eq=False)
class LabelledNetwork:
    """The arguments of `solver_core.min_cost_flow`, and what they stand for in the model.

    In a "network" the nodes are rows, and the arcs are variables and then the values of
    inequality rows. In a "transposed network", which is the model's dual, the nodes are variables
    and the arcs are bounds of rows and of variables.
    """

    kind: Literal["network", "transposed network"]
    tail: Array
    head: Array
    cost: Rationals
    supply: Rationals
    lower: Rationals
    capacity: Rationals
    root: int | None  # the node that stands for nothing in the model, if one was needed
    program: LinearProgram
    node_ids: Array
    arc_ids: Array
    shape: tuple[int, int]  # the rows and the columns of the problem that it stands for
    # Only in a network that is shown, and not solved: each arc's coefficients at its tail and head.
    coefficients: Array | None = None

    @property
    def arguments(self) -> tuple[Array, Array, Rationals, Rationals, Rationals, Rationals]:
        return self.tail, self.head, self.cost, self.supply, self.capacity, self.lower

    def node_name(self, node: int) -> str:
        if node == self.root:
            return "(outside)" if self.kind == "network" else "(zero)"
        return name(self.program, self.node_ids[node])

    def arc_name(self, arc: int) -> str:
        return name(self.program, self.arc_ids[arc])


Solve = Callable[[LabelledNetwork], Solution]


def present(vector: Rationals | None) -> Rationals:
    if vector is None:
        raise ValueError("the engine's solution is incomplete: it was stopped early")
    return vector
