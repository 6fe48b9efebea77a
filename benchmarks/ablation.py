"""Switch off each of the engine's devices in turn, and find a network that then takes longer.

A device earns its place by gaining 5% on some family. The search for one ends at the first clear
gain, so each figure is a witness and not the greatest gain.
"""

from __future__ import annotations

import argparse
import time
from functools import cache
from math import inf
from pathlib import Path
from statistics import median
from unittest.mock import patch

from benchmarks.applications import APPLICATIONS
from benchmarks.cliffs import draw
from benchmarks.families import FAMILIES
from benchmarks.speed.cases import SHAPES, Case
from benchmarks.speed.solvers import load_kernels
from solver_core import min_cost_flow
from solver_core.ipm.settings import BOLD

WORTH, CLEAR = 1.05, 1.15
NEVER = 2**62

# Each name in solver_core has the value that switches its device off.
OFF = {
    "handover.settings.SMALL": 0,
    "handover.settings.HEAD_START": 1,
    "handover.settings.SHARE": inf,
    "handover.settings.PACE": 1e-9,
    "handover.settings.UNITS": 0,
    "handover.settings.DEGREE": inf,
    "handover.settings.NEAR": -1,
    "handover.settings.BRIEF": 0,
    "graph.network.DENSE": inf,
    "simplex.method._RENUMBER_AFTER": 10**9,
    "simplex.method._CACHED_NODES": 0,
    "simplex.method._FIRST_LISTED": 10**6,
    "simplex.method._MORE_LISTED": 1,
    "simplex.method._GROWTH": NEVER,
    "sifting._SHORT": inf,
    "problem.BoxProblem.is_dense": False,
    "ipm.working_set._WORTH_SHRINKING": inf,
    "ipm.working_set._RANDOM": 0,
    "ipm.working_set._RETURNING": 10**6,
    "ipm.working_set._JITTER": 0.0,
    "ipm.renumbering._WORTH_ORDERING": inf,
    "ipm.renumbering._CACHED_NODES": NEVER,
    "ipm.renumbering._WIDEST": 1,
    "ipm.renumbering._FEW_HUBS": 0,
    "ipm.settings.FINAL_DOUBT": inf,
    "ipm.settings.FIRST_ERROR": 0,
    "ipm.settings.STEADY": BOLD,
    "ipm.settings.HEAVY_FILL": inf,
    "ipm.settings.LEAST_SHARE": 0,
    "ipm.settings.TREE_DOUBT": 1,
    "ipm.settings.SIFTED": inf,
    "ipm.settings.PATCH": inf,
    "ipm.settings.TINY": 0,
    "ipm.settings.TORN_LAG": 0,
    "laplacian.graph._MOST_SHARED": -1,
    "laplacian.tree._ENTRY_EFFORT": 0,
    "rounding.crossover._WIDE_FACE": NEVER,
    "rounding.crossover._FINE": NEVER,
    "rounding.nearest._ROUND_UP_FROM": 0.5,
    "reduction.pruned._WORTHWHILE": inf,
    "reduction.parallel._WORTHWHILE": inf,
    "paths.method._RUN": 10**9,
}


@cache
def _made(case: Case) -> dict:
    return (draw(case.seed)[1] if case.name == "twisted" else case.make())._asdict()


def _seconds(case: Case, method: str, limit: float | None = None) -> float:
    arrays, start = _made(case), time.perf_counter()
    min_cost_flow(**arrays, method=method, timelimit=limit)
    return time.perf_counter() - start


@cache
def _usual_seconds(case: Case, method: str) -> float:
    return min(_seconds(case, method) for _ in range(2))


def slowdown(name: str, case: Case, method: str) -> float:
    def without() -> float:
        with patch(f"solver_core.{name}", OFF[name]):
            return _seconds(case, method, 3 * usual + 0.1)

    usual = _usual_seconds(case, method)
    if (first := without() / usual) < WORTH:
        return first
    rounds = 3 if usual > 0.5 else 5
    return median(without() / _seconds(case, method) for _ in range(rounds))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.ablation", description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of the names to try; default all")
    parser.add_argument("--arcs", type=int, nargs="*", default=[5000, 10**5, 10**6])
    parser.add_argument("--files", type=Path, nargs="*", default=[], help=".npz or DIMACS files")
    parser.add_argument("--twisted", type=int, default=60, help="networks from benchmarks.cliffs")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--only", nargs="*", help="some of the families")
    options = parser.parse_args()
    families = options.only or [*FAMILIES, *APPLICATIONS, *SHAPES, "euclidean", "float_images"]
    cases = [Case(name, arcs) for arcs in options.arcs for name in families]
    cases[:0] = [Case(str(path)) for path in options.files]
    cases += [Case("twisted", seed=seed) for seed in range(options.twisted)]
    load_kernels()
    for name in OFF:
        if any(part in name for part in options.names or [""]):
            worst, witness = 0.0, cases[0]
            for case in cases:
                worst, witness = max((worst, witness), (slowdown(name, case, options.method), case))
                if worst > CLEAR:
                    break
            where = f"{Path(witness.name).stem} {witness.arcs or witness.seed}"
            print(f"{name}: {worst:.2f} times as long without it, on {where}", flush=True)


if __name__ == "__main__":
    main()
