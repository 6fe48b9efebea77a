"""Time warm re-solves and sensitivity through Pyomo, against a cold solve and persistent HiGHS.

    python -m benchmarks.what_if [--arcs N] [--family F ...] [--mutable K ...] [--rounds R]
                                 [--no-highs]

Costs, capacities and supplies are mutable Params, or only the kinds that `--mutable` names, and
each round changes ten of one kind. The targets at 100,000 arcs: a re-solve takes at most half a
cold solve, and less than HiGHS's; the ranges of a hundred components take at most two cold solves.
Each figure is a median.
"""

import argparse
import gc
import math
import random
import time
from statistics import median

import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

import pyomo_mcf
from benchmarks.families import make

KINDS = ["cost", "capacity", "supply"]


def build(family, arcs, mutable):
    tail, head, cost, supply, capacity = (
        getattr(make(family, arcs), name).tolist()
        for name in ("tail", "head", "cost", "supply", "capacity")
    )
    m = pyo.ConcreteModel()
    m.arcs, m.nodes = pyo.RangeSet(0, len(tail) - 1), pyo.RangeSet(0, len(supply) - 1)
    m.cost = pyo.Param(m.arcs, initialize=dict(enumerate(cost)), mutable="cost" in mutable)
    m.capacity = pyo.Param(
        m.arcs, initialize=dict(enumerate(capacity)), mutable="capacity" in mutable
    )
    m.supply = pyo.Param(m.nodes, initialize=dict(enumerate(supply)), mutable="supply" in mutable)
    m.flow = pyo.Var(m.arcs, bounds=lambda m, a: (0, m.capacity[a]))
    leaving, entering = [[] for _ in supply], [[] for _ in supply]
    for a in m.arcs:
        leaving[tail[a]].append(m.flow[a])
        entering[head[a]].append(m.flow[a])
    m.balance = pyo.Constraint(
        m.nodes, rule=lambda m, v: sum(leaving[v]) - sum(entering[v]) == m.supply[v]
    )
    m.total = pyo.Objective(expr=sum(m.cost[a] * m.flow[a] for a in m.arcs))
    return m, tail, head


def change(m, tail, head, kind, rng):
    """Ten Params, at arcs that carry flow. The model stays feasible."""
    used = [a for a in m.arcs if m.flow[a].value]
    if kind == "capacity":
        used.sort(key=lambda a: m.capacity[a].value - m.flow[a].value)
        used = used[: max(10, len(used) // 10)]
    for a in rng.sample(used, 5 if kind == "supply" else 10):
        if kind == "supply":
            m.supply[tail[a]].value -= m.flow[a].value
            m.supply[head[a]].value += m.flow[a].value
        else:
            param = m.component(kind)[a]
            param.value += param.value // 2 + 1


def timed(work, *arguments, **keywords):
    gc.collect()
    started = time.perf_counter()
    result = work(*arguments, **keywords)
    return time.perf_counter() - started, result


def measure(family, given):
    (m, tail, head), rng = build(family, given.arcs, given.mutable), random.Random(0)
    solver, highs = pyo.SolverFactory("fastmcf"), Highs()
    highs.config.load_solution = False
    solver.solve(m)
    if given.highs:
        highs.solve(m)
    for kind in given.mutable:
        rounds = []
        for _ in range(given.rounds):
            change(m, tail, head, kind, rng)
            cold, first = timed(pyo.SolverFactory("fastmcf").solve, m)
            warm, again = timed(solver.solve, m, warmstart=True)
            assert again.certificate.objective == first.certificate.objective
            peer = math.nan
            if given.highs:
                peer, theirs = timed(highs.solve, m)
                assert math.isclose(theirs.best_feasible_objective, first.certificate.objective)
            rounds.append((cold, warm, peer))
        cold, warm, peer = map(median, zip(*rounds, strict=True))
        print(f"{family:12}{kind:10}{cold:7.2f}{warm:7.2f}{warm / cold:7.2f}{peer:7.2f}")

    # Arcs that carry flow and nodes are the slow ones to range.
    used = [m.flow[a] for a in m.arcs if m.flow[a].value]
    chosen = rng.sample(used, 50) + rng.sample(list(m.balance.values()), 50)
    ranging = median(timed(pyomo_mcf.sensitivity, m, chosen)[0] for _ in range(given.rounds))
    print(f"{family:12}{'ranges':10}{cold:7.2f}{ranging:7.2f}{ranging / cold:7.2f}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--arcs", type=int, default=100_000)
    parser.add_argument("--family", nargs="+", default=["sparse", "grid", "transport"])
    parser.add_argument("--mutable", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--no-highs", dest="highs", action="store_false")
    given = parser.parse_args()
    print(f"{'family':12}{'change':10}   cold  again  ratio  HiGHS")
    for family in given.family:
        measure(family, given)


if __name__ == "__main__":
    main()
