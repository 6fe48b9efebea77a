"""Pick a swimmer for each leg of a medley relay. Binary variables need no branching here."""

import pyomo.environ as pyo

strokes = ["back", "breast", "fly", "free"]
times = {  # seconds, in the order of the strokes
    "lane 1": [31.2, 35.9, 29.4, 27.1],
    "lane 2": [30.8, 34.1, 30.2, 27.9],
    "lane 3": [33.0, 33.7, 31.5, 28.4],
    "lane 4": [31.9, 36.4, 28.8, 26.6],
    "lane 5": [32.5, 35.0, 30.9, 28.0],
}
time = {(swimmer, s): times[swimmer][k] for swimmer in times for k, s in enumerate(strokes)}

model = pyo.ConcreteModel()
model.swims = pyo.Var(list(time), domain=pyo.Binary)
model.total = pyo.Objective(expr=sum(time[leg] * model.swims[leg] for leg in time))
model.covered = pyo.Constraint(strokes, rule=lambda m, s: sum(m.swims[:, s]) == 1)
model.one_leg = pyo.Constraint(list(times), rule=lambda m, who: sum(m.swims[who, :]) <= 1)

results = pyo.SolverFactory("fastmcf").solve(model)
pyo.assert_optimal_termination(results)

print(f"Relay time: {float(results.certificate.objective)} s")
for stroke in strokes:
    (swimmer,) = (who for who in times if model.swims[who, stroke].value == 1)  # exactly 1
    print(f"  {stroke}: {swimmer}")
