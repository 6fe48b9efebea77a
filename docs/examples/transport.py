"""Ship timber from three mills to four yards at the least cost, and price the mills' capacity."""

import pyomo.environ as pyo

capacity = {"Alder": 60, "Birch": 45, "Cedar": 75}
demand = {"North": 35, "East": 50, "South": 40, "West": 30}
rates = {  # per load, to the yards in the order above
    "Alder": [4.5, 6.2, 9.1, 7.4],
    "Birch": [5.3, 3.8, 4.4, 8.0],
    "Cedar": [8.6, 7.1, 5.9, 5.2],
}
rate = {(mill, yard): rates[mill][k] for mill in capacity for k, yard in enumerate(demand)}

model = pyo.ConcreteModel()
model.ship = pyo.Var(list(rate), domain=pyo.NonNegativeReals)
model.cost = pyo.Objective(expr=sum(rate[route] * model.ship[route] for route in rate))
model.capacity = pyo.Constraint(list(capacity), rule=lambda m, i: sum(m.ship[i, :]) <= capacity[i])
model.demand = pyo.Constraint(list(demand), rule=lambda m, j: sum(m.ship[:, j]) >= demand[j])
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("fastmcf").solve(model)
pyo.assert_optimal_termination(results)

print(f"Least cost: {pyo.value(model.cost):.2f}, exactly {results.certificate.objective}")
for (mill, yard), ship in model.ship.items():
    if ship.value:
        print(f"  {mill} -> {yard}: {ship.value}")
for mill, row in model.capacity.items():
    if model.dual[row]:
        print(f"One more load of capacity at {mill} saves {-model.dual[row]}")
