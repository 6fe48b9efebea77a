import math
from fractions import Fraction

import numpy as np
import ot
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from pyomo_mcf import assignment, transport
from verification import check

COST = pd.DataFrame([[1, 7], [4, 2]], index=["A", "B"], columns=["x", "y"])


@pytest.mark.filterwarnings("ignore:fastmcf moved")
@pytest.mark.parametrize("seed", range(20))
def test_float_masses_agree_with_pot(seed):
    rng = np.random.default_rng(seed)
    cost = rng.random(rng.integers(1, 9, 2))
    a, b = (masses / masses.sum() for masses in map(rng.random, cost.shape))
    result = transport(cost, a, b)
    assert result.flow == pytest.approx(ot.emd(a, b, cost), abs=1e-12)
    assert float(result.objective) == pytest.approx(ot.emd2(a, b, cost))
    assert check(result.certificate).objective == result.objective
    reduced = cost - result.row_potential[:, None] - result.column_potential
    assert reduced.min() > -1e-12 and abs(reduced * result.flow).max() < 1e-12
    assert transport(cost, [], []).flow == pytest.approx(ot.emd([], [], cost))


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_assignments_agree_with_scipy(seed, maximize):
    rng = np.random.default_rng(seed)
    cost = rng.integers(-5, 6, rng.integers(0, 6, 2)).astype(float)
    cost[rng.random(cost.shape) < 0.4] = -math.inf if maximize else math.inf
    result = assignment(cost, maximize)
    assert check(result.certificate).status == result.status
    try:
        theirs = linear_sum_assignment(cost, maximize)
    except ValueError:
        with pytest.raises(ValueError, match="Infeasible"):
            rows, columns = result
        return
    rows, columns = result
    assert result.objective == cost[rows, columns].sum() == cost[theirs].sum()
    assert list(rows) == sorted(set(rows)) and len(set(columns)) == min(cost.shape)


@pytest.mark.parametrize(
    ("maximize", "flow"), [(False, [[20, 5], [0, 25]]), (True, [[0, 30], [20, 0]])]
)
def test_labels_are_matched_and_supply_may_be_left_over(maximize, flow):
    result = transport(COST, {"B": 25, "A": 30}, pd.Series({"y": 30, "x": 20}), maximize=maximize)
    assert result.flow.equals(pd.DataFrame(flow, COST.index, COST.columns))
    assert result.objective == (COST * result.flow).sum().sum()
    assert result.row_potential["B" if maximize else "A"] == 0


def test_a_polars_matrix_is_labelled_by_its_first_column():
    cost = pl.DataFrame({"plant": ["A", "B"], "x": [1, 4], "y": [7.0, 2.5], "z": [9, 9]})
    flow = transport(cost, {"B": 25, "A": 30}, {"y": 30, "x": 20, "z": 0}).flow
    assert flow.rows() == [("A", 20, 5, 0), ("B", 0, 25, 0)]
    assert assignment(cost.drop("plant"))[1] == ["x", "y"]


def test_a_dict_of_pairs_gives_a_dict_and_labels():
    cost = {("ann", "mop"): 2, ("bob", "mop"): 1, ("bob", "dust"): 5, ("ann", "dust"): math.inf}
    assert dict(zip(*assignment(cost), strict=True)) == {"ann": "mop", "bob": "dust"}
    result = transport(cost, {"ann": 3, "bob": 1, "cy": 9}, {"mop": Fraction(1, 3), "dust": 1})
    assert result.flow == dict(zip(cost, [Fraction(1, 3), 0, 1, 0], strict=True))


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
def test_a_sparse_matrix_allows_the_pairs_that_it_stores(kind):
    cost = kind(([0, 5, 3], ([0, 0, 1], [0, 1, 0])), shape=(2, 2))
    assert assignment(cost).objective == 8
    result = transport(cost, [3, 3], [2, 1])
    assert type(result.flow) is kind and result.flow.toarray().tolist() == [[2, 1], [0, 0]]


def test_masked_pairs_are_forbidden_and_long_numbers_stay_exact():
    assert assignment(np.ma.masked_equal([[0, 5], [3, 0]], 0)).objective == 8
    assert assignment([[2**60 + 1, math.inf], [0.5, 1]]).objective == 2**60 + 2
    assert assignment(pd.DataFrame({"a": [2**60 + 1, 2**61], "b": [0.5, 1]})).objective == 2**60 + 2


def test_a_shortage_is_explained_and_a_narrow_one_names_a_tolerance():
    result = transport(COST, [10, 10], [20, 5])
    assert (result.status, result.flow) == ("infeasible", None)
    assert "demand[x] == 20" in result.message and "supply[A] <= 10" in result.message
    masses = np.full(3, 1 / 3, np.float32)
    assert "would admit it" in transport(np.ones((1, 3)), [1], masses).message


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cost": COST.where(COST < 7)}, "row 'A' and column 'y' is empty. To forbid"),
        ({"cost": [[1, -math.inf], [1, 1]]}, "row 0 and column 1 is -inf"),
        ({"cost": [[1, 2], [3]]}, "must be a matrix"),
        ({"supply": [1, 2, 3]}, "3 entries, but cost has 2 rows"),
        ({"supply": {"A": 1}}, "no entry for the row 'B'"),
        ({"supply": pd.Series([1, 2])}, "has the label [01], but no row"),
        ({"demand": [1, -1]}, "demand of 'y' is negative"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(ValueError, match=words):
        transport(**{"cost": COST, "supply": [1, 1], "demand": [1, 1], **change})


@pytest.mark.parametrize("certify", [True, False])
@pytest.mark.parametrize(
    ("supply", "demand", "objective"),
    [
        ([0.9, 0.1, 1 - 0.9 - 0.1], [0.5, 0.5], Fraction(11, 10)),
        ([0.9, 0.35, 1 - 0.9 - 0.1], [0.5, 0.5], Fraction(11, 10)),
        ([1, 1, 1], [1, 1 - 0.9 - 0.1], 1),
    ],
)
def test_a_residue_below_zero_is_moved_to_zero(supply, demand, objective, certify):
    cost = [[1, 1], [2, 2], [3, 3]]
    with pytest.warns(UserWarning, match="moved 1 float value.* from -2.7.*e-17 to 0") as caught:
        assert transport(cost, supply, demand, certify=certify).objective == objective
    assert len(caught) == 1
    with pytest.raises(ValueError, match="is negative"):
        transport(cost, supply, demand, tolerance=0)


@pytest.mark.parametrize("amount", [-1e-3, Fraction(-1, 10**20)])
def test_other_negative_amounts_are_refused(amount):
    with pytest.raises(ValueError, match="supply of 1 is negative"):
        transport([[1], [1]], [2, amount], [1])


def test_a_sparse_matrix_that_is_a_dict_is_matched_by_position():
    cost = sparse.dok_array((2, 2), dtype=int)
    cost[1, 1], cost[0, 0] = 10, 1
    assert transport(cost, [3, 1], [3, 1]).flow.toarray().tolist() == [[3, 0], [0, 1]]


def test_a_row_in_two_spellings_is_pointed_out():
    with pytest.warns(UserWarning, match="'Ann' and 'ann '"):
        assignment({("Ann", "mop"): 1, ("ann ", "dust"): 2})


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="'maximise' is not an option"):
        assignment(COST, maximise=True)
