import numpy as np
import pytest

from benchmarks.locator_instances import context_for
from solver_core.locator.graph import Graph
from solver_core.locator.heavy_hitters import HeavyHitterSketch


def make(arcs, seed=0, **changes):
    context = context_for(Graph(2, np.zeros(arcs), np.ones(arcs)), seed, **changes)
    return context, HeavyHitterSketch(context)


def apply(sketch, vector):
    return np.array([signs @ vector[e] for e, signs in sketch.each_row(np.ones(len(vector), bool))])


def test_heavy_entries_of_a_unit_vector_are_recovered_among_few_others():
    found = returned = 0
    for seed in range(30):
        context, sketch = make(5000, seed, epsilon=0.2)
        vector = context.random.normal(0, (0.6 / 5000) ** 0.5, 5000)
        heavy = context.random.choice(5000, 10, replace=False)
        vector[heavy] = context.random.choice([-0.2, 0.2], 10)
        entries = sketch.recover(apply(sketch, vector), 0.1, most=100)
        found += np.isin(heavy, entries).sum()
        returned += len(entries)
    assert found >= 0.95 * 300
    assert returned <= 30 * 100


@pytest.mark.parametrize("repetitions", [3, 5, 7])
@pytest.mark.parametrize("arcs", [1, 7, 3000])
def test_recovery_agrees_with_a_scan_of_every_entry(arcs, repetitions):
    context, sketch = make(arcs, repetitions=repetitions)
    values = context.random.normal(size=sketch.rows)
    size = np.abs(np.median(values[sketch.row] * sketch.sign, axis=1))
    assert list(sketch.recover(values, 0.7, most=arcs)) == list(np.flatnonzero(size >= 0.7))
    largest = np.sort(size[size >= 0.7])[-5:]
    assert sorted(size[sketch.recover(values, 0.7, most=5)]) == list(largest)


def test_recovery_does_not_scan_the_entries():
    context, sketch = make(200_000)
    vector = np.zeros(200_000)
    vector[[5, 77_777, 199_999]] = 0.5
    entries = sketch.recover(apply(sketch, vector), 0.1, most=100)
    assert {5, 77_777, 199_999} <= set(entries) and len(entries) < 10
    assert context.work.sketch_entries < 200_000 / 10
