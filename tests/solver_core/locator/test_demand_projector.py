import numpy as np
import pytest

from benchmarks.locator_instances import context_for
from solver_core.locator.demand_projector import DemandProjector
from solver_core.locator.dynamic_sc import DynamicSC
from solver_core.locator.heavy_hitters import HeavyHitterSketch
from solver_core.locator.projection import Projection
from tests.solver_core.locator import dense

pytestmark = pytest.mark.usefixtures("compiled")


class Case:
    def __init__(self, seed, decades=3, **changes):
        self.graph, resistance = dense.random_graph(seed, decades=decades)
        context = context_for(self.graph, seed, epsilon=1.0, **changes)
        self.schur, sketch = DynamicSC(context, resistance), HeavyHitterSketch(context)
        important = np.arange(self.graph.arcs) % 7 > 0
        projection = Projection(context, resistance, self.schur.terminals)
        self.projector = DemandProjector(context, self.schur, projection, sketch, important)
        self.rows = np.zeros((self.graph.arcs, sketch.rows))
        np.put_along_axis(self.rows, sketch.row, sketch.sign * important[:, None], axis=1)

    def add(self, vertex):
        return self.projector.add_terminal(vertex, self.schur.add_terminal(vertex))

    def laplacian(self):
        return dense.laplacian(self.graph, self.schur.resistance)

    def exact(self):
        demands = dense.incidence(self.graph).T @ (
            self.rows / self.schur.resistance[:, None] ** 0.5
        )
        return dense.projector(self.laplacian(), self.schur.terminals.vertices) @ demands

    def relative_error(self):
        """In energy, over all rows."""
        schur = dense.schur_complement(self.laplacian(), self.schur.terminals.vertices)
        error = dense.energy(schur, self.projector.output() - self.exact())
        return np.sqrt(error.sum() / dense.energy(schur, self.exact()).sum())


@pytest.mark.parametrize("decades", [0, 3, 8])
def test_initialize_projects_every_row(decades):
    assert Case(0, decades).relative_error() < 0.05


def test_add_terminal_grows_more_accurate_with_more_walks():
    errors = []
    for walks in (16, 1024):
        case = Case(1, walks=walks, fresh_walks=4 * walks)
        for vertex in range(0, 60, 2):  # enough to outgrow the array
            case.add(vertex)
        assert case.projector.output().sum(axis=0) == pytest.approx(0, abs=1e-9)
        errors.append(case.relative_error())
    assert errors[0] < 0.6
    assert errors[1] < errors[0] / 2


def test_add_terminal_returns_the_captured_demand_to_within_the_papers_bound():
    case = Case(2, walks=1024)
    for vertex in np.flatnonzero(case.schur.terminals.index < 0)[::6].tolist():
        distance = dense.resistance_to(case.laplacian(), case.schur.terminals.vertices)[vertex]
        error = case.add(vertex) - case.exact()[-1]
        assert np.abs(error).max() <= 0.5 / np.sqrt(distance)


def test_update_adds_no_error():
    case = Case(3)
    for arc in (6, 7, 8):  # the middle one is not important
        for vertex in case.graph.ends(arc):
            case.add(vertex)
        error = case.projector.output() - case.exact()
        case.schur.update(arc, 0.003)
        case.projector.update(arc, 0.003)
        assert case.projector.output() - case.exact() == pytest.approx(error, abs=1e-8)
