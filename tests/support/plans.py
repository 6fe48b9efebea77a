"""Small Pyomo models of the everyday kinds, for tests of what users are told."""

import pyomo.environ as pyo


def transport(supply, demand, cost=None, equalities=False):
    """`cost` maps the routes that exist to their costs; by default all do."""
    supply, demand = (d if isinstance(d, dict) else dict(enumerate(d)) for d in (supply, demand))
    if cost is None:
        pairs = ((i, p, j, q) for i, p in enumerate(supply) for j, q in enumerate(demand))
        cost = {(p, q): 1 + (7 * i + 3 * j + i * j) % 10 for i, p, j, q in pairs}
    m = pyo.ConcreteModel()
    m.ship = pyo.Var(list(cost), domain=pyo.NonNegativeReals)
    m.cost = pyo.Objective(expr=sum(c * m.ship[route] for route, c in cost.items()))
    leaving, arriving = {p: [] for p in supply}, {q: [] for q in demand}
    for p, q in cost:
        leaving[p].append(m.ship[p, q])
        arriving[q].append(m.ship[p, q])
    m.supply = pyo.Constraint(
        list(supply),
        rule=lambda m, p: (supply[p] if equalities else None, sum(leaving[p]), supply[p]),
    )
    m.demand = pyo.Constraint(
        list(demand),
        rule=lambda m, q: (demand[q], sum(arriving[q]), demand[q] if equalities else None),
    )
    return m


def transshipment(supply, arcs):
    """`arcs` maps (tail, head) to (cost, capacity)."""
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(list(arcs), bounds=lambda m, *arc: (0, arcs[arc][1]))
    m.cost = pyo.Objective(expr=sum(cost * m.flow[arc] for arc, (cost, _) in arcs.items()))
    net = {node: [] for node in supply}
    for tail, head in arcs:
        net[tail].append(m.flow[tail, head])
        net[head].append(-m.flow[tail, head])
    m.balance = pyo.Constraint(list(supply), rule=lambda m, node: sum(net[node]) == supply[node])
    return m


def production(demand, capacity):
    periods = range(1, len(demand) + 1)
    m = pyo.ConcreteModel()
    m.make = pyo.Var(periods, bounds=(0, capacity))
    m.stock = pyo.Var(periods, domain=pyo.NonNegativeReals)
    m.cost = pyo.Objective(expr=sum((5 + t % 3) * m.make[t] + m.stock[t] for t in periods))
    m.balance = pyo.Constraint(
        periods,
        rule=lambda m, t: (
            (m.stock[t - 1] if t > 1 else 0) + m.make[t] - m.stock[t] == demand[t - 1]
        ),
    )
    return m


def schedule(duration, after, deadline=None):
    """`after` lists (earlier, later) pairs of tasks."""
    m = pyo.ConcreteModel()
    m.start = pyo.Var(list(duration), domain=pyo.NonNegativeReals)
    m.end = pyo.Var(bounds=(0, deadline))
    m.makespan = pyo.Objective(expr=m.end)
    m.order = pyo.Constraint(after, rule=lambda m, a, b: m.start[b] - m.start[a] >= duration[a])
    last = [task for task in duration if all(task != a for a, _ in after)]
    m.finish = pyo.Constraint(last, rule=lambda m, a: m.end - m.start[a] >= duration[a])
    return m
