"""An outcome as Pyomo's SolverResults, with its values loaded into the model."""

from __future__ import annotations

import json
import re
import time
from collections.abc import Iterable
from typing import Any

from pyomo.common.enums import maximize, minimize
from pyomo.core.kernel.block import IBlock
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from pyomo_mcf.plugin import solution_containers
from pyomo_mcf.plugin.exact_results import ExactResults
from pyomo_mcf.plugin.loading import (
    SUFFIXES,
    Values,
    import_suffixes,
    load,
    plain_number,
    warn_of_no_duals,
)
from pyomo_mcf.plugin.log import warn
from pyomo_mcf.readers.model import Reading
from pyomo_mcf.solving.pipeline import Outcome
from solver_core import Statistics
from solver_core.run import collector_paused
from verification import Certificate

_ENDS = "optimal", "infeasible", "unbounded"
_CONDITIONS = {
    "optimal": TerminationCondition.optimal,
    "infeasible": TerminationCondition.infeasible,
    "unbounded": TerminationCondition.unbounded,
    "time": TerminationCondition.maxTimeLimit,
    "nodes": TerminationCondition.maxEvaluations,
    "work": TerminationCondition.maxIterations,
    "size": TerminationCondition.maxIterations,
}


def deliver(
    model: Any,
    reading: Reading | None,
    outcome: Outcome,
    load_solutions: bool = True,
    suffixes: Iterable[str] = (),
) -> SolverResults:
    """Report `outcome`. Only a plan is loaded; `reading` is None if time ran out before it.

    `suffixes` are patterns for those wanted besides the ones that the model declares.
    """
    start = time.perf_counter()
    if outcome.warning:  # before loading, as the user may have made warnings errors
        warn(outcome.warning)
    results = summary(model, reading, outcome)
    certificate = outcome.certificate
    if reading is not None and certificate is not None and certificate.objective is not None:
        objective = plain_number(certificate.objective.p, certificate.objective.q)
        bound = plain_number(certificate.bound, 1)
        results.problem.lower_bound, results.problem.upper_bound = sorted([objective, bound])
        declared = import_suffixes(model)
        requested = [s for s in SUFFIXES if any(re.match(pattern, s) for pattern in suffixes)]
        warn_of_no_duals(certificate, [*declared, *requested])
        with collector_paused():
            values = Values.of(reading, certificate, [*declared, *requested])
            kind = (
                SolutionStatus.optimal if outcome.ending == "optimal" else SolutionStatus.feasible
            )
            quality = {"status": kind, "gap": abs(objective - bound)}
            if load_solutions:
                load(values, declared)
                solution_containers.remember(model, values, quality)
            # A kernel block has no `solutions` of its own, so Pyomo leaves them in the results.
            if not load_solutions or isinstance(model, IBlock):
                solution_containers.attach(
                    results, model, values, quality, reading.objective, objective
                )
    elif certificate is not None and load_solutions:
        solution_containers.remember(model, None, {})
    outcome.stats.seconds["loading"] = time.perf_counter() - start
    return results


def annotate(results: Any, certificate: Certificate | None, stats: Statistics | None) -> None:
    # A fallback's results can then say why nothing is exact. Pyomo 6.8's own __setattr__ recurses.
    object.__setattr__(results, "__class__", ExactResults)
    # As plain attributes, which `results.write()` leaves out.
    vars(results).update(certificate=certificate, stats=stats)
    results.solver.certified = certificate is not None


def set_message(results: Any, text: str) -> None:
    results.solver.termination_message = _Message(text)


def summary(model: Any, reading: Reading | None, outcome: Outcome) -> SolverResults:
    results = SolverResults()
    problem, solver = results.problem.add(), results.solver.add()
    problem.name = model.name or "unknown"
    problem.lower_bound = problem.upper_bound = None  # the default, infinity, is not JSON
    if reading is not None:
        program = reading.program
        problem.sense = maximize if program.sense == "max" else minimize
        problem.number_of_objectives = int(reading.objective is not None)
        vars(results).update(_objective_name=getattr(reading.objective, "name", None))
        problem.number_of_constraints = len(program.row_names)
        problem.number_of_variables = len(program.variable_names)
        problem.number_of_integer_variables = len(program.integer)
        problem.number_of_nonzeros = len(program.column)
    solver.name = "fastmcf"
    solver.status = SolverStatus.ok if outcome.ending in _ENDS else SolverStatus.aborted
    solver.termination_condition = _CONDITIONS[outcome.ending]
    solver.error_rc = 0
    tree = solver.statistics.branch_and_bound
    tree.number_of_bounded_subproblems = tree.number_of_created_subproblems = outcome.stats.nodes
    set_message(results, outcome.message)
    solver.time = solver.wallclock_time = sum(outcome.stats.seconds.values())
    annotate(results, outcome.certificate, outcome.stats)
    return results


class _Message(str):
    """Text that stays valid YAML, though Pyomo quotes nothing: it only calls `replace`."""

    __slots__ = ()

    def replace(self, old: str, new: str, *count: Any, **keywords: Any) -> str:
        if (old, new) == (":", "\\x3a"):
            return json.dumps(self)
        return super().replace(old, new, *count, **keywords)
