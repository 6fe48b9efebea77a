"""Seeded models in floats, whose rows or columns are dependent but for rounding.

    model = KINDS[name](np.random.default_rng(seed))

Most have a penalty or a limit that is vast and is not used. The objective is always `o`.
"""

import math

import numpy as np
import pyomo.environ as pyo

NONNEGATIVE = (0, None)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def shares(rng, *shape):
    values = rng.uniform(0.1, 1, shape)
    return (values / values.sum(axis=-1, keepdims=True)).tolist()


def blank():
    m = pyo.ConcreteModel()
    m.rows = pyo.ConstraintList()
    return m


def dot(weights, variables):
    return sum(w * v for w, v in zip(weights, variables, strict=True) if w)


def prices(rng, variables, low=1, high=20):
    variables = list(variables)
    return dot(rng.uniform(low, high, len(variables)).round(2).tolist(), variables)


def closed_economy(rng):
    """Each sector spends all that it earns, so the balances add up to nothing."""
    m, size, sense = blank(), pick(rng, 3, 8, 20), pick(rng, "==", ">=")
    spent = np.array(shares(rng, size, size)).T.tolist()
    m.income = pyo.Var(range(size), bounds=(0, pick(rng, 100, 250.5)))
    for i in range(size):
        earned = dot(spent[i], m.income.values())
        m.rows.add(m.income[i] == earned if sense == "==" else m.income[i] <= earned)
    m.o = pyo.Objective(expr=prices(rng, m.income.values()), sense=pyo.maximize)
    return m


def typed_recipe(rng):
    """Shares typed to some number of places, with a store of the product between the hours."""
    m, hours, parts = blank(), pick(rng, 2, 12, 48), pick(rng, 3, 6, 7)
    share, keep = round(1 / parts, pick(rng, 11, 13, 15, 17)), pick(rng, 1, 0.99)
    m.mix, m.stock = (pyo.Var(range(hours), bounds=(0, top)) for top in (80, 200))
    m.part = pyo.Var(range(hours), range(parts), bounds=NONNEGATIVE)
    m.late = pyo.Var(range(hours), bounds=NONNEGATIVE)
    for t in range(hours):
        for k in range(parts):
            m.rows.add(m.part[t, k] >= share * m.mix[t])
        m.rows.add(sum(m.part[t, :]) <= m.mix[t])
        before = keep * m.stock[t - 1] if t else 0
        m.rows.add(m.stock[t] == before + m.mix[t] + m.late[t] - int(rng.integers(20, 70)))
    penalty = pick(rng, 100, 1e6, 1e9)
    m.o = pyo.Objective(expr=prices(rng, m.part.values()) + penalty * sum(m.late.values()))
    return m


def soft_mean(rng):
    """Scenarios that may stray from their mean, at a penalty."""
    m, count, penalty = blank(), pick(rng, 3, 7, 15), pick(rng, 1e3, 1e9, 1e11)
    chance = shares(rng, count)
    m.x, m.spot, m.over, m.under = (pyo.Var(range(count), bounds=NONNEGATIVE) for _ in range(4))
    for s in range(count):
        m.rows.add(m.x[s] - dot(chance, m.x.values()) == m.over[s] - m.under[s])
        m.rows.add(m.x[s] + m.spot[s] >= float(rng.uniform(5e3, 15e3)))
    strays = sum(m.over.values()) + sum(m.under.values())
    m.o = pyo.Objective(
        expr=dot(chance, [2 * m.x[s] + 5 * m.spot[s] for s in m.x]) + penalty * strays
    )
    return m


