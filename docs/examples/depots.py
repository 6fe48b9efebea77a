"""Choose which depots to open, and which shops each one serves."""

import pyomo.environ as pyo

rent = {"North": 400, "Centre": 650, "South": 380}
room = {"North": 60, "Centre": 110, "South": 70}
demand = {"a": 30, "b": 25, "c": 35, "d": 20}
rates = {"North": [2, 4, 9, 11], "Centre": [5, 3, 4, 6], "South": [12, 8, 3, 2]}  # in that order
rate = {(depot, shop): rates[depot][k] for depot in rent for k, shop in enumerate(demand)}

model = pyo.ConcreteModel()
model.open = pyo.Var(list(rent), domain=pyo.Binary)
model.ship = pyo.Var(list(rate), domain=pyo.NonNegativeReals)
model.cost = pyo.Objective(
    expr=sum(rent[depot] * model.open[depot] for depot in rent)
    + sum(rate[route] * model.ship[route] for route in rate)
)
model.demand = pyo.Constraint(list(demand), rule=lambda m, j: sum(m.ship[:, j]) == demand[j])
model.room = pyo.Constraint(list(rent), rule=lambda m, i: sum(m.ship[i, :]) <= room[i] * m.open[i])

results = pyo.SolverFactory("fastmcf").solve(model, timelimit=60)
proof = results.certificate

print(f"{proof.status}: this plan costs {proof.objective}, and none costs less than {proof.bound}")
for depot in rent:
    if model.open[depot].value:
        print(f"  {depot} serves", *(shop for shop in demand if model.ship[depot, shop].value))
