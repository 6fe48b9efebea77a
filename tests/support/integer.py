"""Integer programs: small random ones, and their answers by enumeration."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pyomo.environ as pyo

from tests.support.glpk import solve_exact
from tests.support.programs import exact, fractions, program, vector

KINDS = ("general", "free", "ties", "big M", "blocks")


def integer_program(rng, kind):
    """Every integer variable is held to a few values, by its bounds or else by a row.

    Returns the program, and those values for each.
    """
    cost, rows, bounds, ranges = [], [], [], {}
    for _ in range(2 if kind == "blocks" else 1):
        add = _add_switches if kind == "big M" else _add_block
        add(rng, kind, cost, rows, bounds, ranges)
    sign = rng.choice([1, -1])
    options = {"sense": "min" if sign > 0 else "max", "offset": rng.choice([0, 7, "1/3"])}
    ends = map(list, zip(*bounds, strict=True))
    return program([sign * c for c in cost], rows, *ends, integer=list(ranges), **options), ranges


def _add_block(rng, kind, cost, rows, bounds, ranges):
    first, spread, most = len(cost), 2 if kind == "ties" else 9, 2 if kind == "blocks" else 3
    whole, columns = rng.randint(1, most), rng.choice([0, 0, 1, 2])
    point = {}
    for j in range(first, first + whole + columns):
        low = rng.randint(-2, 1)
        high = low + rng.randint(1, most)
        point[j] = Fraction(rng.randint(2 * low, 2 * high), 2)
        cost.append(Fraction(rng.randint(-spread, spread), rng.choice([1, 1, 1, 3])))
        is_free = rng.random() < (0.6 if kind == "free" else 0.1)
        bounds.append(
            rng.choice([(None, None), (low, None), (None, high)]) if is_free else (low, high)
        )
        if j < first + whole:
            ranges[j] = range(low, high + 1)
            rows += [(3 * low - 1, {j: 3}, 3 * high + 2)] * is_free
    for _ in range(rng.randint(1, 3)):
        row = {
            j: rng.choice([-1, 1, 1]) * rng.randint(1, spread) for j in point if rng.random() < 0.85
        }
        level = sum(a * point[j] for j, a in row.items())
        below, above = rng.choice([(None, 0), (0, None), (None, 1), (1, None), (0, 0), (1, 1)])
        rows.append(
            (
                None if below is None else level - below,
                row,
                None if above is None else level + above,
            )
        )


def _add_switches(rng, kind, cost, rows, bounds, ranges):
    depots = rng.randint(1, 3)
    for k in range(depots):
        cost += [rng.randint(1, 9), rng.choice([10, 100, 10**6])]
        bounds += [(0, rng.choice([None, None, 2, 5])), (0, 1)]
        ranges[2 * k + 1] = range(2)
        rows.append((None, {2 * k: 1, 2 * k + 1: -(10 ** rng.choice([1, 4, 7, 12, 18, 60]))}, 0))
    cost.append(rng.choice([20, 50, 10**9]))
    bounds.append((0, rng.choice([None, 0, 1])))
    need = Fraction(rng.randint(1, 9), rng.choice([1, 1, 3, 10**9]))
    rows.append((need, dict.fromkeys(range(0, 2 * depots + 1, 2), 1), rng.choice([None, need])))
    if rng.random() < 0.3:
        rows.append((None, dict.fromkeys(ranges, 1), 1))


def by_enumeration(problem, ranges):
    """The status and the optimum. GLPK's exact simplex finds the continuous variables, if any."""
    sign, best = 1 if problem.sense == "min" else -1, math.inf
    lower, upper, cost = map(fractions, (problem.lower, problem.upper, problem.cost))
    scale, sides = (
        problem.coefficient.denominator,
        [*map(fractions, (problem.row_lower, problem.row_upper))],
    )
    rows = [(low, problem.row(i), high) for i, (low, high) in enumerate(zip(*sides, strict=True))]
    for values in product(*ranges.values()):
        x = dict(zip(ranges, values, strict=True))
        levels = [
            (low, Fraction(sum(a * x[j] for j, a in row.items()), scale), high)
            for low, row, high in rows
            if row.keys() <= x.keys()
        ]
        if any(
            (low is not None and at < low) or (high is not None and at > high)
            for low, at, high in levels
        ):
            continue
        if len(x) == len(cost):
            value = exact(problem.offset) + sum(cost[j] * x[j] for j in x)
        else:
            ends = (vector(x.get(j, end) for j, end in enumerate(side)) for side in (lower, upper))
            status, value = solve_exact(
                replace(problem, lower=next(ends), upper=next(ends)), relax=True
            )
            if status == "unbounded":
                return status, None
        best = best if value is None else min(best, sign * value)
    return ("infeasible", None) if best == math.inf else ("optimal", sign * best)


def depots(big=1000):
    """The optimum is 103, with the depot open."""
    m = pyo.ConcreteModel()
    m.ship, m.buy = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.open = pyo.Var(domain=pyo.Binary)
    m.only_if_open = pyo.Constraint(expr=m.ship <= big * m.open)
    m.demand = pyo.Constraint(expr=m.ship + m.buy >= 3)
    m.cost = pyo.Objective(expr=m.ship + 100 * m.open + 50 * m.buy)
    return m


def fixed_charges(size, seed=0, sense=pyo.minimize):
    """Transport with a charge for each route that is used. Size 12 takes many thousand nodes."""
    rng, m, places = random.Random(seed), pyo.ConcreteModel(), range(size)
    supply = [rng.randint(10, 30) for _ in places]
    demand = [amount - 1 for amount in rng.sample(supply, size)]
    m.x = pyo.Var(places, places, bounds=(0, None))
    m.y = pyo.Var(places, places, domain=pyo.Binary)
    cost = sum(rng.randint(1, 9) * m.x[k] + rng.randint(100, 200) * m.y[k] for k in m.x)
    m.cost = pyo.Objective(expr=sense * cost, sense=sense)
    m.supply = pyo.Constraint(places, rule=lambda m, i: sum(m.x[i, :]) <= supply[i])
    m.demand = pyo.Constraint(places, rule=lambda m, j: sum(m.x[:, j]) == demand[j] + (-1) ** j * 3)
    m.used = pyo.Constraint(places, places, rule=lambda m, i, j: m.x[i, j] <= supply[i] * m.y[i, j])
    return m


def market_split(rows=4, seed=0):
    """Cornuéjols and Dawande's program, whose bound stays at 0 for millions of nodes."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    m.x = pyo.Var(range(10 * (rows - 1)), domain=pyo.Binary)
    m.miss = pyo.Var(range(rows), [1, -1], bounds=(0, None))
    m.cost = pyo.Objective(expr=10 + sum(m.miss.values()))
    m.rows = pyo.ConstraintList()
    for i in range(rows):
        weights = [rng.randrange(100) for _ in m.x]
        total = sum(w * m.x[j] for j, w in enumerate(weights))
        m.rows.add(total + m.miss[i, 1] - m.miss[i, -1] == sum(weights) // 2)
    return m
