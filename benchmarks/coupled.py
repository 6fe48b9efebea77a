"""Time near-networks, with the proof, against HiGHS's simplex, HiGHS's IPM and CLP.

Each solver gets an MPS file and a process of its own, and no reading is timed. Needs `clp`.
"""

from __future__ import annotations

import argparse
import gzip
import math
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from resource import RUSAGE_SELF, getrusage
from statistics import geometric_mean

from benchmarks import near_networks
from benchmarks.speed.solvers import load_kernels


def program_in(path: Path):
    from pyomo_mcf.readers.formats import open_problem
    from pyomo_mcf.readers.sheets import Dialect
    from solver_core.run import Deadline

    return open_problem(str(path), None, Dialect(), Deadline()).program


def ours(path: Path) -> tuple[float, float | None, str]:
    from pyomo_mcf.solving.options import Options
    from pyomo_mcf.solving.pipeline import solve_program

    program = program_in(path)
    start = time.perf_counter()
    outcome = solve_program(program, Options())
    seconds, stats = time.perf_counter() - start, outcome.stats
    print(f"  { ({name: round(s, 2) for name, s in stats.seconds.items()}) }", file=sys.stderr)
    peak = getrusage(RUSAGE_SELF).ru_maxrss / 2**20
    cells = stats.blocks[-1]["path"], stats.ipm_iterations, stats.highs_iterations, f"{peak:.1f}"
    objective = outcome.certificate.objective
    return seconds, None if objective is None else float(objective), " | ".join(map(str, cells))


def highs(path: Path, limit: float, **options) -> tuple[float, float] | None:
    import highspy

    peer = highspy.Highs()
    peer.silent()
    peer.readModel(str(path))
    for name, value in (options | {"time_limit": limit}).items():
        peer.setOptionValue(name, value)
    start = time.perf_counter()
    peer.run()
    if peer.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return time.perf_counter() - start, peer.getObjectiveValue()


def clp(path: Path, limit: float) -> tuple[float, float] | None:
    command = ["clp", path, "-seconds", str(limit), "-dualsimplex"]
    said = subprocess.run(command, capture_output=True, text=True).stdout
    found = re.search(r"Optimal objective (\S+) - \d+ iterations time ([\d.]+)", said)
    return found and (float(found[2]), float(found[1]))


PEERS = {
    "CLP": clp,
    "HiGHS IPM": partial(highs, solver="ipm"),
    "HiGHS simplex": partial(highs, solver="simplex"),
}


def apart(solver, *arguments):
    with ProcessPoolExecutor(1) as process:
        return process.submit(solver, *arguments).result()


def race(path: Path, limit: float) -> float:
    """A peer is stopped once it cannot be the fastest. If all are, the ratio is an upper bound."""
    seconds, objective, details = apart(ours, path)
    best = "all stopped"
    for name, peer in PEERS.items():
        if (found := apart(peer, path, limit)) and found[0] < limit:
            limit, best = found[0], name
            if objective is None:  # A file's numbers are exact, and may miss by a last digit.
                print(
                    f"  {path.stem} has no exact optimum, though {name} finds one", file=sys.stderr
                )
            elif not math.isclose(found[1], objective, rel_tol=1e-6):
                raise SystemExit(f"{path.stem}: {name} has {found[1]}, and we {objective}")
    times = (
        f"{seconds:.2f} | {limit:.2f} ({best}) | {'< ' * (best not in PEERS)}{seconds / limit:.2f}"
    )
    print(f"| {path.stem} | {times} | {details} |", flush=True)
    return seconds / limit


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.coupled", description=__doc__)
    parser.add_argument("names", nargs="*", help="families or .mps.gz files; default all families")
    parser.add_argument("--variables", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=300, help="seconds for a peer")
    options, ratios = parser.parse_args(), []
    load_kernels()
    print("| | fastmcf, s | Fastest peer, s | Ratio | Path | Iterations | HiGHS's pivots | GB |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.names or near_networks.FAMILIES:
            path = Path(folder, Path(name).name.partition(".")[0] + ".mps")
            if name in near_networks.FAMILIES:
                with path.open("w") as file:
                    program = near_networks.make(name, options.variables, options.seed)
                    near_networks.write_mps(program, file)
            else:
                path.write_bytes(gzip.decompress(Path(name).read_bytes()))
            ratios.append(race(path, options.limit))
    print(f"Geometric mean: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
