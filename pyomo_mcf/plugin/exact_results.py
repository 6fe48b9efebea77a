"""What fastmcf adds to Pyomo's results: exact values by name, a table, and a notebook's view."""

from __future__ import annotations

import math
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

from pyomo.opt import SolverResults

from pyomo_mcf.plugin.loading import NO_DUALS, plain_number
from pyomo_mcf.readers.model.names import stems_and_indices
from pyomo_mcf.wording import clipped, html_text, number
from solver_core.exact import exact
from verification import Certificate, Vector
from verification.checker import reduced_costs, row_activities
from verification.io import as_plain

_SHOWN = 10  # nonzero variables, in a notebook


class ExactResults(SolverResults):
    certificate: Certificate | None
    _objective_name: str | None = None
    _places: dict[str, int] | None = None  # by name: variable j is j, and row i is ~i

    def exact(self, item: Any) -> Any:
        """A variable's value, a constraint's dual or the objective, as an int or a Fraction.

        `item` is a component or its name. An indexed component gives a dict by index.
        """
        proof, primal, dual = self._optimum()
        if hasattr(item, "items") and getattr(item, "is_indexed", lambda: True)():
            return {index: self.exact(each) for index, each in item.items()}
        name = item if isinstance(item, str) else getattr(item, "name", None)
        if not isinstance(name, str):
            raise TypeError(f"exact takes a variable, a constraint or a name, not {item!r}")
        if self._places is None:
            places = {name: ~i for i, name in enumerate(proof.problem.row_names)}
            self._places = places | {name: j for j, name in enumerate(proof.problem.variable_names)}
        if (place := self._places.get(name)) is not None:
            if place >= 0:
                return as_plain(primal[place])
            if dual is None:
                raise ValueError(NO_DUALS)
            return as_plain(dual[~place])
        if name == self._objective_name:
            return as_plain(proof.objective)
        if getattr(item, "fixed", False):
            return exact(item.value)
        near = get_close_matches(name, list(islice(self._places, 10_000)), n=1)
        raise KeyError(
            f"{clipped(name)} was not in this solve: it is inactive, fixed, unused or misspelt."
            + (f" Did you mean {clipped(near[0])}?" if near and isinstance(item, str) else "")
        )

    def to_pandas(self) -> Any:
        """A row for each variable and constraint. A variable's `dual` is its reduced cost."""
        proof, primal, dual = self._optimum()
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        program = proof.problem
        names = program.variable_names, program.row_names
        (stems, indices), (row_stems, row_indices) = map(stems_and_indices, names)
        columns = {
            "kind": ["variable"] * len(stems) + ["constraint"] * len(row_stems),
            "component": stems + row_stems,
            "index": pandas.Series(indices + row_indices, dtype=object).to_numpy(),
            "value": _numbers([primal, row_activities(program, primal)]),
            "lower": _numbers([program.lower, program.row_lower], -math.inf),
            "upper": _numbers([program.upper, program.row_upper], math.inf),
            "dual": math.nan if dual is None else _numbers([reduced_costs(program, dual), dual]),
        }
        return pandas.DataFrame(columns, pandas.Index([*names[0], *names[1]], name="name"))

    def _optimum(self) -> tuple[Certificate, Vector, Vector | None]:
        proof = self.certificate
        if proof is None or proof.primal is None or proof.objective is None:
            raise ValueError(f"There is no proven optimum. {self.solver.termination_message}")
        return proof, proof.primal, proof.dual

    def _repr_html_(self) -> str:
        lines, proof = [str(self.solver.termination_message)], self.certificate
        if proof is not None and proof.objective is not None and proof.primal is not None:
            names, values = proof.problem.variable_names, proof.primal
            used = [j for j, numerator in enumerate(values.numerators) if numerator]
            lines.append(f"The objective is {number(proof.objective)}, on {proof.problem.size()}.")
            lines += [f"  {clipped(names[j])} = {number(values[j])}" for j in used[:_SHOWN]]
            if len(used) > _SHOWN:
                lines.append(
                    f"  and {len(used) - _SHOWN:,} more that are not zero: see to_pandas()"
                )
        return html_text("\n".join(lines))


def _numbers(vectors: Sequence[Vector], absent: float = 0) -> list[float]:
    return [
        absent if n is None else plain_number(n, vector.denominator)
        for vector in vectors
        for n in vector.numerators
    ]
