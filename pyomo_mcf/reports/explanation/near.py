"""The network inside a block that is not one, with its gains, side rows and hubs."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_mcf.solving.networks.coupling import Coupling
from pyomo_mcf.solving.networks.forms import FlowForm
from pyomo_mcf.solving.networks.labelled import LabelledNetwork
from pyomo_mcf.solving.networks.structure.incidence import incidence
from pyomo_mcf.solving.networks.structure.tree import Pattern
from pyomo_mcf.solving.problem import name
from pyomo_mcf.wording import clipped, listing
from solver_core.exact import Array
from verification import LinearProgram
from verification.io import counted


class Near(NamedTuple):
    network: LabelledNetwork
    extras: list[str]  # These are sentences about all that the network leaves out.

    @classmethod
    def of(cls, program: LinearProgram, coupling: Coupling) -> Near | None:
        """None if most of the rows are not nodes, or if no direction makes sense of the arcs."""
        problem = coupling.problem
        inner = problem.restricted(coupling.is_node, ~coupling.is_hub)
        matrix = inner.matrix
        tree, wrong = incidence(Pattern.of(matrix))
        if wrong.any() or len(coupling.side_rows) > matrix.rows or matrix.column_sizes.max() < 2:
            return None
        (network,) = FlowForm(inner, tree, program).leaves
        coefficients = np.ones((len(network.tail), 2), matrix.value.dtype)
        joins = np.flatnonzero(matrix.column_sizes[matrix.column] == 2)
        column, at_head = matrix.column[joins], tree.head[matrix.column[joins]] == matrix.row[joins]
        coefficients[column, at_head.astype(int)] = abs(matrix.value[joins])

        def sentence(ids: Array, noun: str, what: str) -> str:
            names = listing(ids, lambda k: clipped(name(program, k)), most=3)
            return f"It has {counted(len(ids), noun)} {what}: {names}." if len(ids) else ""

        extras = [
            sentence(problem.column_ids[coupling.gainful], "arc", "with a loss or a gain"),
            sentence(problem.row_ids[coupling.side_rows], "side row", "on its flows"),
            sentence(
                problem.column_ids[coupling.hubs], "variable", "in many rows, beside the arcs"
            ),
        ]
        return cls(replace(network, coefficients=coefficients), list(filter(None, extras)))
