import numpy as np
import pytest

from benchmarks.locator_instances import context_for
from solver_core.locator.dynamic_sc import DynamicSC
from solver_core.locator.graph import Graph
from tests.solver_core.locator import dense

pytestmark = pytest.mark.usefixtures("compiled")


def spectral_error(graph, schur):
    tail, head, conductance = schur.schur_complement()
    estimate = dense.laplacian(Graph(len(schur.terminals), tail, head), 1 / conductance)
    exact = dense.laplacian(graph, schur.resistance)
    low, high = dense.spectral_range(
        estimate, dense.schur_complement(exact, schur.terminals.vertices)
    )
    return max(high, 1 / low) - 1


def update(graph, schur, arc, factor):
    for vertex in graph.ends(arc):
        schur.add_terminal(vertex)
    schur.update(arc, schur.resistance[arc] * factor)


def state(schur):
    terminals, walks = schur.terminals, schur.walks
    arrays = (terminals.vertices, terminals.index, schur.resistance, walks.end)
    return [np.array(a).tobytes() for a in (*arrays, *schur.schur_complement())]


@pytest.mark.parametrize("decades", [0, 3, 6])
@pytest.mark.parametrize(
    ("changes", "bound"),
    [({"walks": 16}, 1.0), ({"walks": 512, "oversampling": 2000}, 0.12)],
    ids=["default", "many samples"],
)
def test_the_spectral_error_is_small_before_and_after_updates(decades, changes, bound):
    graph, resistance = dense.random_graph(decades, 80, 300, decades)
    schur = DynamicSC(context_for(graph, **changes), resistance)
    assert spectral_error(graph, schur) < bound
    for arc in range(0, 300, 30):
        update(graph, schur, arc, 100.0 if arc % 60 else 0.01)
    assert spectral_error(graph, schur) < bound


def test_a_dense_schur_complement_is_sparsified():
    graph = Graph(200, *np.triu_indices(200, 1))
    schur = DynamicSC(context_for(graph, beta=0.03, oversampling=16), np.ones(graph.arcs))
    assert len(schur.terminals) == 200
    assert len(schur.schur_complement().tail) < 20 * 200 < graph.arcs / 4
    assert spectral_error(graph, schur) < 1.5


@pytest.mark.parametrize("decades", [0, 6])
def test_add_terminal_estimates_the_resistance_to_the_terminals_within_two(decades):
    graph, resistance = dense.random_graph(5, 150, 500, decades)
    schur = DynamicSC(context_for(graph, walks=16), resistance)
    matrix = dense.laplacian(graph, resistance)
    for vertex in range(0, 150, 5):
        exact = dense.resistance_to(matrix, schur.terminals.vertices)[vertex]
        assert exact / 2 <= schur.add_terminal(vertex) <= exact * 2


@pytest.mark.parametrize("seed", range(4))
def test_rollback_restores_every_earlier_state_exactly(seed):
    graph, resistance = dense.random_graph(seed, 100, 300, 6)
    schur, random = DynamicSC(context_for(graph, seed), resistance), np.random.default_rng(seed)
    states = []
    for turn, arc in enumerate(random.integers(graph.arcs, size=16).tolist()):
        if turn < 8:
            for vertex in graph.ends(arc):
                states.append(state(schur))
                schur.add_terminal(vertex)
        else:
            states.append(state(schur))
            schur.temporary_add_terminals(graph.ends(arc))
        states.append(state(schur))
        schur.update(arc, random.uniform(0.1, 10))
        assert state(schur) != states[-1]
    for expected in [*reversed(states), states[0]]:  # the last has nothing left to undo
        schur.rollback()
        assert state(schur) == expected


def test_operations_out_of_order_are_refused():
    graph, resistance = dense.random_graph(0)
    schur = DynamicSC(context_for(graph), resistance)
    arc = int(np.argmin(schur.terminals.index[graph.tail]))
    with pytest.raises(ValueError, match=f"both ends of arc {arc}"):
        schur.update(arc, 1.0)
    schur.temporary_add_terminals([1])
    with pytest.raises(RuntimeError, match="roll back"):
        schur.add_terminal(2)
