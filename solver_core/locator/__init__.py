"""The algorithm of Axiotis, Mądry and Vladu, "Faster Sparse Minimum Cost Flow by Electrical Flow
Localization". docs/paper.md maps its sections to these modules and lists the departures.

Notation, throughout: B is the arc-node incidence matrix (+1 at the tail, -1 at the head), r the
resistances, L = B' R^-1 B, C the terminals, F the other vertices and delta = 1 / sqrt(m). The
congestion of a flow f on arc e is sqrt(r_e) f_e.
"""

from solver_core.locator.min_cost_flow import approximate
from solver_core.locator.parameters import Parameters
from solver_core.locator.work import Work

__all__ = ["Parameters", "Work", "approximate"]
