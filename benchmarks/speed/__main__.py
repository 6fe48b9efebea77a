"""Time fastmcf beside its peers, check that the optima agree, and print Markdown tables.

Needs g++, LEMON (Debian: liblemon-dev), cbc, glpsol, and the `benchmark` extra.
Every ratio is our time over the fastest peer's on the same instance.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks.applications import APPLICATIONS
from benchmarks.families import FAMILIES
from benchmarks.speed import solvers
from benchmarks.speed.cases import SHAPES, Case
from benchmarks.speed.changes import CHANGES, time_change
from benchmarks.speed.race import (
    ON_ARRAYS,
    ON_MATRICES,
    Solver,
    mean_text,
    progress,
    race,
    run,
    seconds_text,
)

Rows = Iterator[Iterable[object]]  # the first is the heading

EVERY_PEER = {**ON_MATRICES, **ON_ARRAYS}
THROUGH_PYOMO = {
    name: partial(solvers.through_pyomo, name) for name in ("cbc", "highs", "appsi_highs", "glpk")
}
OURS_THROUGH_PYOMO = partial(solvers.through_pyomo, "fastmcf")
ENGINE_PHASES = "scaling", "reduction", "ipm", "rounding", "simplex", "repair"


def _over_seeds(
    names: Iterable[str], arcs: int, ours: Solver, peers: dict[str, Solver], options
) -> Rows:
    """Times are means over the seeds. A peer is stopped once it cannot be the fastest."""
    yield (
        "",
        "fastmcf",
        "Fastest peer",
        "Ratio",
        "Over seeds",
        "Found by",
        "Iterations",
        "B/arc",
    )
    ratios, bounds = [], []
    for name in _chosen(names, options):
        first = race(Case(name, arcs), ours, peers, options.limit, sprint=True)
        by_speed = {
            peer: peers[peer] for peer in sorted(first.peers, key=lambda p: abs(first.peers[p]))
        }
        races = [first] + [
            race(Case(name, arcs, seed), ours, by_speed, options.limit, sprint=True)
            for seed in range(1, options.seeds)
        ]
        each, stats, best = [r.ratio for r in races], first.ours.stats, next(iter(by_speed))
        ratios.append(geometric_mean(each))
        bounds.append(any(r.is_bound for r in races))
        yield (
            name,
            seconds_text(geometric_mean(r.ours.seconds for r in races)),
            f"{geometric_mean(r.ours.seconds / r.ratio for r in races):.3g} ({best})",
            mean_text(each, bounds[-1]),
            f"{min(each):.2f} to {max(each):.2f}",
            stats.found_by,
            stats.ipm_iterations,
            _bytes_an_arc(first.ours),
        )
    yield "geometric mean", "", "", mean_text(ratios, any(bounds)), *[""] * 4


def _chosen(names: Iterable[str], options) -> list[str]:
    return [name for name in names if name in (options.only or names)]


def _bytes_an_arc(timing: solvers.Timing) -> object:
    return "?" if timing.memory is None else timing.memory // timing.arcs


def compiling(options) -> Rows:
    """Seconds for a whole process, with an empty cache of compiled kernels and with a full one."""
    yield "Process", "Empty", "Full"
    example = Path(__file__).parents[2] / "docs" / "examples" / "transport.py"
    solve = (
        "import sys, numpy; from solver_core import min_cost_flow;"
        "min_cost_flow(**numpy.load(sys.argv[1]))"
    )
    with tempfile.TemporaryDirectory() as folder:
        processes = {"the transport example": [example]}
        for name in _chosen(FAMILIES, options):
            np.savez(file := f"{folder}/{name}.npz", **Case(name, 100_000).make()._asdict())
            processes[f"{name}, 100,000 arcs"] = ["-c", solve, file]
        processes["fastmcf compile"] = fill = ["-m", "pyomo_mcf.cli", "compile"]
        for number, (label, arguments) in enumerate(processes.items()):
            seconds = partial(_process_seconds, f"{folder}/{number}")
            empty = seconds(arguments)
            seconds(fill)
            yield label, f"{empty:.1f}", f"{seconds(arguments):.1f}"


def _process_seconds(cache: str, arguments: list) -> float:
    start, environment = os.times().elapsed, {**os.environ, "NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    return os.times().elapsed - start


def applications(options) -> Rows:
    """The application families at 100,000 arcs, then at 1,000,000."""
    for arcs in (options.million // 10, options.million):
        yield from _over_seeds(APPLICATIONS, arcs, solvers.fastmcf, EVERY_PEER, options)


def pot(options) -> Rows:
    """Pictures with float masses and costs, against POT, at 1,000,000 arcs and then 16,000,000."""
    for arcs in (options.million, 16 * options.million):
        yield from _over_seeds(
            ["float_images"], arcs, solvers.fastmcf, {"POT": solvers.pot}, options
        )


def simplex(options) -> Rows:
    """method="simplex" at 5,000 arcs."""
    ours = partial(solvers.fastmcf, method="simplex")
    return _over_seeds(FAMILIES, 5000, ours, ON_ARRAYS, options)


def warm(options) -> Rows:
    """A solve with start= over a cold one, at 1,000,000 arcs."""
    yield "", "Change", "Share", "Over seeds"
    for change in options.changes:
        means = []
        for name in _chosen([*APPLICATIONS, *FAMILIES], options):
            cases = (Case(name, options.million, seed) for seed in range(options.seeds))
            each = [time_change(case.make(), change) for case in cases]
            means.append(geometric_mean(each))
            yield name, change, f"{means[-1]:.2f}", f"{min(each):.2f} to {max(each):.2f}"
        yield "geometric mean", change, f"{geometric_mean(means):.2f}", ""


def arrays(options) -> Rows:
    """min_cost_flow at 1,000,000 arcs."""
    return _over_seeds(FAMILIES, options.million, solvers.fastmcf, EVERY_PEER, options)


def pyomo(options) -> Rows:
    """solve(model) at 100,000 arcs."""
    return _over_seeds(FAMILIES, options.million // 10, OURS_THROUGH_PYOMO, THROUGH_PYOMO, options)


def shapes(options) -> Rows:
    """Shapes outside the six families, at 1,000,000 arcs."""
    return _over_seeds(SHAPES, options.million, solvers.fastmcf, ON_ARRAYS, options)


def overhead(options) -> Rows:
    """Seconds around the engine in solve(model), at 1,000,000 variables."""
    yield "", "All but the engine", "Of that, the proof"
    for name in FAMILIES:
        timing = run(OURS_THROUGH_PYOMO, Case(name, options.million).make())
        phases = timing.stats.seconds
        around = timing.seconds - sum(phases.get(phase, 0) for phase in ENGINE_PHASES)
        yield name, f"{around:.2f}", f"{phases['check']:.2f}"


def loop(options) -> Rows:
    """Milliseconds for a warm solve of a 100-variable model."""
    peers = {name: partial(solvers.in_a_loop, name) for name in ("highs", "appsi_highs")}
    ours = partial(solvers.in_a_loop, "fastmcf")
    yield "", "fastmcf", *peers, "Ratio", "Over seeds"
    for name in ("sparse", "grid", "transport", "assignment"):  # the others are never so small
        races = [race(Case(name, 100, s), ours, peers, 60, False) for s in range(options.seeds)]
        first, each = races[0], [r.ratio for r in races]
        times = (f"{1000 * s:.1f}" for s in (first.ours.seconds, *first.peers.values()))
        yield name, *times, f"{geometric_mean(each):.2f}", f"{min(each):.2f} to {max(each):.2f}"


def floats(options) -> Rows:
    """Float data: the time as a multiple of the integer twin's."""
    yield "", "Pyomo: costs", "Pyomo: supplies", "Arrays: costs", "Arrays: supplies"
    for name in _chosen(["euclidean", *FAMILIES], options):
        ratios = []
        for solver, arcs in (
            (OURS_THROUGH_PYOMO, options.million // 10),
            (solvers.fastmcf, options.million),
        ):
            twin, *wide = (
                run(solver, Case(name, arcs, 0, f).make()) for f in ("", "cost", "supply")
            )
            ratios += [f"{timing.seconds / twin.seconds:.2f}" for timing in wide]
        yield name, *ratios


def sizes(options) -> Rows:
    """Seconds at 10,000,000 arcs, with no peers."""
    yield "", "Arcs", "Seconds", "Found by", "B/arc"
    for name in _chosen([*APPLICATIONS, *FAMILIES], options):
        timing = run(solvers.fastmcf, Case(name, 10 * options.million).make())
        cells = f"{timing.arcs:,}", f"{timing.seconds:.3g}", timing.stats.found_by
        yield name, *cells, _bytes_an_arc(timing)


def files(options) -> Rows:
    """Milliseconds on the networks given with --files. They have no seeds, so each is repeated."""
    yield "", "Arcs", "fastmcf", "Fastest peer", "Ratio", "Found by"
    ratios = []
    for path in options.files:
        once = partial(race, Case(str(path)), solvers.fastmcf, ON_ARRAYS, options.limit, True)
        races = sorted((once() for _ in range(options.seeds)), key=lambda each: each.ratio)
        ours, ratio = races[len(races) // 2].ours, races[len(races) // 2].ratio
        ratios.append(ratio)
        times = (f"{1000 * seconds:.0f}" for seconds in (ours.seconds, ours.seconds / ratio))
        yield path.stem, f"{ours.arcs:,}", *times, f"{ratio:.2f}", ours.stats.found_by
    yield "geometric mean", "", "", "", f"{geometric_mean(ratios or [1]):.2f}", ""


SECTIONS = {
    section.__name__: section
    for section in (
        compiling,
        applications,
        arrays,
        pot,
        simplex,
        warm,
        pyomo,
        overhead,
        loop,
        floats,
        shapes,
        sizes,
        files,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; default all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=60, help="seconds for a peer")
    parser.add_argument("--million", type=int, default=10**6, help="a smaller one, for a quick run")
    parser.add_argument(
        "--files", type=Path, nargs="*", default=[], help="DIMACS min or .npz files"
    )
    parser.add_argument("--only", nargs="*", help="some of the families")
    parser.add_argument("--changes", nargs="+", choices=CHANGES, default=["costs"], help="for warm")
    options = parser.parse_args()
    for name in set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {name!r}")
    solvers.build_lemon()
    solvers.load_kernels()
    for name in options.sections or SECTIONS:
        progress(f"{name} ...")
        print(f"\n{SECTIONS[name].__doc__}\n")
        for number, row in enumerate(SECTIONS[name](options)):
            cells = [str(cell) for cell in row]
            print(
                f"| {' | '.join(cells)} |" + ("" if number else "\n|" + "---|" * len(cells)),
                flush=True,
            )


if __name__ == "__main__":
    main()
