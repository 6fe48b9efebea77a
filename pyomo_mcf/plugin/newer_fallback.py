"""A fallback from one of Pyomo's newer interfaces, APPSI or `contrib.solver`, such as "highs".

Pyomo wraps these to look like its older solvers, but the wrapper's handling of a solution is
fragile. It raises if `model.dual` is None, if a MIP has a `dual` suffix, and (in Pyomo 6.9) if
there is an `rc` suffix. So the wrapper is shown no suffix, and we fetch the numbers from the
solver inside it. These interfaces read no kernel model, so they get an ordinary copy of one.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pyomo.common.errors import PyomoException
from pyomo.core import ConcreteModel, ConstraintList, Integers, Objective, Param, Reals, VarList
from pyomo.core.expr.visitor import identify_variables, replace_expressions
from pyomo.core.kernel.block import IBlock
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from pyomo_mcf.plugin.loading import SUFFIXES, Values, import_suffixes
from pyomo_mcf.plugin.solution_containers import attach
from pyomo_mcf.readers.model.components import active_components
from pyomo_mcf.readers.model.internals import symbols_id
from solver_core.run import Deadline

_NO_POINT = (
    TerminationCondition.infeasible,
    TerminationCondition.unbounded,
    TerminationCondition.infeasibleOrUnbounded,
)
_GETTERS = {"dual": "get_duals", "rc": "get_reduced_costs", "slack": "get_slacks"}


def is_wrapped(solver: Any) -> bool:
    return any(base.__name__.startswith("LegacySolver") for base in type(solver).__bases__)


def solve_wrapped(solver: Any, model: Any, keywords: dict[str, Any]) -> SolverResults:
    keywords.pop("logfile", None)  # The wrapper refuses this keyword, and `suffixes`.
    suffixes = [*import_suffixes(model), *keywords.pop("suffixes", ())]
    load_solutions = keywords.pop("load_solutions", True)
    shown, originals = _ordinary_copy(model) if isinstance(model, IBlock) else (model, {})
    answers = _record_answers(solver)
    with _suffixes_hidden(shown):
        results = solver.solve(shown, load_solutions=False, **keywords)
    if hasattr(shown, "solutions"):  # Older wrappers leave their labels here.
        shown.solutions.symbol_map.pop(symbols_id(results), None)

    condition, found = results.solver.termination_condition, list(results.solution)
    results.solution.clear()
    if condition in _NO_POINT:
        results.solver.status = SolverStatus.ok
    elif found or condition == TerminationCondition.optimal:
        status, gap = (found[0].status, found[0].gap) if found else (SolutionStatus.optimal, 0)
        values = _values(answers[-1].solution_loader, suffixes, originals)
        attach(results, model, values, {"status": status, "gap": gap})
        if load_solutions:
            if isinstance(model, IBlock):
                model.load_solution(results.solution(0))
            else:
                model.solutions.load_from(results)
                results.solution.clear()
    return results


def _record_answers(solver: Any) -> list[Any]:
    """A list that receives the results of the solver inside the wrapper."""
    answers = []

    class Recording(type(solver).__bases__[-1]):  # type: ignore[misc]
        def solve(self, model: Any) -> Any:
            answers.append(super().solve(model))
            return answers[-1]

    solver.__class__ = type(type(solver).__name__, (type(solver), Recording), {})
    return answers


@contextmanager
def _suffixes_hidden(model: Any) -> Iterator[None]:
    hidden = {name: vars(model).pop(name) for name in SUFFIXES if name in vars(model)}
    try:
        yield
    finally:
        vars(model).update(hidden)


def _values(loader: Any, suffixes: list[str], originals: dict[int, Any]) -> Values:
    primal = loader.get_vars() if hasattr(loader, "get_vars") else loader.get_primals()
    variables = [variable for variable in primal if not variable.fixed]
    constraints: list[Any] = []
    numbers = {}
    for name, getter in _GETTERS.items():
        if name in suffixes and hasattr(loader, getter):
            with suppress(RuntimeError, PyomoException):  # A MIP has no duals.
                found = getattr(loader, getter)()
                if name != "rc":
                    constraints = constraints or list(found)
                numbers[name] = [found[c] for c in (variables if name == "rc" else constraints)]
    owners = ([originals.get(id(c), c) for c in group] for group in (variables, constraints))
    return Values(next(owners), next(owners), [primal[v] for v in variables], numbers)


def _ordinary_copy(block: Any) -> tuple[Any, dict[int, Any]]:
    """A kernel block as a ConcreteModel, and the block's components by the ids of their copies."""
    objective, constraints = active_components(block, Deadline(None))
    copy = ConcreteModel(block.name or "unknown")
    copy.variables, copy.rows = VarList(), ConstraintList()
    copy.zero = Param(initialize=0, mutable=True)  # It keeps a constant row from being a mere bool.
    twins: dict[int, Any] = {}
    originals: dict[int, Any] = {}

    def copied(expression: Any) -> Any:
        for variable in identify_variables(expression):
            if id(variable) not in twins:
                twin = twins[id(variable)] = copy.variables.add()
                twin.domain = Integers if variable.is_integer() else Reals
                twin.bounds, twin.fixed = variable.bounds, variable.fixed
                twin.set_value(variable.value, skip_validation=True)
                originals[id(twin)] = variable
        return replace_expressions(expression, twins) + copy.zero

    for row in constraints:
        originals[id(copy.rows.add((row.lb, copied(row.body), row.ub)))] = row
    goal, sense = (0, 1) if objective is None else (objective.expr, objective.sense)
    copy.goal = Objective(expr=copied(goal), sense=sense)
    return copy, originals
