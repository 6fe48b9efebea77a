"""From a network to its checked answer.

The network goes straight to the engine, since there is nothing to detect. The pipeline takes over
from there: it checks an optimum and words its warning, or finds the proof and the words for a
network that has none. A network with gains is the pipeline's from the start.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any

import numpy as np
from sympy import Rational

from pyomo_mcf.plugin.log import warn
from pyomo_mcf.readers.network import NamedNetwork, as_vector
from pyomo_mcf.solving.noise.messages import moves_warning
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.pipeline import Outcome, solve_program
from pyomo_mcf.solving.problem import rationals
from pyomo_mcf.tables.columns import Numbers, as_given
from pyomo_mcf.wording import html_text, number
from solver_core import Solution, Statistics, min_cost_flow
from solver_core.exact import (
    Array,
    Rationals,
    assemble,
    exact,
    joined,
    lowest_terms,
    negated,
    plus,
    total,
    zeros,
)
from solver_core.run import Deadline
from verification import Adjustment, Certificate

_OPTIONS = ("method", "threads", "seed", "tolerance", "timelimit")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    status: str  # "optimal", "infeasible", "unbounded" or "stopped"
    message: str
    stats: Statistics
    objective: int | Fraction | None = None
    certificate: Certificate | None = None  # checked

    def __repr__(self) -> str:
        if self.objective is None:
            return self.message
        return f"{self.message} The objective is {number(self.objective)}."

    def _repr_html_(self) -> str:
        return html_text(repr(self))


@dataclass(frozen=True, eq=False, repr=False)
class UnlabelledResult(Result):
    """A result whose flow and duals, one for each row of the program, have no labels yet."""

    flow: Rationals | None = None
    dual: Rationals | None = None

    def summary(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(Result)}


def prove(
    network: NamedNetwork,
    floats: dict[str, Array],
    certify: bool,
    log: Callable[[str], None] | None = None,
    **given: Any,
) -> UnlabelledResult:
    """`floats` marks the entries of cost, lower, upper, supply and gain that were floats."""
    for name in given.keys() - set(_OPTIONS):
        raise TypeError(f"{name!r} is not an option. They are {', '.join(_OPTIONS)} and log.")
    options = Options(**given)
    deadline = Deadline(options.timelimit)
    if network.gain is not None:
        outcome = _pipeline(network, floats, options, log=log, deadline=deadline)
        return _answer(network, outcome, certify)
    solution = _run_engine(network, floats["supply"], options, log)
    if (moves := _needed_moves(network, solution)) != solution.adjustments:
        rest = replace(options, tolerance=0, timelimit=deadline.remaining())
        again = _run_engine(_moved(network, moves), floats["supply"], rest, log)
        again.stats.add(solution.stats)
        solution = replace(again, adjustments=moves)
    if solution.status == "stopped":
        return UnlabelledResult("stopped", solution.stats.why_stopped(), solution.stats)
    if solution.status != "optimal":
        outcome = _pipeline(network, floats, options, log=log, deadline=deadline)
        return _answer(network, outcome, certify)

    assert solution.objective is not None and solution.scaled_flow is not None
    objective = solution.objective if network.sense == "min" else -solution.objective
    flow = solution.scaled_flow
    flow = lowest_terms(flow.numerators[: len(network.tail)], flow.denominator)
    dual = _duals(network, solution)
    if not certify:
        if solution.adjustments:  # Only nodes have moved, and arcs are slow to write out.
            warn(moves_warning(_claim(_without_arcs(network), solution, options)))
        message = "Optimal. No proof was asked for."
        return UnlabelledResult("optimal", message, solution.stats, objective, None, flow, dual)
    found = replace(
        _claim(network, solution, options),
        objective=Rational(objective.numerator, objective.denominator),
        primal=as_vector(flow),
        dual=as_vector(dual),
    )
    # An optimum that is found is worth its check, so the time limit no longer applies.
    outcome = _pipeline(network, floats, options, log=log, deadline=Deadline(), found=found)
    outcome.stats.add(solution.stats)
    if outcome.certificate is not found:
        return _answer(network, outcome, certify)
    return UnlabelledResult("optimal", outcome.message, outcome.stats, objective, found, flow, dual)


def _run_engine(network: NamedNetwork, floats: Array, options: Options, log: Any) -> Solution:
    """Spare supply goes to one more node, along arcs that cost nothing."""
    tail, head, supply = network.tail, network.head, network.supply
    cost = network.cost if network.sense == "min" else negated(network.cost)
    lower, capacity = network.lower, network.capacity
    if network.spare and (surplus := total(supply.numerators)) > 0:
        sources = np.flatnonzero(~network.receives)
        tail, head = np.append(tail, sources), np.append(head, np.full_like(sources, len(supply)))
        zero, unlimited = (Numbers.constant(len(sources), value).exact for value in (0, None))
        cost, lower, capacity = joined(cost, zero), joined(lower, zero), joined(capacity, unlimited)
        supply = joined(supply, Rationals.of([Fraction(-surplus, supply.denominator)]))
        floats = np.append(floats, False)
    amounts, settings = as_given(Numbers(supply, floats)), {n: vars(options)[n] for n in _OPTIONS}
    with warnings.catch_warnings():  # The engine's warning knows no labels, so ours replaces it.
        warnings.filterwarnings("ignore", "fastmcf moved")
        return min_cost_flow(tail, head, cost, amounts, capacity, lower, log=log, **settings)


def _duals(network: NamedNetwork, solution: Solution) -> Rationals:
    """Potentials are free up to a constant, but spare supply must be worth nothing."""
    assert solution.scaled_potential is not None
    potential = solution.scaled_potential.numerators[: len(network.supply)]
    if network.spare and not network.receives.all():
        potential = plus(potential, -int(potential[~network.receives].max()))
    sign = np.where(network.receives == (network.sense == "min"), -1, 1)
    return lowest_terms(sign * potential, solution.scaled_potential.denominator)


def _needed_moves(network: NamedNetwork, solution: Solution) -> tuple[Any, ...]:
    """The engine sees a spare supply as an equality, and may lower it, which is never needed."""
    return tuple(
        (name, node, value)
        for name, node, value in solution.adjustments
        if not network.spare or network.receives[node] or value > network.supply.entry(node)
    )


def _moved(network: NamedNetwork, moves: tuple[Any, ...]) -> NamedNetwork:
    nodes = np.array([node for _, node, _ in moves], np.int64)
    new = nodes, Rationals.of([value for *_, value in moves])
    supply = assemble(len(network.supply), (slice(None), network.supply), new)
    return replace(network, supply=supply)


def _claim(network: NamedNetwork, solution: Solution, options: Options) -> Certificate:
    """A certificate with the engine's moves as its adjustments, and with no values yet."""
    program = network.program
    adjustments = tuple(
        Adjustment(side, int(node), Rational(-value if network.receives[node] else value))
        for _, node, value in solution.adjustments
        for side in ("row_lower", "row_upper")
        if getattr(program, side)[node] is not None
    )
    tolerance = Rational(exact(options.tolerance) if adjustments else 0)
    return Certificate(program, "optimal", adjustments=adjustments, tolerance=tolerance)


