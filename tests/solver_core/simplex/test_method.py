"""The simplex alone, from starts that no rounding would give it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.families import make
from solver_core import min_cost_flow
from solver_core.graph.forest import Forest
from solver_core.graph.network import Infeasible, Network
from solver_core.handover import schedule
from solver_core.kernels import force
from solver_core.run import Run
from solver_core.simplex import Simplex, Start, tree


def random_start(seed, nodes, arcs, size):
    rng = np.random.default_rng(seed)
    tail = rng.integers(0, nodes, arcs, dtype=np.int32)
    head = (tail + rng.integers(1, nodes, arcs, dtype=np.int32)) % nodes
    supply = rng.integers(-size, size, nodes)
    supply[0] -= supply.sum()
    lower, upper = -rng.integers(0, size // 2, arcs), rng.integers(1, size, arcs)
    network = Network(tail, head, rng.integers(-3, 6, arcs), supply, lower, upper)
    some = np.flatnonzero(rng.random(arcs) < 0.4)
    forest = Forest.among(network, some, rng.random(some.size)) if seed % 3 else None
    potential = rng.integers(-9, 10, nodes) << rng.choice([0, 30, 54, 58])
    return network, Start(rng.integers(lower, upper + 1), potential, forest)


def assert_strongly_feasible_tree(simplex):
    links, root = simplex._tree.astype(np.int64), simplex.network.nodes
    ring = [root]
    for _ in range(root):
        ring.append(links[tree.NEXT, ring[-1]])
    assert [links[tree.PREVIOUS, node] for node in ring] == [ring[-1], *ring[:-1]]
    below = {node: {node} for node in ring}
    for node in ring[:0:-1]:
        below[links[tree.PARENT, node]] |= below[node]
    for place, node in enumerate(ring):
        stretch = ring[place : place + links[tree.SIZE, node]]
        assert set(stretch) == below[node] and stretch[-1] == links[tree.LAST, node]
    assert (simplex._values[tree.UP, :root] > 0).all()


@pytest.mark.parametrize(("nodes", "arcs"), [(12, 40), (4, 80)], ids=["sparse", "dense"])
@given(st.integers(0, 10**6), st.sampled_from([4, 10**12]), st.booleans())
def test_right_from_any_start_and_a_tree_after_every_pivot(nodes, arcs, seed, size, compiled):
    network, start = random_start(seed, nodes, arcs, size)
    try:
        with force(compiled=compiled):
            simplex = Simplex(network, start, Run())
            while not (optimum := simplex.solve(simplex.work + 1)):
                assert_strongly_feasible_tree(simplex)
                simplex.renumber()
                if optimum := simplex.solve(simplex.work + 3 * arcs):
                    break
    except Infeasible as proof:
        leaving = proof.inside[network.tail].astype(int) - proof.inside[network.head]
        most = network.upper[leaving > 0].sum() - network.lower[leaving < 0].sum()
        assert network.supply[proof.inside].sum() > most
    else:
        flow, potential = optimum
        assert not network.excess(flow).any()
        assert ((network.lower <= flow) & (flow <= network.upper)).all()
        assert (network.complementary(flow, network.reduced_costs(potential)) == flow).all()


@pytest.mark.parametrize("family", ["sparse", "torus", "transport", "assignment"])
def test_alone_it_needs_no_search(family):
    given = make(family, 30_000)._asdict()
    solution = min_cost_flow(**given, method="simplex")
    assert solution.objective == min_cost_flow(**given).objective
    stats = solution.stats
    assert stats.ipm_iterations == stats.repair_steps == 0 < stats.simplex_pivots


def test_the_repair_takes_over_when_patience_runs_out(monkeypatch):
    given = make("grid", 5000)._asdict()
    expected = min_cost_flow(**given).objective
    monkeypatch.setattr(schedule, "_patience", lambda _: 100_000)
    solution = min_cost_flow(**given, method="simplex")
    assert solution.objective == expected
    assert solution.stats.simplex_pivots and solution.stats.repair_steps
