"""Find out why a plan cannot work, although there is enough stock in all, and mend it."""

import pyomo.environ as pyo

import pyomo_mcf

stock = {"coast": 70, "inland": 120}
orders = {"harbour": 55, "island": 40, "hills": 45, "plain": 30}
rate = {
    ("coast", "harbour"): 2,
    ("coast", "island"): 5,
    ("coast", "plain"): 4,
    ("inland", "harbour"): 6,
    ("inland", "hills"): 3,
    ("inland", "plain"): 2,
}

model = pyo.ConcreteModel()
model.ship = pyo.Var(list(rate), domain=pyo.NonNegativeReals)
model.ship["inland", "harbour"].setub(15)
model.cost = pyo.Objective(expr=sum(rate[route] * model.ship[route] for route in rate))
model.stock = pyo.Constraint(list(stock), rule=lambda m, i: sum(m.ship[i, :]) <= stock[i])
model.orders = pyo.Constraint(list(orders), rule=lambda m, j: sum(m.ship[:, j]) >= orders[j])

solver = pyo.SolverFactory("fastmcf")
results = solver.solve(model)
print(results.solver.termination_message)
pyomo_mcf.check(model, results.certificate)  # infeasibility has a proof too

model.ship["inland", "harbour"].setub(25)
results = solver.solve(model)
print(f"With 10 more on that road: {results.certificate.status} at {results.certificate.objective}")
