"""Ship goods by road or by rail at the least cost, within a budget for carbon."""

import pyomo.environ as pyo

stock = {"Leeds": 70, "Derby": 60}
demand = {"Hull": 40, "Bath": 50, "Ely": 25}
miles = {"Leeds": [60, 210, 140], "Derby": [95, 130, 105]}  # to the towns in the order above
price, carbon = {"road": 0.11, "rail": 0.16}, {"road": 0.09, "rail": 0.03}  # for a tonne a mile
trips = {(d, t, by): miles[d][k] for d in stock for k, t in enumerate(demand) for by in price}

model = pyo.ConcreteModel()
model.ship = pyo.Var(list(trips), domain=pyo.NonNegativeReals)
model.stock = pyo.Constraint(list(stock), rule=lambda m, d: sum(m.ship[d, :, :]) <= stock[d])
model.demand = pyo.Constraint(list(demand), rule=lambda m, t: sum(m.ship[:, t, :]) >= demand[t])
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)


def total(rate):
    # Rounding keeps the data short: in floats, 0.03 * 60 is not quite 1.8.
    return sum(round(rate[by] * far, 2) * model.ship[d, t, by] for (d, t, by), far in trips.items())


model.cost = pyo.Objective(expr=total(price))
model.budget = pyo.Constraint(expr=total(carbon) <= 800)

results = pyo.SolverFactory("fastmcf").solve(model)
pyo.assert_optimal_termination(results)

print(f"Least cost: {pyo.value(model.cost):.2f}, exactly {results.certificate.objective}")
print(f"By rail: {sum(x.value for x in model.ship[:, :, 'rail']):.1f} tonnes")
print(f"One more kilogram of carbon saves {-results.exact(model.budget)}")
