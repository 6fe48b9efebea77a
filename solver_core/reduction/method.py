"""Reduce a network, solve what is left, and carry its optimum or its cut back."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from solver_core.graph.cuts import component_balances
from solver_core.graph.network import FEW_ARCS, Infeasible, Network, Optimum
from solver_core.reduction.parallel import Merged
from solver_core.reduction.pruned import Pruned
from solver_core.run import Run

Solver = Callable[[Network], Optimum]


def solve_reduced(network: Network, solve: Solver, run: Run) -> Optimum:
    """The network must be narrow. Raises Infeasible."""
    if network.arcs < FEW_ARCS or network.is_dense:
        return solve(network)
    return _through(Pruned, network, partial(_through, Merged, solve=solve, run=run), run)


def _through(kind: type[Pruned | Merged], network: Network, solve: Solver, run: Run) -> Optimum:
    with run.phase("reduction"):
        reduction = kind.of(network)
    if not reduction:
        return solve(network)
    rest = reduction.rest
    run.log(f"Reduction: {rest.nodes} nodes and {rest.arcs} arcs are left")
    try:
        if kind is Pruned:  # It may have split a component, and a search needs each to balance.
            piece, balance = component_balances(rest.tail, rest.head, rest.supply)
            if balance.any():
                raise Infeasible(balance[piece] > 0)
        optimum = solve(rest)
    except Infeasible as proof:
        raise Infeasible(reduction.cut(proof.inside)) from None
    with run.phase("reduction"):
        return reduction.optimum(optimum)
