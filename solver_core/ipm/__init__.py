"""A long-step primal-dual interior point method."""

from solver_core.ipm.path import follow_path

__all__ = ["follow_path"]
