"""Handing a model that is not a network to the solver that the user named for it."""

from __future__ import annotations

import math
from typing import Any

from pyomo.opt import SolverFactory, SolverResults

from pyomo_mcf.errors import NotANetworkError
from pyomo_mcf.plugin.log import warn
from pyomo_mcf.plugin.newer_fallback import is_wrapped, solve_wrapped
from pyomo_mcf.plugin.results import annotate, set_message
from pyomo_mcf.readers.model.components import untransformed


def solve_elsewhere(
    name: str,
    model: Any,
    refusal: NotANetworkError,
    seconds: float | None,
    keywords: dict[str, Any],
) -> SolverResults:
    """Solve with solver `name`, passing on those of the user's `keywords` that it can take."""
    # Pyomo 6.8 knows HiGHS only through APPSI.
    solver = SolverFactory("appsi_highs" if name == "highs" and name not in SolverFactory else name)
    if not solver.available(exception_flag=False):
        reason = f"{refusal.reason}\nThe solver that fallback={name!r} names is not available."
        raise type(refusal)(reason, refusal.constraints, refusal.variables) from None
    message = announce(name, model, refusal)
    keywords = {key: value for key, value in keywords.items() if value or key == "load_solutions"}
    if seconds is not None:
        keywords["timelimit"] = max(1, math.ceil(seconds))  # GLPK takes whole seconds only
    if not getattr(solver, "warm_start_capable", bool)():
        keywords.pop("warmstart", None)
    if is_wrapped(solver):
        results = solve_wrapped(solver, model, keywords)
    else:
        results = solver.solve(model, **keywords)
    annotate(results, None, None)
    set_message(results, message)
    return results


def announce(name: str, model: Any, refusal: NotANetworkError) -> str:
    """Warn of whatever solver `name` may leave out, and return the message for its results."""
    message = f"Not certified: solved by the fallback {name!r}. {refusal.reason}"
    if skipped := untransformed(model):
        caution = (
            f"The fallback {name!r} gets the model untransformed. LP and MILP solvers ignore "
            f"{'; '.join(skipped)} without a word, so the answer may not satisfy them."
        )
        warn(caution)
        message += f"\n{caution}"
    return message
