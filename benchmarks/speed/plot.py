"""The scaling plot of the performance page."""

from __future__ import annotations

from pathlib import Path


def plot_scaling(curves: dict[str, list[tuple[int, float]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, points in curves.items():
        axes.loglog(*zip(*points, strict=True), marker="o", markersize=4, label=name)
    ends = min(min(p)[0] for p in curves.values()), max(max(p)[0] for p in curves.values())
    axes.loglog(ends, [arcs * 1e-6 for arcs in ends], ":", color="grey", label="1 µs an arc")
    axes.set(xlabel="arcs", ylabel="seconds in min_cost_flow")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)
