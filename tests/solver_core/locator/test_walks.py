import numpy as np
import pytest

from benchmarks.locator_instances import context_for
from solver_core.kernels import force
from solver_core.locator.congestion_reduction import congestion_reduction_subset
from solver_core.locator.graph import Graph, Terminals
from solver_core.locator.stored_walks import StoredWalks
from solver_core.locator.walk_sampler import WalkSampler
from tests.solver_core.locator import dense

pytestmark = pytest.mark.usefixtures("compiled")


def sample(graph, resistance, terminals, start, count):
    context = context_for(graph)
    index = Terminals(graph.nodes, terminals).index
    return context, WalkSampler(context, resistance).sample(np.full(count, start), index)


@pytest.mark.parametrize("decades", [0, 3, 5])
def test_walks_hit_and_visit_with_the_exact_probabilities_and_mean_length(decades):
    graph, resistance = dense.random_graph(1, 25, 60, decades)
    matrix, terminals, start, count = dense.laplacian(graph, resistance), [0, 3, 20], 11, 10_000
    _, walks = sample(graph, resistance, terminals, start, count)

    hits = np.bincount(walks.last, minlength=graph.nodes)[terminals] / count
    assert hits == pytest.approx(dense.projector(matrix, terminals)[:, start], abs=0.02)
    free = np.setdiff1d(np.arange(graph.nodes), terminals)
    visits = [dense.projector(matrix, [v, *terminals])[0, start] for v in free]
    assert np.bincount(walks.vertex, minlength=graph.nodes)[free] / count == pytest.approx(
        visits, abs=0.02
    )
    # Each arc at u is left from u, on average, G[start, u] / r times.
    green = np.linalg.inv(matrix[np.ix_(free, free)])[list(free).index(start)]
    mean = walks.length[walks.offset[1:] - 1].mean()
    assert mean == pytest.approx(green @ graph.degree[free], rel=0.05)


@pytest.mark.parametrize("heavy", [1e-12, 1e-40])
def test_heavy_arcs_do_not_trap_a_walk(heavy):
    graph = Graph(6, np.arange(5), np.arange(1, 6))
    resistance = np.array([1, heavy, heavy**0.5, heavy, 3])
    context, walks = sample(graph, resistance, [0, 5], 2, 4000)
    assert np.mean(walks.last == 0) == pytest.approx(0.75, abs=0.03)
    assert context.work.walk_steps < 200 * 4000


@pytest.mark.parametrize("bad", [0, np.inf, np.nan])
def test_a_resistance_that_no_walk_could_use_is_refused(bad):
    with pytest.raises(ValueError, match="positive and finite"):
        sample(Graph(3, np.arange(2), np.arange(1, 3)), np.array([1, bad]), [0], 2, 1)


def test_walks_are_the_same_compiled_or_not():
    graph, resistance = dense.random_graph(2, 50, 90, 10)
    _, expected = sample(graph, resistance, [0], 25, 8)
    with force(compiled=False):
        _, walks = sample(graph, resistance, [0], 25, 8)
    assert np.diff(walks.offset).max() > 33  # long enough to outgrow the first workspace
    assert all(map(np.array_equal, walks, expected))


def test_a_shortcut_ends_exactly_the_walks_through_the_vertex_and_can_be_undone():
    graph, resistance = dense.random_graph(3)
    context = context_for(graph)
    walks = StoredWalks(context, WalkSampler(context, resistance), Terminals(graph.nodes, [0, 30]))
    original = walks.end.copy()
    paths = [list(path) for path in np.split(walks.vertex, original[:-1] + 1)]
    shortcuts = []
    for vertex in (12, 14, 45):
        through = [walk for walk, path in enumerate(paths) if vertex in path]
        shortcuts.append(walks.shortcut(vertex))
        paths = [path[: path.index(vertex) + 1] if vertex in path else path for path in paths]
        assert sorted(walks.through(vertex)) == through
        assert list(walks.vertex[walks.end]) == [path[-1] for path in paths]
    for shortcut in reversed(shortcuts):
        walks.restore(shortcut)
    assert np.array_equal(walks.end, original)


@pytest.mark.parametrize("decades", [0, 6])
@pytest.mark.parametrize("seed", range(3))
def test_the_congestion_reduction_subset_has_its_three_properties(seed, decades):
    graph, resistance = dense.random_graph(seed, 300, 700, decades)
    beta = 0.05
    context = context_for(graph, seed, beta=beta)
    terminals = congestion_reduction_subset(context, WalkSampler(context, resistance)).vertices
    assert len(terminals) <= 2 * beta * graph.arcs

    free = np.setdiff1d(np.arange(graph.nodes), terminals)
    green = np.linalg.inv(dense.laplacian(graph, resistance)[np.ix_(free, free)])
    visit = green / np.diag(green)  # the chance that a walk from the row visits the column
    assert visit.sum(axis=1).max() <= 1 / beta
    assert (graph.degree[free] @ visit).max() <= 0.5 / beta**2


def test_every_component_and_every_long_stretch_gets_a_terminal():
    path, pairs = np.arange(999), np.arange(1000, 1100, 2)
    graph = Graph(1101, np.concatenate([path, pairs]), np.concatenate([path, pairs]) + 1)
    context = context_for(graph, beta=0.02)
    sampler = WalkSampler(context, np.ones(graph.arcs))
    terminals = congestion_reduction_subset(context, sampler)
    assert 1100 in terminals
    assert all(u in terminals or u + 1 in terminals for u in pairs)
    assert np.diff([0, *(v for v in terminals.vertices if v < 1000), 999]).max() <= 60
