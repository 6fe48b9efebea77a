"""DIMACS network files: problems in, and solutions out and in."""

from pyomo_mcf.dimacs.problem import Problem, read_problem
from pyomo_mcf.dimacs.solution import read_solution, solution_text
from pyomo_mcf.dimacs.source import DimacsError

__all__ = ["DimacsError", "Problem", "read_problem", "read_solution", "solution_text"]
