"""Every type of array is read exactly, or is refused with a ValueError."""

from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from pyomo_mcf import assignment, solve_network, transport

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:In arcs", "ignore::PendingDeprecationWarning"
)

ARCS = {"tail": [0, 0], "head": [1, 1], "cost": [1, 3]}


def numpy_kinds(codes):
    forms = {"array": np.asarray, "list": list, "masked": np.ma.array, "Series": pd.Series}
    return {
        f"{form} {code}": lambda v, code=code, make=make: make(np.array(v).astype(code))
        for code in codes
        for form, make in forms.items()
    }


def pandas_kinds(names):
    def make(values, name):
        if "pyarrow" in name:
            pytest.importorskip("pyarrow")
        return pd.Series(values).astype(name)

    return {name: lambda values, name=name: make(values, name) for name in names}


def polars_kinds(types):
    return {f"polars {each}": lambda v, each=each: pl.Series(v).cast(each) for each in types}


READ = {
    **numpy_kinds([*"?bBhiQefdg", "O"]),
    **pandas_kinds(["Int8", "UInt64", "Float32", "boolean", "category", "Sparse[int]"]),
    **pandas_kinds(["Sparse[float]", "int64[pyarrow]", "double[pyarrow]", "bool[pyarrow]"]),
    **polars_kinds([pl.UInt8, pl.Int128, pl.Float32, pl.Decimal(10, 2), pl.Boolean]),
}
REFUSED = {
    **numpy_kinds(["D", "U", "S", "M8[ns]", "M8[D]", "m8[ns]", "m8[s]"]),
    **pandas_kinds(["string", "datetime64[ns, UTC]", "duration[ns][pyarrow]"]),
    **polars_kinds([pl.String, pl.Date, pl.Duration("ns")]),
    "matrix": np.matrix,
    "column": lambda values: np.array(values)[:, None],
    "no dimension": lambda values: np.array(values[0]),
    "sparse": lambda values: sparse.coo_array(np.array(values)),
    "records": lambda values: np.array([(x,) for x in values], [("a", int)]),
}
# Each takes a pair of ones in one place, and has this optimum.
CALLS = [
    (lambda ones: solve_network(ARCS | {"cost": ones}, [2, -2]), 2),
    (lambda ones: solve_network(ARCS | {"capacity": ones}, [2, -2]), 4),
    (lambda ones: solve_network(ARCS | {"lower": ones}, [2, -2]), 4),
    (lambda ones: solve_network(ARCS, {"node": [0, 1], "supply": [2, 0], "demand": ones}), 1),
    (lambda ones: transport([[1, 2], [4, 3]], ones, ones), 4),
    (lambda ones: assignment([ones, ones]), 2),
]


@pytest.mark.parametrize("kind", READ)
def test_numbers_are_read(kind):
    assert [call(READ[kind]([1, 1])).objective for call, _ in CALLS] == [x for _, x in CALLS]


@pytest.mark.parametrize("kind", REFUSED)
def test_other_things_are_refused_as_numbers_but_do_no_harm_unused(kind):
    ones = REFUSED[kind]([1, 1])
    for call, _ in CALLS[:-1] if kind == "sparse" else CALLS:
        with pytest.raises(ValueError, match=r"not a number|dimension|must be a matrix"):
            call(ones)
    assert solve_network(ARCS | {"other": ones}, [2, -2]).objective == 2


@pytest.mark.parametrize("kind", [name for name in READ if "polars" not in name])
def test_a_frame_of_costs_is_read(kind):
    cost = pd.DataFrame({"x": READ[kind]([1, 1]), "y": READ[kind]([1, 0])})
    assert assignment(cost).objective == 1


@pytest.mark.parametrize("code", ["m8[ns]", "M8[ns]", "D"])
def test_a_matrix_of_other_things_is_refused(code):
    for form in (np.asarray, pd.DataFrame):
        with pytest.raises(ValueError, match=r"row 0 and column 0 is .* not a number"):
            assignment(form(np.ones((2, 2), int).astype(code)))


@pytest.mark.parametrize("form", [np.matrix, sparse.lil_array, sparse.dok_matrix, sparse.dia_array])
def test_other_forms_of_matrix_are_read(form):
    assert transport(form(np.array([[1, 7], [4, 2]])), [30, 25], [20, 30]).objective == 105


@pytest.mark.parametrize("name", ["category", "Int64", "int64[pyarrow]"])
def test_long_whole_numbers_beside_a_gap_stay_exact(name):
    wide = 2**60 + 1
    capacity = pandas_kinds([name])[name](pd.array([wide, None], "Int64"))
    if name == "category":
        capacity = pd.Series(pd.Categorical.from_codes([0, -1], [wide]))
    result = solve_network(ARCS | {"cost": [0, 1], "capacity": capacity}, [wide + 2, -wide - 2])
    assert result.objective == 2


def test_a_frame_of_nullable_columns_is_not_rounded():
    wide = pd.array([2**60 + 1, 2**61], "Int64")
    cost = pd.DataFrame({"x": wide, "y": pd.array([None, 1], "Int64")})
    with pytest.raises(ValueError, match="row 0 and column 'y' is empty"):
        assignment(cost)
    assert assignment(cost.fillna(5)).objective == 2**60 + 2


@pytest.mark.skipif(np.finfo(np.longdouble).nmant <= 52, reason="long doubles are doubles here")
def test_a_long_double_keeps_its_digits():
    amount = np.longdouble("1.000000000000000001")
    result = solve_network(ARCS, np.array([amount, -amount]))
    assert result.objective == Fraction("1.000000000000000001")


def test_a_missing_time_is_no_label():
    days = np.array(["2026-01-05", "NaT"], "M8[D]")
    with pytest.raises(ValueError, match="position 1 has an empty label"):
        solve_network(ARCS | {"tail": days}, {})


def test_arrow_tables_are_read_and_answered():
    arrow = pytest.importorskip("pyarrow")
    result = solve_network(arrow.table(ARCS), arrow.table({"node": [0, 1], "supply": [2, -2]}))
    assert result.flow == [2, 0] and result.potential.column_names == ["node", "potential"]
    wide = arrow.table({"x": [2**60 + 1, 2**61], "y": [0.5, 1]})
    assert assignment(wide).objective == 2**60 + 2
