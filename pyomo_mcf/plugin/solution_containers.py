"""Values in the containers that `model.solutions` and `results.solution` hold."""

from __future__ import annotations

from functools import partial
from typing import Any

from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.kernel.block import IBlock
from pyomo.opt import Solution

from pyomo_mcf.plugin.loading import Values
from pyomo_mcf.readers.model.internals import LazySolution, set_symbols, use_labels
from pyomo_mcf.readers.model.names import Names

Entries = list[dict[str, float]]


def remember(model: Any, values: Values | None, quality: dict[str, Any]) -> None:
    """Make `values` the model's only solution, for `store_to`. `quality` is its status and gap."""
    solutions = getattr(model, "solutions", None)
    if isinstance(solutions, ModelSolutions):
        solutions.clear(clear_symbol_maps=False)
        if values is not None:
            metadata = {**quality, "message": None}
            solutions.solutions.append(LazySolution(metadata, partial(_entries_by_id, values)))
            solutions.index = 0


def attach(
    results: Any,
    model: Any,
    values: Values,
    quality: dict[str, Any],
    objective: Any = None,
    optimum: float = 0,
) -> None:
    """Put `values` in `results`, for `solutions.load_from` or a kernel's `load_solution`."""
    components = [*values.variables, *values.constraints]
    labels = list(Names.of(components))
    if len(set(labels)) < len(labels):  # variables from another model may share a name
        labels = [f"{label}#{k}" for k, label in enumerate(labels)]
    symbols = SymbolMap()
    symbols.addSymbols(zip(components, labels, strict=True))

    solution = Solution()
    use_labels(solution)
    solution.status, solution.gap = quality["status"], quality["gap"]
    by_variable, by_constraint = _entries(values)
    solution.variable = dict(zip(labels, by_variable, strict=False))
    solution.constraint = dict(zip(labels[len(by_variable) :], by_constraint, strict=False))
    if objective is not None:
        symbols.addSymbol(objective, objective.name)
        solution.objective = {objective.name: {"Value": optimum}}
    results.solution.insert(solution)

    if isinstance(model, IBlock):
        vars(solution)["symbol_map"] = symbols  # an attribute, so that `write` leaves it out
    else:
        set_symbols(results, symbols)
        if not hasattr(model, "solutions"):  # a Block, to which Pyomo's writers do the same
            model.solutions = ModelSolutions(model)


def _entries(values: Values) -> tuple[Entries, Entries]:
    by_variable: Entries = [{"Value": value} for value in values.primal]
    by_constraint: Entries = []
    if values.suffixes.keys() - {"rc"}:
        by_constraint = [{} for _ in values.constraints]
    for name, numbers in values.suffixes.items():
        key = name.capitalize()
        entries = by_variable if name == "rc" else by_constraint
        for entry, number in zip(entries, numbers, strict=True):
            entry[key] = number
    return by_variable, by_constraint


def _entries_by_id(values: Values) -> dict[str, dict[int, Any]]:
    def by_id(components: list[Any], entries: Entries) -> dict[int, Any]:
        return {id(c): (c, entry) for c, entry in zip(components, entries, strict=False)}

    by_variable, by_constraint = _entries(values)
    return {
        "objective": {},
        "variable": by_id(values.variables, by_variable),
        "constraint": by_id(values.constraints, by_constraint),
        "problem": {},
    }
