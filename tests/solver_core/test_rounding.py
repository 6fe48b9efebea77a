import numpy as np

from solver_core.network import Network
from solver_core.problem import Point
from solver_core.rounding.nearest import round_point
from solver_core.run import Deadline


def test_potentials_that_drift_along_a_path_are_levelled():
    arcs = 500
    tail, ones = np.arange(arcs, dtype=np.int32), np.ones(arcs, np.int64)
    supply = np.r_[3, 0 * ones[1:], -3]
    path = Network(tail, tail + 1, 7 * ones, supply, 0 * ones, 10 * ones)
    drifting = Point(3.0 * ones, -7.01 * np.arange(arcs + 1))
    flow, potential = round_point(path, drifting, Deadline())
    assert (flow == 3).all() and not path.reduced_costs(potential).any()
