"""Which blocks took which path, and why."""

from __future__ import annotations

from typing import Any

from pyomo_mcf.solving.mapping_back import Reformulation
from pyomo_mcf.solving.networks.coupling import Coupling
from pyomo_mcf.solving.networks.obstacle import obstacle
from pyomo_mcf.solving.problem import Problem
from solver_core.run import Deadline
from verification.io import counted

Route = dict[str, Any]


def routes_of(found: Reformulation, deadline: Deadline) -> list[Route]:
    """The sizes are those after presolve. Blocks that are solved together make one entry."""
    routes: list[Route] = []
    for network in found.networks:
        constraints, variables = network.shape
        routes.append(
            {
                "path": "network",
                "variables": variables,
                "constraints": constraints,
                "reason": f"they form a {network.kind}",
            }
        )
    for part in found.general:
        reason = obstacle(found.program, part.coupling, deadline)
        routes.append(
            _route(part.coupling, reason + (f". {found.limits[:-1]}" if found.limits else ""))
        )
    return routes


def noisy_route(block: Problem) -> Route:
    reason = "the last digits of their float coefficients would decide the answer"
    return _route(Coupling(block), reason)


def _route(coupling: Coupling, reason: str) -> Route:
    matrix = coupling.problem.matrix
    sizes = {"variables": matrix.columns, "constraints": matrix.rows}
    return {"path": "coupled" if coupling.suits_the_ipm else "general", **sizes, "reason": reason}


def routes_text(routes: list[Route]) -> str:
    """A line for each route, unless all are networks."""
    if all(route["path"] == "network" for route in routes):
        return ""
    where = {
        "network": "the network engine",
        "coupled": "the coupled path (a basis from our IPM, solved exactly)",
        "general": "the general path (a basis from HiGHS, solved exactly)",
    }
    return "".join(
        f"\n{counted(route['variables'], 'variable')} and "
        f"{counted(route['constraints'], 'constraint')} "
        f"went to {where[route['path']]}, because {route['reason']}."
        for route in routes
        if route["constraints"]
    )
