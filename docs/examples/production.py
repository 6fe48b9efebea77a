"""Plan six months of production, overtime and stock, then solve again for a smaller warehouse."""

import pyomo.environ as pyo

demand = {1: 80, 2: 95, 3: 150, 4: 175, 5: 110, 6: 70}
months = list(demand)

model = pyo.ConcreteModel()
model.space = pyo.Param(initialize=60, mutable=True)
model.regular = pyo.Var(months, bounds=(0, 120))
model.overtime = pyo.Var(months, bounds=(0, 40))
model.stock = pyo.Var([0, *months], bounds=(0, model.space))
model.stock[0].fix(10)


@model.Constraint(months)
def balance(m, t):
    return m.stock[t - 1] + m.regular[t] + m.overtime[t] == demand[t] + m.stock[t]


@model.Objective()
def cost(m):
    return sum(20 * m.regular[t] + 28 * m.overtime[t] + 1.5 * m.stock[t] for t in months)


solver = pyo.SolverFactory("fastmcf")
for space in (60, 30):
    model.space = space
    pyo.assert_optimal_termination(solver.solve(model))
    print(f"With space for {space}, the cost is {pyo.value(model.cost)}")
    for plan in (model.regular, model.overtime, model.stock):
        print(f"  {plan.name:9}", *(f"{plan[t].value:4}" for t in months))