def elements(rng):
    """Reactions with a balance for each species, and one for the total mass."""
    m, species, count = blank(), pick(rng, 5, 12), pick(rng, 8, 25)
    mass = rng.uniform(1, 200, species).round(3)
    change = rng.integers(-2, 3, (species, count)) * (rng.random((species, count)) < 0.4) * 1.0
    change[-1] = -(mass[:-1] @ change[:-1]) / mass[-1]
    m.rate = pyo.Var(range(count), bounds=(-10, 10))
    m.sold = pyo.Var(range(species), bounds=(-20, 20))
    for i in range(species):
        m.rows.add(m.sold[i] == dot(change[i].tolist(), m.rate.values()))
    m.rows.add(dot(mass.tolist(), m.sold.values()) == 0)
    m.o = pyo.Objective(expr=prices(rng, m.sold.values()), sense=pyo.maximize)
    return m


def relative_values(rng):
    """The dual of a decision process, whose values are free up to a constant."""
    m, states, limit = blank(), pick(rng, 3, 10, 30), pick(rng, None, None, 1e9, 1e15)
    chance = shares(rng, states, 3, states)
    m.gain, m.value = pyo.Var(), pyo.Var(range(states), bounds=(limit and -limit, limit))
    for s in range(states):
        for row in chance[s]:
            m.rows.add(m.gain + m.value[s] >= int(rng.integers(20)) + dot(row, m.value.values()))
    m.o = pyo.Objective(expr=m.gain)
    return m


def birth_and_death(rng):
    """A queue whose tail probabilities fall through many powers of ten."""
    m, states, arrival = blank(), pick(rng, 10, 40, 90), pick(rng, 0.05, 0.1, 0.3)
    rates = (0.35, float(rng.uniform(0.4, 0.7)))
    m.x = pyo.Var(range(states), range(2), bounds=NONNEGATIVE)
    arriving = [0] * states
    for s, a in m.x:
        for target, chance in ((s + 1, arrival), (s - 1, rates[a]), (s, 1 - arrival - rates[a])):
            arriving[min(max(target, 0), states - 1)] += chance * m.x[s, a]
    for s in range(states):
        m.rows.add(sum(m.x[s, :]) == arriving[s])
    m.rows.add(sum(m.x.values()) == 1)
    m.o = pyo.Objective(expr=sum((s + 3 * a) * m.x[s, a] for s, a in m.x))
    return m


def oils_on_the_limit(rng):
    """A specification that some oils meet exactly, but for the way their contents were summed."""
    m, oils = blank(), pick(rng, 2, 5, 12)
    m.x = pyo.Var(range(oils), bounds=(0, 100))
    for _ in range(pick(rng, 1, 3)):
        limit = round(float(rng.uniform(0.2, 3)), 1)
        first = rng.uniform(0, limit, oils).round(2).tolist()
        above = (rng.random(oils) < 0.3) * (np.arange(oils) > 1) * 0.4
        content = [a + round(limit - a, 2) + b for a, b in zip(first, above.tolist(), strict=True)]
        m.rows.add(sum((c - limit) * m.x[i] for i, c in enumerate(content)) <= 0)
    m.rows.add(sum(m.x.values()) == 150)
    m.o = pyo.Objective(expr=prices(rng, m.x.values()))
    return m


