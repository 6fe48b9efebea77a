"""Exact reductions of a narrow network, each beside its reversal."""

from solver_core.reduction.method import solve_reduced

__all__ = ["solve_reduced"]