def _without_arcs(network: NamedNetwork) -> NamedNetwork:
    ends, none = network.tail[:0], zeros(0)
    return replace(network, tail=ends, head=ends, cost=none, lower=none, capacity=none)


def _pipeline(
    network: NamedNetwork, floats: dict[str, Array], options: Options, **run: Any
) -> Outcome:
    """It also moves noisy bounds and costs, so it may find an optimum where the engine has none."""
    program = network.program
    masks = {"row_lower": floats["supply"], "row_upper": floats["supply"], **floats}
    masks["coefficient"] = np.zeros(len(program.column), bool)
    if network.gain is not None:
        is_gain = abs(np.array(program.coefficient.numerators)) != program.coefficient.denominator
        masks["coefficient"] = is_gain & floats["gain"][program.column]
    inexact = masks.__getitem__ if any(mask.any() for mask in masks.values()) else None
    outcome = solve_program(program, options, inexact=inexact, **run)
    if outcome.warning:
        warn(outcome.warning)
    return outcome


def _answer(network: NamedNetwork, outcome: Outcome, certify: bool) -> UnlabelledResult:
    proof = outcome.certificate
    found: dict[str, Any] = {}
    if proof is not None and proof.primal is not None and proof.dual is not None:
        found = {"flow": rationals(proof.primal), "dual": rationals(proof.dual)}
        found["objective"] = exact(proof.objective)
    message = outcome.message + (network.imbalance() if outcome.status == "infeasible" else "")
    return UnlabelledResult(
        outcome.status, message, outcome.stats, certificate=proof if certify else None, **found
    )
