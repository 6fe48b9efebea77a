import numpy as np
import pytest
from scipy.sparse import csgraph, csr_matrix

from solver_core.graph.thinning import thin
from solver_core.ipm.adaptive_solver import AdaptiveSolver
from solver_core.kernels import force, team
from solver_core.kernels.team import Team
from solver_core.laplacian import LaplacianSolver
from solver_core.laplacian.cholesky import cholesky_factor
from solver_core.laplacian.graph import Arcs, Graph
from solver_core.laplacian.system import System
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
    columns = np.eye(NODES, factor.inverse_pivot.size)
    for column in columns:
        factor.solve(column)
    return columns[:, :NODES]


@pytest.fixture
def tearing(monkeypatch):
    monkeypatch.setattr(team, "_WORTH_A_HANDOVER", 5)


def band(width, hub):
    """Each node is joined to the next few, and perhaps to the last."""
    tail = np.repeat(np.arange(NODES - 1), width + hub)
    head = np.minimum(tail + np.tile([*range(1, width + 1), *[NODES] * hub], NODES - 1), NODES - 1)
    weight = 10 ** np.random.default_rng(0).uniform(-1, 1, tail.size)
    return Arcs(tail.astype(np.uint32), head.astype(np.uint32), weight)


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
    forest = Graph(Arcs(*(part[thin(NODES, *edges, lag=0)] for part in edges)), ground)
    for factor in (tree_factor(forest, Run()), cholesky_factor(forest, 4, Run())):
        assert np.allclose(inverse(factor) @ dense(*forest.arcs, ground), np.eye(NODES))


def test_both_factors_are_exact_on_a_scattered_tree_of_many_blocks():
    rng, nodes = np.random.default_rng(0), 20_000
    name, child = rng.permutation(nodes).astype(np.uint32), np.arange(1, nodes)
    arcs = Arcs(name[child], name[rng.integers(0, child)], rng.uniform(1, 100, child.size))
    tree, potential = Graph(arcs, np.full(nodes, 0.01)), rng.normal(size=nodes)
    flow = arcs.weight * (potential[arcs.tail] - potential[arcs.head])
    demand = np.bincount(arcs.tail, flow, nodes) - np.bincount(arcs.head, flow, nodes)
    with force(compiled=True):
        for factor in (tree_factor(tree, Run()), cholesky_factor(tree, 4, Run())):
            vector = demand + tree.ground * potential
            factor.solve(vector)
            assert np.allclose(vector, potential)


@pytest.mark.parametrize("sifted", [False, True])
def test_a_forest_dealt_to_two_cores_is_heavy_arcs_plus_a_diagonal(sifted, tearing):
    arcs, ground = Arcs(*graph(0, 400, 2)), np.linspace(0.1, 1, NODES)
    factor = tree_factor(Graph(arcs, ground), Run(), sifted)
    first, second = (set(entries.ends.ravel()) for (entries,) in factor.apart)
    assert first and second and not first & second

    matrix = np.linalg.inv(inverse(factor))
    assert np.allclose(matrix.diagonal(), dense(*arcs, ground).diagonal())
    used = np.sort(-matrix[np.triu(matrix < -1e-6, 1)])
    if sifted:
        heaviest = np.sort(arcs.weight)[-NODES * 5 // 4 :]
        assert used.size > NODES / 2 and np.isclose(used[:, None], heaviest).any(axis=1).all()
    else:
        assert np.allclose(used, np.sort(arcs.weight[thin(NODES, *arcs, lag=0)]))


def test_a_sifted_forest_that_misses_light_clusters_gives_way_to_the_whole_one():
    """The heaviest arcs all lie among a few nodes, and the others hang together in long paths."""
    rng, nodes, few = np.random.default_rng(0), 10_000, 100
    path = np.arange(few, nodes - 1)
    ends = [
        rng.integers(0, few, (2, 2 * nodes)),
        [path, path + 1],
        rng.integers(0, nodes, (2, 50_000)),
    ]
    weight = np.repeat([1e3, 1, 1e-9], [len(tail) for tail, _ in ends])
    order = rng.permutation(weight.size)
    tail, head = np.hstack(ends)[:, order].astype(np.uint32)
    solver, residual = AdaptiveSolver(False, System(Run())), rng.normal(size=nodes)
    with force(compiled=True):
        solver.load(Graph(Arcs(tail, head, weight[order]), np.full(nodes, 1e-6)))
        assert solver.system.graph.mixes
        solver.improve(np.zeros(nodes), residual, goal=np.inf, shrink=1e-6)
    assert solver.description.endswith("tree") and abs(residual[few:]).max() < 0.01


def test_both_factors_are_exact_on_a_torn_path(tearing):
    ground = np.linspace(0.1, 1, NODES)
    path = Graph(band(1, hub=False), ground)
    assert path.torn
    for factor in (tree_factor(path, Run()), cholesky_factor(path, 4, Run())):
        assert np.allclose(inverse(factor) @ dense(*path.arcs, ground), np.eye(NODES))


@pytest.mark.parametrize("arcs", [band(3, hub=True), Arcs(*graph(0, 300, 1))], ids=["band", "any"])
def test_halves_give_the_same_bits_on_two_threads_and_compiled(arcs, tearing):
    ground, demand = np.full(NODES, 0.01), np.random.default_rng(1).normal(size=NODES)
    potentials = []
    for threads, compiled in [(1, False), (2, False), (2, True)]:
        run, potential, residual = Run(team=Team(threads)), np.zeros(NODES), demand.copy()
        with force(compiled=compiled):
            halved, system = Graph(arcs, ground), System(run)
            system.load(halved)
            system.improve(cholesky_factor(halved, 4, run), potential, residual, np.inf, 1e-6, 99)
        run.team.close()
        potentials.append(potential.tolist())
    assert halved.torn == (arcs.tail.size != 300) != halved.mixes
    assert potentials[0] == potentials[1] == potentials[2]
    assert np.allclose(dense(*arcs, ground) @ potential + residual, demand)
    assert abs(residual).max() < 0.1


@pytest.mark.parametrize("torn", [False, True])
def test_cholesky_is_right_on_average(torn, request):
    arcs, ground = band(5, hub=True) if torn else Arcs(*graph(0, 400, 0.3)), np.full(NODES, 0.1)
    if torn:
        request.getfixturevalue("tearing")
    with force(compiled=True):
        whole = Graph(arcs, ground)
        factors = [cholesky_factor(whole, 99, Run(seed=7919 * s)) for s in range(200)]
        mean = np.mean([np.linalg.inv(inverse(factor)) for factor in factors], axis=0)
    spectrum = np.linalg.eigvals(np.linalg.solve(dense(*arcs, ground), mean)).real
    assert whole.torn == torn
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
