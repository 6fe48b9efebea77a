"""`fastmcf compile`: fill the cache of compiled kernels."""

from __future__ import annotations

from argparse import Namespace

from pyomo_mcf.cli.progress import tell
from solver_core.warm_up import fill_cache


def run(given: Namespace) -> int:
    if not (folder := fill_cache()):
        tell("error: the kernels are not saved; see NUMBA_CACHE_DIR and NUMBA_DISABLE_JIT")
        return 1
    print(f"The compiled kernels are in {folder}")
    return 0
