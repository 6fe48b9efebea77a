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

from benchmarks.families import FAMILIES
from benchmarks.speed import solvers
from benchmarks.speed.cases import SHAPES, Case
from benchmarks.speed.plot import plot_scaling
from benchmarks.speed.race import Race, Solver, progress, race, run, seconds_text

Rows = Iterator[Iterable[object]]  # the first is the heading

ON_ARRAYS = {
    "LEMON simplex": partial(solvers.lemon, "simplex"),
    "LEMON scaling": partial(solvers.lemon, "scaling"),
    "OR-Tools": solvers.ortools,
}
THROUGH_PYOMO = {
    name: partial(solvers.through_pyomo, name) for name in ("cbc", "highs", "appsi_highs", "glpk")
}
OURS_THROUGH_PYOMO = partial(solvers.through_pyomo, "fastmcf")
ENGINE_PHASES = ("scaling", "ipm", "rounding", "repair")


def _over_seeds(
    names: Iterable[str], arcs: int, ours: Solver, peers: dict[str, Solver], options
) -> Rows:
    """The first seed gives each peer the whole limit. Later ones need only the fastest."""
    yield "", "fastmcf", *peers, "Ratio", "Over seeds", "Iterations", "Repairs", "Phases", "B/arc"
    ratios = []
    for name in names:
        first = race(Case(name, arcs), ours, peers, options.limit, sprint=False)
        by_speed = {peer: peers[peer] for peer in sorted(peers, key=lambda p: abs(first.peers[p]))}
        races = [first] + [
            race(Case(name, arcs, seed), ours, by_speed, options.limit, sprint=True)
            for seed in range(1, options.seeds)
        ]
        each, stats = [r.ratio for r in races], first.ours.stats
        ratios.append(geometric_mean(each))
        yield (
            name,
            *_times(first),
            f"{ratios[-1]:.2f}",
            f"{min(each):.2f} to {max(each):.2f}",
            stats.ipm_iterations,
            max(r.ours.stats.repair_steps for r in races),
            ", ".join(f"{phase} {seconds:.2f}" for phase, seconds in stats.seconds.items()),
            _bytes_an_arc(first.ours),
        )
    yield "geometric mean", *[""] * (1 + len(peers)), f"{geometric_mean(ratios):.2f}", *[""] * 5


def _times(result: Race) -> list[str]:
    return [seconds_text(seconds) for seconds in (result.ours.seconds, *result.peers.values())]


def _bytes_an_arc(timing: solvers.Timing) -> object:
    return "?" if timing.memory is None else timing.memory // timing.arcs


def compiling(options) -> Rows:
    """Whole processes, with an empty cache of compiled kernels and then a full one."""
    yield "Process", "Seconds"
    example = Path(__file__).parents[2] / "docs" / "examples" / "transport.py"
    large = (
        "from benchmarks.families import make; from solver_core import min_cost_flow;"
        "i = make('grid', 10_000); min_cost_flow(i.tail, i.head, i.cost, i.supply, i.capacity)"
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        for label, arguments in (
            ("the transport example, nothing compiled", [example]),
            ("10,000 arcs, compiling", ["-c", large]),
            ("10,000 arcs, compiled", ["-c", large]),
        ):
            start = os.times().elapsed
            subprocess.run(
                [sys.executable, *arguments], env=environment, check=True, capture_output=True
            )
            yield label, f"{os.times().elapsed - start:.1f}"


def arrays(options) -> Rows:
    """min_cost_flow at 1,000,000 arcs."""
    return _over_seeds(FAMILIES, options.million, solvers.fastmcf, ON_ARRAYS, options)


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
        timing = run(OURS_THROUGH_PYOMO, Case(name, options.million))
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
    for name in ("euclidean", *FAMILIES):
        ratios = []
        for solver, arcs in (
            (OURS_THROUGH_PYOMO, options.million // 10),
            (solvers.fastmcf, options.million),
        ):
            twin, *wide = (run(solver, Case(name, arcs, 0, f)) for f in ("", "cost", "supply"))
            ratios += [f"{timing.seconds / twin.seconds:.2f}" for timing in wide]
        yield name, *ratios


def sizes(options) -> Rows:
    """Seconds (and ratio) by arcs. From 1,000,000 on: no peers, and means over the seeds."""
    counts = [options.million * 10**power // 1000 for power in range(5)]
    yield "", *(f"{count:,}" for count in counts), "Growth", "Over the seeds", "B/arc", "Repairs"
    curves = {}
    for name in FAMILIES:
        races = [race(Case(name, n), solvers.fastmcf, ON_ARRAYS, 60, True) for n in counts[:3]]
        pairs = [
            [run(solvers.fastmcf, Case(name, count, seed)) for count in counts[3:]]
            for seed in range(options.seeds)
        ]
        million, most = (
            geometric_mean(t.seconds for t in size) for size in zip(*pairs, strict=True)
        )
        growths = [second.seconds / first.seconds for first, second in pairs]
        curves[name] = [(r.ours.arcs, r.ours.seconds) for r in races]
        curves[name] += zip(counts[3:], (million, most), strict=True)
        yield (
            name,
            *(f"{r.ours.seconds:.2g} ({r.ratio:.2g})" for r in races),
            f"{million:.3g}",
            f"{most:.3g}",
            f"{most / million:.1f}",
            f"{min(growths):.1f} to {max(growths):.1f}",
            _bytes_an_arc(max((largest for _, largest in pairs), key=lambda t: t.memory or 0)),
            max(largest.stats.repair_steps for _, largest in pairs),
        )
    if options.plot:
        plot_scaling(curves, options.plot)


def files(options) -> Rows:
    """Milliseconds on the DIMACS files given with --files."""
    yield "", "Arcs", "fastmcf", "Fastest peer", "Ratio", "Repairs"
    for path in options.files:
        result = race(Case(str(path)), solvers.fastmcf, ON_ARRAYS, options.limit, sprint=True)
        ours, ratio = result.ours, result.ratio
        times = (f"{1000 * seconds:.3g}" for seconds in (ours.seconds, ours.seconds / ratio))
        yield path.stem, f"{ours.arcs:,}", *times, f"{ratio:.3g}", ours.stats.repair_steps


SECTIONS = {
    section.__name__: section
    for section in (compiling, arrays, pyomo, overhead, loop, floats, shapes, sizes, files)
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; default all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=60, help="seconds for a peer")
    parser.add_argument("--million", type=int, default=10**6, help="a smaller one, for a quick run")
    parser.add_argument("--files", type=Path, nargs="*", default=[], help="DIMACS min files")
    parser.add_argument("--plot", type=Path, help="where `sizes` saves its picture")
    options = parser.parse_args()
    for name in set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {name!r}")
    solvers.build_lemon()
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
