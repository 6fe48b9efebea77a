"""Meet a project's deadline by shortening the tasks that are cheapest to hurry.

Precedences are differences of times, so this is the transpose of a network, with flows as duals.
"""

import pyomo.environ as pyo

deadline = 25
tasks = {  # normal days, fewest days, cost of each day saved, tasks that must end first
    "survey": (4, 3, 900, []),
    "foundation": (8, 5, 400, ["survey"]),
    "order steel": (10, 7, 150, ["survey"]),
    "frame": (9, 6, 700, ["foundation", "order steel"]),
    "utilities": (7, 5, 300, ["foundation"]),
    "finish": (6, 5, 500, ["frame", "utilities"]),
}

model = pyo.ConcreteModel()
model.start = pyo.Var(list(tasks), bounds=(0, None))
model.end = pyo.Var(list(tasks), bounds=(None, deadline))
model.duration = pyo.ConstraintList()
model.order = pyo.ConstraintList()
saved = {}
for task, (normal, fewest, _, before) in tasks.items():
    model.duration.add((fewest, model.end[task] - model.start[task], normal))
    saved[task] = normal - (model.end[task] - model.start[task])
    for earlier in before:
        model.order.add(model.start[task] >= model.end[earlier])
model.cost = pyo.Objective(expr=sum(tasks[task][2] * days for task, days in saved.items()))

results = pyo.SolverFactory("fastmcf").solve(model)
pyo.assert_optimal_termination(results)

print(f"Finishing in {deadline} days costs {results.certificate.objective} more")
for task, days in saved.items():
    if pyo.value(days):
        print(f"  {task}: {pyo.value(days)} less")
