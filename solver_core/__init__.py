"""The engine: a network in, its exact minimum-cost flow out."""

from solver_core.api import min_cost_flow
from solver_core.run import Statistics
from solver_core.solution import Solution

__all__ = ["Solution", "Statistics", "min_cost_flow"]
