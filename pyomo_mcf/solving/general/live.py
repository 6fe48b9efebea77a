"""HiGHS as a search uses it: one program kept between solves, and proposals of whole points."""

from __future__ import annotations

import math
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from pyomo_mcf.solving.general.highs import Highs, Program, places
from solver_core.exact import Array

_QUICK = 50_000  # With so few nonzeros, a solve ends before anyone would want to interrupt it.
_LONGEST_PROPOSAL = 60.0  # These are seconds. HiGHS has no limit on the work at its own root.
_OPTIONS = {
    "presolve": "off",
    "time_limit": math.inf,
    "large_matrix_value": math.inf,  # Cuts can put a range in place of any big M.
    "dual_feasibility_tolerance": 1e-9,
    "simplex_dual_edge_weight_strategy": 1,  # Devex needs no work when the basis is replaced.
}
_STATUS = highspy.HighsModelStatus


class LiveProgram:
    """Use it from one thread only, which is not the user's: see `Highs.finish`."""

    def __init__(self, highs: Highs, loaded: Any) -> None:
        self.highs, self._loaded = highs, loaded
        self._held: Any = None  # the basis that HiGHS has, if it was given out and has not changed
        self._most_pivots = self.pivots = 0

    @classmethod
    def of(cls, highs: Highs, program: Program) -> LiveProgram | None:
        loaded = highs.loaded(program, _OPTIONS)
        return None if loaded is None else cls(highs, loaded)

    def solve(self, most_pivots: int, start: Any = None) -> float:
        """The value that it reached: infinite if there is no optimum, and NaN on a failure."""
        loaded = self._loaded
        if start is not None and start is not self._held:
            loaded.setBasis(start)
        if most_pivots != self._most_pivots:
            loaded.setOptionValue("simplex_iteration_limit", most_pivots)
        self._held, self._most_pivots = None, most_pivots
        if loaded.getNumNz() < _QUICK:
            loaded.run()
        else:
            self.highs.finish(loaded)
        said, pivots = loaded.getInfoValue("simplex_iteration_count")
        self.pivots = max(0, pivots) if said == highspy.HighsStatus.kOk else 0  # It is not set.
        status = loaded.getModelStatus()
        if status in (_STATUS.kOptimal, _STATUS.kIterationLimit):
            return loaded.getObjectiveValue()
        return {_STATUS.kInfeasible: math.inf, _STATUS.kUnbounded: -math.inf}.get(status, math.nan)

    def solution(self) -> tuple[Array, Array]:
        """The values of the columns, and the duals of the rows."""
        found = self._loaded.getSolution()
        return np.array(found.col_value), np.array(found.row_dual)

    def farkas(self) -> Array | None:
        _, is_found, ray = self._loaded.getDualRay()
        return ray if is_found else None

    def basis(self) -> Any:
        """In HiGHS's own form, which is small and quick to give back."""
        found = self._loaded.getBasis()
        self._held = found if found.valid else None
        return self._held

    def places(self) -> Array | None:
        return places(self._loaded.getBasis())

    def inverse_rows(self, columns: Array) -> list[Array]:
        """For each of these columns that is basic, the weights of the rows that isolate it."""
        loaded = self._loaded
        if not loaded.getNumNz():  # HiGHS then has no factor, and would crash in making one.
            return []
        positions = np.flatnonzero(np.isin(loaded.getBasicVariables()[1], columns))
        return [loaded.getBasisInverseRow(k)[1] for k in positions.tolist()]

    def set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        self._loaded.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_cost(self, cost: Array) -> None:
        self._loaded.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def add_rows(self, rows: csr_array, lower: Array) -> None:
        start, index = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        upper = np.full(len(lower), np.inf)
        self._loaded.addRows(len(lower), lower, upper, rows.nnz, start, index, rows.data)

    def delete_rows(self, rows: Array) -> None:
        self._loaded.deleteRows(len(rows), rows.astype(np.int32))


def whole_point(
    highs: Highs, program: Program, integer: Array, start: Array | None, nodes: int
) -> tuple[Array | None, int]:
    """The best point that HiGHS finds in so many nodes, if any, and the pivots that it took."""
    seconds = min(_LONGEST_PROPOSAL, (highs.run.deadline.remaining() or math.inf) / 2)
    options = {"mip_max_nodes": nodes, "mip_rel_gap": 1e-7, "threads": 1, "time_limit": seconds}
    if (loaded := highs.loaded(program, options, integer)) is None:
        return None, 0
    if start is not None:
        given = highspy.HighsSolution()
        given.col_value = start
        loaded.setSolution(given)
    loaded.HandleUserInterrupt = True
    highs.finish(loaded)
    found, pivots = loaded.getSolution(), max(0, loaded.getInfo().simplex_iteration_count)
    return np.array(found.col_value) if found.value_valid else None, pivots
