"""Time integer programs, with the proof, against exact SCIP and HiGHS.

    python -m benchmarks.integer CASES/integer/*.mps.gz

Each solver has a process of its own, and no reading is timed. Needs `scip`, version 10 or later.
Times are shifted by a second in a ratio, which is to exact SCIP, and in a mean, which is geometric
and over the programs that both close.
"""

from __future__ import annotations

import argparse
import math
import re
import subprocess
import time
from functools import partial
from pathlib import Path
from resource import RUSAGE_SELF, getrusage
from statistics import geometric_mean

from benchmarks.coupled import apart, highs, program_in
from benchmarks.speed.solvers import load_kernels


def ours(path: Path, limit: float) -> tuple[float, float, float, str]:
    from pyomo_mcf.solving.options import Options
    from pyomo_mcf.solving.pipeline import solve_program

    program, start = program_in(path), time.perf_counter()
    outcome = solve_program(program, Options(timelimit=limit))
    seconds, proof, stats = time.perf_counter() - start, outcome.certificate, outcome.stats
    if proof is None:
        return math.inf, -math.inf, math.inf, "no plan | | | "
    low, high = sorted(map(float, (proof.bound, proof.objective)))
    gap = "0" if proof.status == "optimal" else f"{(high - low) / abs(proof.objective):.2%}"
    peak = getrusage(RUSAGE_SELF).ru_maxrss / 2**20
    cells = f"{gap} | {stats.nodes} | {stats.seconds['check']:.2f} | {peak:.2f}"
    return seconds if proof.status == "optimal" else math.inf, low, high, cells


def scip(path: Path, limit: float) -> tuple[float, float] | None:
    lines = "set exact enable TRUE", f"set limits time {limit}", f"read {path}", "optimize", "quit"
    command = ["scip", *(word for line in lines for word in ("-c", line))]
    said = subprocess.run(command, capture_output=True, text=True).stdout
    found = re.search(
        r"optimal solution found.*?Time \(sec\) : (\S+).*?Primal Bound +: (\S+)", said, re.S
    )
    return found and (float(found[1]), float(found[2]))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.integer", description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--limit", type=float, default=60, help="seconds for fastmcf")
    parser.add_argument("--peer-limit", type=float, default=60, help="seconds for a peer")
    options = parser.parse_args()
    peers = {"Exact SCIP": scip, "HiGHS": partial(highs, mip_rel_gap=0.0)}
    times: dict[str, list[float]] = {name: [] for name in ("fastmcf", *peers)}
    load_kernels()
    print("| | fastmcf, s | Exact SCIP, s | HiGHS, s | Ratio | Our gap | Nodes | Check, s | GB |")
    print("|---" * 9 + "|")
    for path in options.paths:
        seconds, low, high, cells = apart(ours, path, options.limit)
        times["fastmcf"].append(seconds)
        for name, peer in peers.items():
            seconds, value = apart(peer, path, options.peer_limit) or (math.inf, high)
            if not low - 1e-6 * abs(low) <= value <= high + 1e-6 * abs(high):
                raise SystemExit(f"{path.name}: {name} has {value}, and we {low} to {high}")
            times[name].append(seconds)
        shown = " | ".join(f"{each[-1]:.2f}".replace("inf", "open") for each in times.values())
        mine, exact = times["fastmcf"][-1], times["Exact SCIP"][-1]
        ratio = f"{(mine + 1) / (exact + 1):.2f}" if max(mine, exact) < math.inf else ""
        print(f"| {path.name.partition('.mps')[0]} | {shown} | {ratio} | {cells} |", flush=True)
    for name, own in times.items():
        both = [pair for pair in zip(times["fastmcf"], own, strict=True) if max(pair) < math.inf]
        mine, theirs = (geometric_mean(pair[k] + 1 for pair in both) - 1 for k in (0, 1))
        closed = sum(seconds < math.inf for seconds in own)
        print(f"{name} closes {closed}, in a mean of {theirs:.2f} s. Ratio: {mine / theirs:.2f}")


if __name__ == "__main__":
    main()