def polygon(rng):
    """Thrusters round a circle, whose forces and faces are given by sines and cosines."""
    m, count = blank(), pick(rng, 4, 6, 8, 12, 24)
    angles = [2 * math.pi * k / count for k in range(count)]
    m.push = pyo.Var(range(count), bounds=(0, pick(rng, 50, None)))
    m.force = pyo.Var(range(2))
    for axis, part in enumerate((math.cos, math.sin)):
        m.rows.add(m.force[axis] == dot(list(map(part, angles)), m.push.values()))
    wanted = pick(rng, *angles)
    m.rows.add(math.cos(wanted) * m.force[0] + math.sin(wanted) * m.force[1] >= 10)
    m.rows.add(math.sin(wanted) * m.force[0] == math.cos(wanted) * m.force[1])
    for k in range(count // 2):
        if rng.random() < 0.3 and wanted not in (angles[k], angles[k + count // 2]):
            m.rows.add(m.push[k] + m.push[k + count // 2] <= 0)
    m.o = pyo.Objective(expr=prices(rng, m.push.values()))
    return m


def low_rank(rng):
    """Equalities made as a product of thin matrices, with free columns of the same kind."""
    m, rank = blank(), pick(rng, 2, 5, 10)
    rows, columns = rank + pick(rng, 1, 5), rank + pick(rng, 3, 12)
    matrix = rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, columns))
    matrix *= 10.0 ** rng.integers(-2, 3, (rows, 1))
    free = pick(rng, 0, rank + 1)
    slack = rng.uniform(0, 2, columns) * (np.arange(columns) >= free)
    m.x = pyo.Var(range(columns), bounds=lambda _, j: (None if j < free else 0, None))
    for row, level in zip(matrix.tolist(), (matrix @ rng.random(columns)).tolist(), strict=True):
        m.rows.add(dot(row, m.x.values()) == level)
    cost = rng.normal(size=rows) / abs(matrix).max(axis=1) @ matrix + slack
    m.o = pyo.Objective(expr=dot(cost.tolist(), m.x.values()))
    return m


def unit_round_trips(rng):
    """Energy that may be converted between units and back, and a plant run at just its limit."""
    m, count = blank(), pick(rng, 2, 4, 7)
    unit, limit = rng.uniform(0.2, 12, count).round(3).tolist(), pick(rng, None, 1e6, 1e13, 1e20)
    pairs = [(i, j) for i in range(count) for j in range(count) if abs(i - j) in (1, 3)]
    m.swap = pyo.Var(pairs, bounds=(0, limit))
    m.fuel, m.bought = pyo.Var(bounds=(0, 21)), pyo.Var(bounds=NONNEGATIVE)
    for i in range(count):
        gained = sum(unit[j] / unit[i] * m.swap[j, k] for j, k in pairs if k == i)
        made = (m.fuel / pick(rng, 3, 7) + m.bought) * int(i == 0)
        m.rows.add(made + gained - sum(m.swap[i, :]) == (3 * unit[0] / unit[i]) * (i == count - 1))
    m.o = pyo.Objective(expr=2 * m.fuel + pick(rng, 50, 1e7, 1e12) * m.bought)
    return m


def weighted_margins(rng):
    """A table fitted to margins in weights that were normalised, so one margin is implied."""
    m, rows, columns = blank(), pick(rng, 3, 6, 12), pick(rng, 3, 8)
    across, down, table = shares(rng, rows), shares(rng, columns), rng.random((rows, columns))
    m.x = pyo.Var(range(rows), range(columns), bounds=(0, pick(rng, 1, 1e9)))
    for i, level in enumerate((table @ down).tolist()):
        m.rows.add(dot(down, m.x[i, :]) == level)
    for j, level in enumerate((across @ table).tolist()):
        m.rows.add(dot(across, m.x[:, j]) == level)
    m.rows.add(sum(across[i] * down[j] * m.x[i, j] for i, j in m.x) <= float(across @ table @ down))
    m.o = pyo.Objective(expr=prices(rng, m.x.values()))
    return m


def beside_a_network(rng):
    """Two independent parts: shares of a total, and a transport whose amounts were normalised."""
    m, size = closed_economy(rng), pick(rng, 2, 6)
    m.ship = pyo.Var(range(size), range(size), bounds=NONNEGATIVE)
    for i, (supply, demand) in enumerate(zip(*shares(rng, 2, size), strict=True)):
        m.rows.add(sum(m.ship[i, :]) == supply)
        m.rows.add(sum(m.ship[:, i]) == demand)
    m.o.set_value(m.o.expr - prices(rng, m.ship.values()))
    return m


KINDS = {
    kind.__name__: kind
    for kind in (
        closed_economy,
        typed_recipe,
        soft_mean,
        elements,
        relative_values,
        birth_and_death,
        oils_on_the_limit,
        polygon,
        low_rank,
        unit_round_trips,
        weighted_margins,
        beside_a_network,
    )
}
