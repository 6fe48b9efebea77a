"""How hot loops run: compiled or as plain Python, from a cache, and on two cores."""

from solver_core.kernels.dispatch import Kernel, compiled_for, force, helper, kernel, lean_kernel
