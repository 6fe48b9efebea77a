"""fastmcf: a Pyomo solver that finds the network in a model and proves its exact optimum.

Importing this package makes `SolverFactory("fastmcf")` work. Everything else loads on first use.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from pyomo_mcf import importing
from pyomo_mcf.plugin.registration import register as _register
from pyomo_mcf.version import __version__ as __version__

if TYPE_CHECKING:
    from pyomo_mcf.errors import FractionalError, LimitError, NonlinearError, NotANetworkError
    from pyomo_mcf.reports.audit.certifying import AuditError, certify
    from pyomo_mcf.reports.checking import check
    from pyomo_mcf.reports.explanation.summary import explain
    from pyomo_mcf.reports.sensitivity.analysis import sensitivity
    from pyomo_mcf.scenarios import solve_many
    from pyomo_mcf.tables import assignment, solve_network, transport

__all__ = [
    "AuditError",
    "FractionalError",
    "LimitError",
    "NonlinearError",
    "NotANetworkError",
    "assignment",
    "certify",
    "check",
    "explain",
    "sensitivity",
    "solve_many",
    "solve_network",
    "transport",
]

_MODULES = {
    "AuditError": "reports.audit.certifying",
    "FractionalError": "errors",
    "LimitError": "errors",
    "NonlinearError": "errors",
    "NotANetworkError": "errors",
    "assignment": "tables",
    "certify": "reports.audit.certifying",
    "check": "reports.checking",
    "explain": "reports.explanation.summary",
    "sensitivity": "reports.sensitivity.analysis",
    "solve_many": "scenarios",
    "solve_network": "tables",
    "transport": "tables",
}

__getattr__ = partial(importing.public_name, _MODULES)
__dir__ = [*__all__, "__version__"].copy

_register()
