"""Any linear program, solved exactly by verified rounding.

HiGHS finds a basis in floating point, and we solve that basis in fractions. If it is not exactly
optimal, the program is shifted to its solution, the faults are magnified, and HiGHS goes on from
the same basis (Gleixner, Steffy and Wolter, "Iterative Refinement for Linear Programming", 2016).
That is repeated for as long as it gains. When HiGHS stumbles, the best basis so far is kept, and
the program is put to it in other ways. Exact pivots carry on wherever none of those helps.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_mcf.solving.general.basis import Basis, Quantities, Start, unproven
from pyomo_mcf.solving.general.crossover import central_start
from pyomo_mcf.solving.general.exact_pivots import ExactPivots
from pyomo_mcf.solving.general.failures import failure
from pyomo_mcf.solving.general.floating import FloatingCopy, balanced_units
from pyomo_mcf.solving.general.highs import Highs, Proposal
from pyomo_mcf.solving.general.noise_rule import NoiseRule, Sequel, change_in_cost
from pyomo_mcf.solving.networks.coupling import Coupling
from pyomo_mcf.solving.problem import Answer, Problem
from pyomo_mcf.solving.starts import Starts, shape
from solver_core.exact import Array

# The work of exact pivots, in operations on short fractions: in all, and in the first run of them.
# Each later run may take as much as all those before it.
MAX_WORK, _FIRST_WORK = 200_000_000, 10_000
_PATIENCE = 2  # rounds that gain nothing, before HiGHS is asked in another way
_PRIMAL_SIMPLEX: dict[str, Any] = {"simplex_strategy": 4}
# The weights of the steepest edge would take a solve for each row, to begin with. Devex takes none.
_FEW_PIVOTS: dict[str, Any] = {f"simplex_{s}_edge_weight_strategy": 1 for s in ("primal", "dual")}
_WIDE = 4  # With more columns a row, HiGHS's presolve takes longer than it saves, after ours.


def solve_general(
    coupling: Coupling, highs: Highs, starts: Starts, noise: NoiseRule | None = None
) -> Answer:
    """Raises NotANetworkError at a limit."""
    problem = coupling.problem
    key = shape(
        "basis", problem.matrix.columns, problem.column_ids, problem.row_ids, problem.integer
    )
    with highs.run.phase("exact basis"), np.errstate(all="ignore"):
        search = Search(coupling, highs, noise, may_fail=True)
        answer = search.solve(starts.recall(key))
    # Among tied optima, a start might lead to a fractional one where a cold solve finds a whole.
    if answer.status == "optimal" and not problem.integer.any():
        starts.keep(key, Start(search.best.place, search.quantities.prices))
    return answer


class Search:
    best: Basis

    def __init__(
        self, coupling: Coupling, highs: Highs, noise: NoiseRule | None, may_fail: bool = False
    ) -> None:
        self.coupling, self.quantities = coupling, Quantities(coupling.problem, highs.run.deadline)
        self.highs, self.run, self.noise, self.may_fail = highs, highs.run, noise, may_fail
        self.way = self.misses = self.pivots = 0  # The way is an index into those of `_steps`.
        self.work = 0.0
        self._tableau: FloatingCopy | None = None
        self.seen: set[int] = set()

    def solve(self, start: Start | None = None) -> Answer:
        found = self._first_basis(start)
        while isinstance(found, Basis):
            if optimum := found.optimum():
                self.run.log("The basis is exactly optimal")
                self.best = found
                return optimum
            self.run.log(
                f"The basis is not exactly {'optimal' if found.is_feasible else 'feasible'}"
            )
            found = self._improved(found)
        return found

    def _first_basis(self, start: Start | None) -> Basis | Answer:
        """HiGHS's optimum. If it finds none in any way, the last basis that it ended on."""
        place, is_hasty = self.quantities.slack_basis(), not (self.noise and self.noise.is_patient)
        for verdict, last in self._first_tries(start):
            place = place if last is None else last
            if verdict == "optimal":
                return self._begin(Basis(self.quantities, place))
            if verdict != "failed" and is_hasty and (proof := self._failure()):
                return proof
        return self._failure() or self._begin(Basis(self.quantities, place))

    def _first_tries(self, start: Start | None) -> Iterator[Proposal]:
        if not start and self.coupling.suits_the_ipm:
            start = central_start(self.coupling, self.quantities, self._usual.equations, self.highs)
        if start:
            self.quantities.keep_prices(start.prices)
            method = _PRIMAL_SIMPLEX if start.is_feasible else {}
            yield self._usual.first_basis(self.quantities, start.place, **method, **_FEW_PIVOTS)
        matrix = self.quantities.matrix
        is_wide = matrix.columns > _WIDE * matrix.rows
        yield self._usual.first_basis(self.quantities, None, presolve="off" if is_wide else "on")
        yield self._usual.first_basis(self.quantities, None, presolve="off", **_PRIMAL_SIMPLEX)
        yield self._balanced.first_basis(self.quantities, None)
        yield self._balanced.first_basis(self.quantities, None, solver="ipm")

    def _begin(self, basis: Basis) -> Basis:
        self.best, self.quantities = basis, basis.quantities
        self.seen, self.way, self.misses = {_key(basis.place)}, 0, 0
        return basis

    def _improved(self, basis: Basis) -> Basis | Answer:
        """The first step that leads somewhere, unless float noise is absorbed in its place."""
        for found in self._steps(basis):
            if self.noise and (moved := self.noise.judge(basis, found, self._usual)):
                return self._begin(moved)
            if not isinstance(found, str):
                return found if isinstance(found, Answer) else self._kept(basis, found)
        raise AssertionError("exact pivots always lead somewhere")

    def _steps(self, basis: Basis) -> Iterator[Sequel]:
        """Ways on from a basis, cheapest first. One that fails is not tried again at once."""
        ways = (
            lambda: self._usual.better_basis(basis, goes_far=False),
            lambda: self._balanced.better_basis(basis, **_PRIMAL_SIMPLEX),
            lambda: self._by_tableau(basis),
        )
        while self.way < len(ways):
            self.run.stats.refinements += 1
            verdict, place = ways[self.way]()
            has_no_optimum = verdict in ("infeasible", "unbounded")
            if place is not None and not has_no_optimum and _key(place) not in self.seen:
                self.seen.add(_key(place))
                yield Basis(self.quantities, place)
            yield verdict
            if not self.pivots:  # A few often get past the obstacle, or show that it is real.
                yield self._pivoted(basis)
            if has_no_optimum and (proof := self._failure()):
                yield proof
            self.way += 1
        self.way, self._tableau = 0, None
        yield self._pivoted(basis)

    def _kept(self, basis: Basis, found: Basis) -> Basis:
        """The basis to go on from: the new one, unless several in a row have gained nothing."""
        if _is_better(found, self.best):
            self.best, self.misses = found, 0
        elif found.is_feasible or not (basis.is_feasible or _is_better(found, basis)):
            self.misses += 1
        if self.misses <= _PATIENCE:
            return found
        self.way, self.misses = self.way + 1, 0
        return self.best

    def _by_tableau(self, basis: Basis) -> Proposal:
        self._tableau = self._tableau or FloatingCopy.of_tableau(self.highs, basis)
        return self._tableau.better_basis(basis) if self._tableau else Proposal("failed", None)

    def _pivoted(self, basis: Basis) -> Basis | Answer:
        if self.work >= MAX_WORK:
            raise unproven(
                f"no basis was optimal after refinement and {self.pivots:,} exact pivots"
            )
        pivots = ExactPivots(basis)
        change = self.noise.allowed_change(basis) if self.noise else np.inf
        found = pivots.run(max(_FIRST_WORK, self.work), change)
        self.pivots, self.work = self.pivots + pivots.count, self.work + pivots.work
        self.run.stats.exact_pivots += pivots.count
        if isinstance(found, Basis) and found.is_feasible >= self.best.is_feasible:
            self.best = found  # Even a step of length zero is progress here.
        self.misses = -1
        return found

    def _failure(self) -> Answer | None:
        """An exact verdict on HiGHS's claim that there is no optimum. It is sought only once."""
        if not self.may_fail:
            return None
        self.may_fail = False
        self.run.log("No optimum so far: looking for a conflict, and then for a ray")
        noise = self.noise and self.noise.for_other_programs()

        def optimum(problem: Problem) -> Answer:
            return Search(Coupling(problem), self.highs, noise).solve()

        return failure(self.quantities.problem, optimum)

    @cached_property
    def _usual(self) -> FloatingCopy:
        return FloatingCopy.of(self.highs, self.quantities, self.quantities.units)

    @cached_property
    def _balanced(self) -> FloatingCopy:
        return FloatingCopy.of(self.highs, self.quantities, balanced_units(self.quantities))


def _is_better(new: Basis, old: Basis) -> bool:
    """Feasibility counts first, then the cost, and then a worst fault of at most half the size."""
    if new.is_feasible != old.is_feasible:
        return new.is_feasible
    if new.is_feasible and abs(change := change_in_cost(old, new)) > 1e-11:
        return change < 0
    units = new.quantities.units
    return new.worst_fault(units)[1] < old.worst_fault(units)[1] - 1


def _key(place: Array) -> int:
    return hash(place.tobytes())
