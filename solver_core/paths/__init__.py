"""Successive shortest paths: a quick finish where amounts are small, and the safety net."""

from solver_core.paths.method import Paths, lowest_potentials, repair

__all__ = ["Paths", "lowest_potentials", "repair"]
