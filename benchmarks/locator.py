"""Measurements of method="locator", printed as the tables of docs/paper.md.

    python -m benchmarks.locator [PART ...] [--arcs 10000] [--plot FILE]

The parts are recall, important, solve and total.
Times are CPU seconds on one thread. `total` fails if a family misses its targets.
"""

import argparse
import copy
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks import families
from benchmarks import locator_instances as instances
from solver_core import min_cost_flow
from solver_core.kernels import force
from solver_core.locator.checker import Checker
from solver_core.locator.dynamic_sc import DynamicSC
from solver_core.locator.locator import Locator
from solver_core.locator.projection import Projection
from solver_core.locator.resistances import important_edges

PLOT = Path(__file__).parent.parent / "docs" / "images" / "locator-solve.svg"
BACKGROUNDS = ("grid", "sparse", "torus", "assignment")
SIZES = (1_000, 3_000, 10_000, 30_000, 100_000)
MOST_SECONDS = 120


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def timed(function: Callable, *arguments, repeats: int = 1, **options):
    """The median time, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function(*arguments, **options)
        times.append(time.process_time() - start)
    return statistics.median(times), result


def recall(arcs: int, seeds: int) -> None:
    """On planted congestion: what Solve finds, and what that does for MultiStep."""
    tallies: dict[str, list] = {"Initialize": [], "βm Updates": []}
    distances: dict[str, list] = {"The Locator": [], "One that returns nothing": []}
    for seed in range(seeds):
        graph, point = instances.planted(arcs, seed, BACKGROUNDS[seed % len(BACKGROUNDS)])
        context, slacks = instances.context_for(graph, seed), point.slacks
        locator, checker = Locator(context, slacks), Checker(context, slacks)
        contenders = (copy.deepcopy(locator), instances.BlindLocator(slacks))
        for contender, results in zip(contenders, distances.values(), strict=True):
            before, start = context.work.newton_steps, copy.deepcopy(point)
            distance = instances.distance_after_advance(context, start, contender, [checker])
            results.append((distance, context.work.newton_steps - before))
        for phase, tally in tallies.items():
            if phase != "Initialize":
                slacks = instances.disturb(locator, graph, slacks, np.random.default_rng(seed))
            congested = instances.congestion(graph, slacks) >= context.parameters.epsilon
            located = locator.solve()
            tally.append((congested.sum(), congested[located].sum(), len(located)))

    header("After", "Congested arcs", "Found", "Median set", "Largest set")
    for phase, tally in tallies.items():
        present, found, size = np.transpose(tally)
        share = f"{found.sum()} ({found.sum() / present.sum():.1%})"
        row(phase, present.sum(), share, f"{np.median(size):g}", size.max())
    header("MultiStep with", "Worst slack is off by (median)", "Newton steps in Recenter (mean)")
    for name, results in distances.items():
        distance, steps = np.transpose(results)
        row(name, f"{np.median(distance):.2f}x", f"{steps.mean():.1f}")


def important(arcs: int) -> None:
    """The share of arcs that the Locator counts as important, down the central path."""
    mus = (1e4, 1e2, 1.0, 1e-3)
    header("Family", *(f"μ = {mu:,g}" for mu in mus))
    for family in families.FAMILIES:
        shares = []
        for mu in mus:
            graph, point = instances.central(family, arcs, mu)
            context, resistance = instances.context_for(graph), point.slacks.resistance
            projection = Projection(context, resistance, DynamicSC(context, resistance).terminals)
            level = context.parameters.epsilon / context.parameters.alpha
            shares.append(f"{important_edges(context, resistance, projection, level).mean():.1%}")
        row(family, *shares)


def solve(plot: Path) -> None:
    """Solve and Check against the Laplacian solve that they replace, as the network grows."""

    def full_solve(context, slacks):
        graph = context.graph
        solver = context.solver(graph.nodes, graph.tail, graph.head, 1 / slacks.resistance)
        return solver.solve(graph.divergence(slacks.g), 1e-2)  # the tolerance that Solve has

    operations = ("Solve", "Check", "Full solve", "Update", "Initialize")
    header("Family", "m", "Terminals", *(f"{name}, ms" for name in operations), "Ratio")
    curves: dict[str, list] = {"grid": [], "sparse": []}
    for family, curve in curves.items():
        for size in SIZES:
            graph, point = instances.central(family, size)
            context, slacks = instances.context_for(graph), point.slacks
            initialize, locator = timed(Locator, context, slacks)
            terminals = len(locator.schur.terminals)
            local, _ = timed(locator.solve, repeats=9)
            full, _ = timed(full_solve, context, slacks, repeats=9)
            worst = np.argsort(-instances.congestion(graph, slacks))[:5]  # as many as Solve returns
            check, _ = timed(Checker(context, slacks).check, worst, repeats=9)
            arcs = context.random.choice(graph.arcs, 20).tolist()
            update = statistics.mean(timed(locator.update, arc, slacks)[0] for arc in arcs)
            times = (f"{1e3 * seconds:.1f}" for seconds in (local, check, full, update))
            sizes, ratio = (f"{graph.arcs:,}", f"{terminals:,}"), f"{(local + check) / full:.1f}"
            row(family, *sizes, *times, f"{1e3 * initialize:,.0f}", ratio)
            curve.append((graph.arcs, 1e3 * local, 1e3 * full, 1e3 * initialize))
    draw(curves, plot)


def draw(curves: dict[str, list], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.6), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True)
    for panel, (family, curve) in zip(panels, curves.items(), strict=True):
        arcs, local, full, initialize = np.transpose(curve)
        panel.loglog(arcs, initialize, "^:", color="gray", label="Locator.Initialize")
        panel.loglog(arcs, full, "s--", label="full Laplacian solve")
        panel.loglog(arcs, local, "o-", label="Locator.Solve")
        panel.set(title=family, xlabel="arcs, m")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("CPU milliseconds")
    panels[0].legend()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "locator"}):
        figure.savefig(path, metadata={"Date": None})


def total(arcs: int) -> bool:
    """Whole solves against the default method. Did every family meet its targets?"""
    header("Family", "locator, s", "auto, s", "Ratio", "Newton steps", "Located", "Finish steps")
    met = True
    for family in families.FAMILIES:
        tail, head, capacity, cost, supply = families.make(family, arcs)
        network = (tail, head, cost, supply, capacity)
        slow, solution = timed(min_cost_flow, *network, method="locator", threads=1)
        fast, reference = timed(min_cost_flow, *network, threads=1, repeats=3)
        stats = solution.stats
        finish = stats.simplex_pivots + stats.repair_steps
        counts = (stats.ipm_iterations, stats.located_arcs, finish)
        row(family, f"{slow:.1f}", f"{fast:.3f}", f"{slow / fast:,.0f}", *counts)
        if (solution.status, solution.objective) != ("optimal", reference.objective):
            sys.exit(f"{family}: the two methods disagree")
        met &= slow < MOST_SECONDS and finish <= len(supply) / 100 + 5
    return met


def main() -> None:
    known = ["recall", "important", "solve", "total"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=known, help=f"any of {', '.join(known)}")
    parser.add_argument("--arcs", type=int, default=3000, help="for recall, important and total")
    parser.add_argument("--seeds", type=int, default=24, help="for recall")
    parser.add_argument("--plot", type=Path, default=PLOT)
    options = parser.parse_args()
    if set(options.parts) - set(known):
        parser.error(f"the parts are {', '.join(known)}")
    with force(compiled=True):
        tail, head, capacity, cost, supply = families.make("grid", 100)
        min_cost_flow(tail, head, cost, supply, capacity, method="locator")  # loads the kernels
        if "recall" in options.parts:
            recall(options.arcs, options.seeds)
        if "important" in options.parts:
            important(options.arcs)
        if "solve" in options.parts:
            solve(options.plot)
        if "total" in options.parts and not total(options.arcs):
            sys.exit(f"a family took over {MOST_SECONDS} s, or over n/100 + 5 steps to finish")


if __name__ == "__main__":
    main()
