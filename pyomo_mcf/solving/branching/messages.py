"""What the user is told of a search."""

from __future__ import annotations

from typing import Any, Literal

from pyomo_mcf.wording import number
from verification import Certificate
from verification.io import counted

Limit = Literal["gap", "time", "nodes", "work", "size"]

_CAUSES = {
    "time": "the time limit",
    "nodes": "the node limit",
    "work": "the default limit on work, which a timelimit or a node_limit replaces",
    "size": "the limit on the size of a proof",
}


def standing(cost: Any, bound: Any) -> str:
    """The gap is relative to the plan's objective."""
    if cost is None:
        return f"no plan yet, bound {number(bound, 9)}"
    gap = abs(cost - bound)
    share = f"{number(100 * gap / abs(cost), 3)}%" if cost else number(gap, 3)
    return f"best plan {number(cost, 9)}, bound {number(bound, 9)}, gap {share}"


def verdict(proof: Certificate | None, limit: Limit | None, nodes: int) -> str:
    """Of a search that ended with this proof, or with none."""
    after = f"after {counted(nodes, 'node')}"
    if proof is None:
        return f"Stopped at {_CAUSES[limit or 'time']}, {after} and no plan. Nothing is proven."
    if proof.status == "infeasible":
        return (
            "Infeasible: the constraints can be met, but not with whole values of the integer "
            f"variables. That is proven by cases, {after}."
        )
    if proof.status == "optimal":
        return f"Optimal, with an exact proof by cases, {after}."
    cause = "Within mip_gap" if limit == "gap" else f"Stopped at {_CAUSES[limit or 'time']}"
    return f"{cause}, {after}. Proven exactly: {standing(proof.objective, proof.bound)}."
