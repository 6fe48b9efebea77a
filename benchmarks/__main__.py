"""Run every benchmark that the manual quotes, one after another, and plot our time over the peers'.

    python -m benchmarks [--quick] [--cases FOLDER] [--output FOLDER] [PART ...]

Each part is a command of its own, which prints Markdown tables. They are saved as `report.md`,
beside the plots. A part that needs public files is skipped if --cases does not hold them.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import time
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple


class Part(NamedTuple):
    command: str
    quick: str  # These options follow the others, and so override them.
    label: str = ""  # in the plot, if it has a place there
    files: str = ""  # a pattern within the folder of cases


SMALLER = "--million 200000 --seeds 1 --limit 2"
PARTS = {
    "classic": Part("speed arrays --limit 12", SMALLER, "Classic networks"),
    "applications": Part("speed applications --limit 12", SMALLER, "Application networks"),
    "public-networks": Part(
        "speed files --limit 12 --files", "--seeds 1", "Public networks", "networks/*.npz"
    ),
    "pyomo": Part("speed pyomo --seeds 1 --limit 4", SMALLER, "Networks through Pyomo"),
    "near-networks": Part("coupled --limit 20", "--variables 40000 --limit 3", "Near-networks"),
    "public-lps": Part(
        "coupled --limit 20", "--limit 2", "Public multicommodity LPs", "coupled/*.mps.gz"
    ),
    "working-models": Part("general --general", "", "Working models, not networks", "*/*.json*"),
    "integer": Part(
        "integer --limit 60 --peer-limit 30",
        "--limit 2 --peer-limit 2",
        "Integer programs, against exact SCIP",
        "integer/*.mps.gz",
    ),
    "again": Part("speed warm", SMALLER),
    "floats": Part("speed floats --only transport", SMALLER),
    "first-solve": Part("speed compiling --only sparse grid transport", "--only transport"),
    "sizes": Part("speed sizes --only roads evacuation rmf", SMALLER + " --million 100000"),
    "locator": Part("locator --plot {output}/locator-solve.svg", "--arcs 1000 --seeds 4"),
}


def run(arguments: list[str]) -> list[str] | None:
    """Show its lines as they come, and return them unless it fails."""
    module, *options = arguments
    command, lines = [sys.executable, "-u", "-m", f"benchmarks.{module}", *options], []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            lines.append(line)
    return None if process.returncode else lines


def ratios_in(lines: list[str]) -> list[str]:
    """The cells under each heading "Ratio", but for the means."""
    found, column = [], None
    for line in lines:
        cells = [cell.strip() for cell in line.split("|")]
        if "Ratio" in cells:
            column = cells.index("Ratio")
        elif column and len(cells) > column and "mean" not in cells[1]:
            found += [cells[column]] * cells[column][-1:].isdigit()
    return found


def plot(ratios: dict[str, list[str]], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 1.3 + 0.4 * len(ratios)), layout="constrained")
    axes = figure.subplots()
    for place, cells in enumerate(ratios.values()):
        values = [max(float(cell.lstrip("< ")), 0.01) for cell in cells]
        for cell, value in zip(cells, values, strict=True):
            axes.plot(value, place, "<" if "<" in cell else "o", color="#1f63a8", alpha=0.5, mew=0)
        axes.plot(geometric_mean(values), place, "|", color="black", markersize=20, mew=2)
    axes.axvline(1, color="#c62828", linewidth=1)
    axes.set_xscale("log")
    axes.set_xticks(ticks := [0.1, 0.2, 0.5, 1, 2, 5, 10], map(str, ticks))
    axes.set_yticks(range(len(ratios)), list(ratios))
    axes.set_ylim(len(ratios) - 0.5, -0.5)
    axes.set_xlabel(
        "fastmcf's time over the fastest peer's; left of the red line, fastmcf is faster\n"
        "A bar is a geometric mean. A triangle is an upper bound, where the peers were stopped.",
        size=9,
    )
    axes.grid(axis="x", alpha=0.3)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "speed"}):
        figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; default all")
    parser.add_argument("--quick", action="store_true", help="smaller sizes, in 10 to 15 minutes")
    parser.add_argument("--cases", type=Path, help="the folder of public files")
    parser.add_argument("--output", type=Path, default=Path("build"))
    options, report, ratios, failed = parser.parse_args(), [], {}, []
    for name in set(options.parts) - set(PARTS):
        parser.error(f"there is no part {name!r}")
    options.output.mkdir(parents=True, exist_ok=True)
    for name in options.parts or PARTS:
        part, start = PARTS[name], time.monotonic()
        print(heading := f"\n## {name}\n\n", end="", flush=True)
        files = sorted(options.cases.glob(part.files)) if options.cases and part.files else []
        if part.files and not files:
            print(f"Skipped, since --cases has no {part.files}")
            continue
        words = [word.format(output=options.output) for word in part.command.split()]
        lines = run([*words, *map(str, files), *part.quick.split() * options.quick])
        if lines is None:
            failed.append(name)
            continue
        report += [heading, *lines, f"\nThis part took {time.monotonic() - start:.0f} s.\n"]
        (options.output / "report.md").write_text("".join(report), "utf-8")
        if part.label and (found := ratios_in(lines)):
            ratios[part.label] = found
            plot(ratios, options.output / "speed.svg")
    if failed:
        raise SystemExit(f"These parts have failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
