import numpy as np
import pytest
from scipy.sparse import csgraph, csr_matrix

from solver_core.kernels import force
from solver_core.laplacian import LaplacianSolver
from solver_core.laplacian.cholesky import cholesky_factor
from solver_core.laplacian.thinning import components, thin
from solver_core.laplacian.tree import tree_factor
from solver_core.run import Run

NODES = 60


def graph(seed, arcs, spread):
    rng = np.random.default_rng(seed)
    tail = rng.integers(0, NODES, arcs)
    head = (tail + rng.integers(1, NODES, arcs)) % NODES
    return tail.astype(np.uint32), head.astype(np.uint32), 10 ** rng.uniform(-spread, spread, arcs)


def dense(tail, head, weight, ground):
    incidence = np.eye(NODES)[tail] - np.eye(NODES)[head]
    return incidence.T @ (weight[:, None] * incidence) + np.diag(ground)


def inverse(factor):
    columns = np.eye(NODES)
    for column in columns:
        factor.solve(column)
    return columns


@pytest.mark.parametrize("arcs", [30, 90, 900])
@pytest.mark.parametrize("spread", [0, 4])
def test_solves_as_dense_algebra_does(arcs, spread):
    edges = graph(arcs, arcs, spread)
    matrix = dense(*edges, np.zeros(NODES))
    demand = matrix @ np.random.default_rng(1).normal(size=NODES)
    potential = LaplacianSolver(NODES, *edges).solve(demand, 1e-9)
    assert np.linalg.norm(matrix @ potential - demand) < 1e-6 * np.linalg.norm(demand)


def test_both_factors_are_exact_on_a_forest():
    edges, ground = graph(0, 70, 2), np.linspace(0.1, 1, NODES)
    forest = [part[thin(NODES, *edges, lag=0)] for part in edges]
    for factor in (tree_factor(*forest, ground), cholesky_factor(*forest, ground, 4, Run())):
        assert np.allclose(inverse(factor) @ dense(*forest, ground), np.eye(NODES))


def test_cholesky_is_right_on_average():
    edges, ground = graph(0, 400, 0.3), np.full(NODES, 0.1)
    with force(compiled=True):
        factors = [cholesky_factor(*edges, ground, 99, Run(seed=7919 * s)) for s in range(200)]
        mean = np.mean([np.linalg.inv(inverse(factor)) for factor in factors], axis=0)
    spectrum = np.linalg.eigvals(np.linalg.solve(dense(*edges, ground), mean)).real
    assert 0.9 < spectrum.min() <= spectrum.max() < 1.1


@pytest.mark.parametrize("lag", [1, 3])
def test_thinning_drops_exactly_the_arcs_that_heavier_ones_bypass(lag):
    tail, head, weight = graph(2, 300, 2)
    bucket, kept = np.frexp(weight)[1], thin(NODES, tail, head, weight, lag)
    for arc in range(tail.size):
        heavier = bucket >= bucket[arc] + lag
        links = csr_matrix((weight[heavier], (tail[heavier], head[heavier])), (NODES, NODES))
        _, piece = csgraph.connected_components(links, directed=False)
        assert kept[arc] == (piece[tail[arc]] != piece[head[arc]])


def test_components_are_labelled_by_their_lowest_node():
    tail, head = np.array([[4, 3, 5], [3, 1, 2]], np.int32)
    assert components(6, tail, head).tolist() == [0, 1, 2, 1, 1, 2]
