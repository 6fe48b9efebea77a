"""The shortest paths alone, from points that no rounding would give them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver_core import min_cost_flow
from solver_core.exact.rationals import narrow
from solver_core.graph.network import Infeasible, Network, Optimum
from solver_core.kernels import force
from solver_core.paths import Paths, repair
from solver_core.run import Run


def random_network(rng, size):
    nodes, arcs = 7, 24
    tail = rng.integers(0, nodes, arcs, dtype=np.int32)
    head = (tail + rng.integers(1, nodes, arcs, dtype=np.int32)) % nodes
    supply = rng.integers(-size, size, nodes)
    supply[0] -= supply.sum()
    lower, upper = -rng.integers(0, size // 2, arcs), rng.integers(0, size, arcs)
    return Network(tail, head, rng.integers(-20, 50, arcs), supply, lower, upper)


def by_single_units(network, start, run):
    paths = Paths(network, run)
    paths.begin(start)
    return paths.solve()


@pytest.mark.parametrize("method", [by_single_units, repair])
@given(st.integers(0, 10**6), st.sampled_from([4, 10**12]), st.sampled_from([0, 30, 2**56, 2**70]))
def test_right_from_any_start(method, seed, size, spread):
    rng = np.random.default_rng(seed)
    network = random_network(rng, size)
    flow = rng.integers(network.lower, network.upper + 1)
    potential = narrow(rng.integers(-9, 10, network.nodes).astype(object) * spread)
    try:
        with force(compiled=True):
            flow, potential = method(network, Optimum(flow, potential), Run())
    except Infeasible as proof:
        leaving = proof.inside[network.tail].astype(int) - proof.inside[network.head]
        most = network.upper[leaving > 0].sum() - network.lower[leaving < 0].sum()
        assert network.supply[proof.inside].sum() > most
    else:
        assert not network.excess(flow).any()
        assert ((network.lower <= flow) & (flow <= network.upper)).all()
        assert (network.complementary(flow, network.reduced_costs(potential)) == flow).all()


def test_scaling_needs_paths_in_proportion_to_bits_not_units():
    network, run = random_network(np.random.default_rng(1), 2**38), Run()
    flow, _ = repair(network, Optimum.zero(network), run)
    arrays = network.tail, network.head, network.cost, network.supply, network.upper, network.lower
    assert int(flow @ network.cost) == min_cost_flow(*arrays).objective
    assert 0 < run.stats.repair_steps <= 40 * (network.arcs + network.nodes)
