"""`solve(model)` with its proof, against SolverFactory("highs"), on other people's models.

    python -m benchmarks.general [--general] FILE ...
    python -m benchmarks.general --large

Each FILE holds a matrix as JSON, which `model_of` rebuilds as a Pyomo model. Each time
is the best of a few solves of a fresh model, after one solve that loads both solvers.
`--large` solves one made-up model of 200,000 variables, and gives the peak memory of the process.
"""

import argparse
import gc
import gzip
import json
import math
import random
import resource
import statistics
import time
import warnings
from pathlib import Path

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException


def read_case(path):
    return json.loads(
        gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    )


def model_of(case):
    columns = case["vars"]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(len(columns)),
        bounds=lambda _, j: (columns[j]["lb"], columns[j]["ub"]),
        domain=lambda _, j: pyo.Integers if columns[j]["integer"] else pyo.Reals,
    )
    m.goal = pyo.Objective(
        expr=case["offset"] + sum(column["cost"] * m.x[j] for j, column in enumerate(columns)),
        sense=pyo.maximize if case["sense"] == "max" else pyo.minimize,
    )
    m.rows = pyo.ConstraintList()
    for row in case["rows"]:
        body = sum(a * m.x[j] for j, a in zip(row["idx"], row["val"], strict=True))
        m.rows.add((row["lb"], body if row["idx"] else 0 * m.x[0], row["ub"]))
    return m


def regions(count=8, hours=4200):
    """A ring of regions with lossy lines and storage, each of which chooses its solar capacity."""
    rng, m, places = random.Random(0), pyo.ConcreteModel(), (range(count), range(hours))
    m.solar = pyo.Var(range(count), bounds=(0, 60))
    m.gas, m.stored = pyo.Var(*places, bounds=(0, 30)), pyo.Var(*places, bounds=(0, 20))
    m.used = pyo.Var(*places, bounds=(0, None))
    m.sent, m.charged, m.drawn = (pyo.Var(*places, bounds=(0, 5)) for _ in range(3))
    m.rows = pyo.ConstraintList()
    for r, t in m.gas:
        sun = max(0, math.sin((t + r) * math.pi / 12)) * rng.uniform(0.3, 1)
        traded = 0.97 * m.sent[(r - 1) % count, t] - m.sent[r, t] + m.drawn[r, t] - m.charged[r, t]
        kept = 0.998 * m.stored[r, t - 1] if t else 0
        m.rows.add(m.used[r, t] <= sun * m.solar[r])
        m.rows.add(m.gas[r, t] + m.used[r, t] + traded == rng.uniform(8, 20))
        m.rows.add(m.stored[r, t] == kept + 0.95 * m.charged[r, t] - m.drawn[r, t] / 0.95)
    fuel = sum(rng.uniform(40, 90) * x for x in m.gas.values())
    m.cost = pyo.Objective(expr=fuel + 9 * hours * sum(m.solar.values()))
    return m


def large():
    for name in ("fastmcf", "highs"):
        model, start = regions(), time.perf_counter()
        results = pyo.SolverFactory(name).solve(model)
        print(f"{name}: {model.nvariables():,} variables, {time.perf_counter() - start:.1f} s")
        if name == "fastmcf":
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
            seconds = {phase: round(each, 1) for phase, each in results.stats.seconds.items()}
            print(f"{results.certificate}, {peak:.2f} GB, {seconds}", flush=True)


def timed(name, case):
    times = []
    while len(times) < 5 and sum(times) < 0.5:
        model = model_of(case)
        gc.collect()
        start = time.perf_counter()
        results = pyo.SolverFactory(name).solve(model)
        times.append(time.perf_counter() - start)
    return min(times), results


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--general", action="store_true", help="leave out those that are networks")
    parser.add_argument("--large", action="store_true")
    options = parser.parse_args()
    if options.large:
        return large()
    warnings.simplefilter("ignore")
    paths = options.paths or parser.error("name some files, or pass --large")
    ratios = {"network": [], "general": []}
    print("| Model | Variables | Path | fastmcf, s | HiGHS, s | Ratio |\n|---|---|---|---|---|---|")
    for name in ("fastmcf", "highs"):
        timed(name, read_case(paths[0]))
    for path in paths:
        label, case = path.name.partition(".")[0], read_case(path)
        ours, results = timed("fastmcf", case)
        route = "general" if {b["path"] for b in results.stats.blocks} - {"network"} else "network"
        if options.general and route == "network":
            continue
        try:
            theirs, _ = timed("highs", case)
        except PyomoException:
            print(f"| {label} | {len(case['vars']):,} | | {ours:.3f} | finds no solution | |")
            continue
        ratios[route].append(ours / theirs)
        cells = f"{len(case['vars']):,} | {route} | {ours:.3f} | {theirs:.3f} | {ours / theirs:.2f}"
        print(f"| {label} | {cells} |", flush=True)
    for route, values in {**ratios, "all": ratios["network"] + ratios["general"]}.items():
        if values:
            mean = statistics.geometric_mean(values)
            print(f"{route}: geometric mean {mean:.2f} on {len(values)} models")


if __name__ == "__main__":
    main()
