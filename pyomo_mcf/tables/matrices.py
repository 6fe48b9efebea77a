"""`transport` and `assignment`: a matrix of costs, with an arc for each pair that it allows."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_mcf.plugin.log import warn
from pyomo_mcf.readers.network import ArcNames, NamedNetwork, NodeNames, numbered
from pyomo_mcf.readers.spellings import spelling_warning
from pyomo_mcf.solving.options import Options, relative_tolerance
from pyomo_mcf.tables.columns import (
    Numbers,
    as_list,
    by_label,
    each_once,
    is_column,
    is_pandas,
    is_polars,
    plain,
    read_numbers,
    without_fractions,
)
from pyomo_mcf.tables.proving import Result, UnlabelledResult, prove
from pyomo_mcf.wording import clipped
from solver_core.exact import Array, Rationals, joined, negated, take


@dataclass(frozen=True, eq=False, repr=False)
class TransportResult(Result):
    """A pair's reduced cost is cost - row_potential - column_potential."""

    flow: Any = None
    row_potential: Any = None
    column_potential: Any = None


@dataclass(frozen=True, eq=False, repr=False)
class AssignmentResult(Result):
    """rows[k] is matched with columns[k]. It unpacks as `rows, columns`."""

    rows: Any = None
    columns: Any = None

    def __iter__(self) -> Iterator[Any]:
        if self.status != "optimal":
            raise ValueError(self.message)
        return iter((self.rows, self.columns))

    def __getitem__(self, side: int) -> Any:
        return tuple(self)[side]


def transport(
    cost: Any,
    supply: Any = None,
    demand: Any = None,
    *,
    maximize: bool = False,
    certify: bool = True,
    **options: Any,
) -> TransportResult:
    """The cheapest way to meet each column's demand from the rows' supplies, with a checked proof.

    `cost` is an array, a scipy sparse matrix, a DataFrame, or a dict keyed by (row, column). A pair
    is forbidden if its cost is infinite or is not stored. Amounts in a dict or a Series are matched
    by label, and others by position; without any, each has an equal share of 1. Supply may be left
    over. `flow` has the form of `cost`. The other arguments are those of `solve_network`.
    """
    matrix = _Matrix.of(cost, maximize, supply, demand)
    tolerance = relative_tolerance(options.get("tolerance", Options.tolerance))
    sent = _amounts(supply, matrix.rows, "supply", "row", tolerance)
    taken = _amounts(demand, matrix.columns, "demand", "column", tolerance)
    answer = _solve(matrix, sent, taken, ("flow", "supply", "demand"), False, certify, options)
    if answer.flow is None or answer.dual is None:
        return TransportResult(**answer.summary())
    inexact = sent.floats.any() or taken.floats.any() or _is_unset(supply) or _is_unset(demand)
    dual = plain(answer.dual, matrix.cost.floats.any())
    return TransportResult(
        **answer.summary(),
        flow=_like(cost, matrix, plain(answer.flow, inexact)),
        row_potential=_along(cost, "index", matrix.rows, dual[: len(matrix.rows)]),
        column_potential=_along(cost, "columns", matrix.columns, dual[len(matrix.rows) :]),
    )


def assignment(
    cost: Any, maximize: bool = False, *, certify: bool = True, **options: Any
) -> AssignmentResult:
    """The cheapest matching of every row, or of every column if those are fewer, with a proof.

    `cost` and the other arguments are as for `transport`. `rows` and `columns` hold the matched
    pairs in the order of the rows: as positions, or as labels if `cost` has any.
    """
    matrix = _Matrix.of(cost, maximize)
    ones = [Numbers.constant(len(side), 1) for side in (matrix.rows, matrix.columns)]
    wide = len(matrix.rows) <= len(matrix.columns)
    answer = _solve(matrix, ones[0], ones[1], ("match", "row", "column"), wide, certify, options)
    if answer.flow is None:
        return AssignmentResult(**answer.summary())
    chosen = np.flatnonzero(answer.flow.numerators)
    chosen = chosen[np.argsort(matrix.row[chosen])]
    rows, columns = (
        at if isinstance(labels, range) else [labels[k] for k in at]
        for labels, at in (
            (matrix.rows, matrix.row[chosen]),
            (matrix.columns, matrix.column[chosen]),
        )
    )
    return AssignmentResult(**answer.summary(), rows=rows, columns=columns)


@dataclass(frozen=True, eq=False)
class _Matrix:
    """The allowed pairs. Labels that are a range are positions."""

    rows: Sequence[Hashable]
    columns: Sequence[Hashable]
    row: Array
    column: Array
    cost: Numbers
    maximize: bool

    @classmethod
    def of(cls, cost: Any, maximize: bool, *amounts: Any) -> _Matrix:
        rows, columns, row, column, values = _entries(cost, *amounts)

        def place(k: int) -> str:
            return f"The cost in row {rows[row[k]]!r} and column {columns[column[k]]!r}"

        advice = f"To forbid the pair, write {'-inf' if maximize else 'inf'}."
        exact, floats = read_numbers(values, place, advice, -1 if maximize else 1)
        kept: Any = slice(None) if exact.missing is None else ~exact.missing
        numbers = Numbers(take(exact, kept), floats[kept])
        return cls(rows, columns, row[kept], column[kept], numbers, maximize)


def _entries(cost: Any, *amounts: Any) -> tuple[Any, Any, Array, Array, Any]:
    """The labels of the rows and the columns; and each entry's row, column and value."""
    if _is_dict(cost):
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in cost):
            raise ValueError("A dict of costs must have pairs (row, column) as its keys.")
        # An amount may belong to a row or a column that no pair mentions.
        listed = [list(a.keys()) if hasattr(a, "keys") else [] for a in amounts or (None, None)]
        (rows, (row, _)), (columns, (column, _)) = (
            numbered([pair[side] for pair in cost], listed[side]) for side in (0, 1)
        )
        if alike := spelling_warning(rows) or spelling_warning(columns):
            warn(alike)
        return rows, columns, row, column, list(cost.values())
    if sparse.issparse(cost) and cost.ndim == 2:
        stored = sparse.coo_array(cost, copy=True).tocsr().tocoo()  # Repeated entries add up.
        row, column = stored.row.astype(np.int64), stored.col.astype(np.int64)
        return range(cost.shape[0]), range(cost.shape[1]), row, column, stored.data
    if is_polars(cost):  # It has no index, so a first column of text labels the rows.
        named = cost.width > 0 and not cost.dtypes[0].is_numeric()
        first = each_once(cost.to_series().to_list(), "cost") if named else range(cost.height)
        row, column = np.indices((cost.width - named, cost.height)).reshape(2, -1)[::-1]
        values = [value for each in cost.get_columns()[named:] for value in each.to_list()]
        return first, cost.columns[named:], row, column, values
    dense = _dense(cost)
    if dense.ndim != 2:
        raise ValueError(
            f"cost, which comes first, must be a matrix, but its shape is {dense.shape}. "
            "A Series indexed by pairs can be passed as cost.to_dict()."
        )
    labels: list[Any] = [range(size) for size in dense.shape]
    if is_pandas(cost):
        labels = [each_once(side.to_list(), "cost") for side in cost.axes]
    allowed = ~np.ma.getmaskarray(cost) if np.ma.is_masked(cost) else np.ones(dense.shape, bool)
    row, column = np.nonzero(allowed)
    return labels[0], labels[1], row, column, dense[allowed]


def _dense(cost: Any) -> Array:
    """Columns of several types become objects, since a common type could round their numbers."""
    if hasattr(cost, "num_rows"):  # an Arrow table
        columns = cost.columns
    elif is_pandas(cost) and cost.ndim == 2 and cost.dtypes.nunique() > 1:
        columns = [column for _, column in cost.items()]
    elif isinstance(cost, list | tuple) and all(map(is_column, cost)):
        # Left to itself, numpy would turn an array of times into plain ints.
        return np.asarray([as_list(row, "A row of cost") for row in cost], object)
    else:
        return np.asarray(cost, None if hasattr(cost, "shape") else object)
    dense = np.empty(cost.shape, object)
    for k, column in enumerate(columns):
        dense[:, k] = np.fromiter(as_list(column, "cost"), object, len(dense))
    return dense


def _is_dict(cost: Any) -> bool:
    """One of scipy's sparse formats is a dict too, but its keys are positions."""
    return isinstance(cost, Mapping) and not sparse.issparse(cost)


def _is_unset(amounts: Any) -> bool:
    return amounts is None or (isinstance(amounts, list) and not amounts)


def _amounts(
    given: Any, labels: Sequence[Hashable], what: str, side: str, tolerance: float
) -> Numbers:
    if _is_unset(given):
        shares = Rationals(np.ones(len(labels), np.int64), max(len(labels), 1))
        return Numbers(shares, np.zeros(len(labels), bool))
    names, values = by_label(given, what) or (labels, given)
    if not is_column(values):
        raise ValueError(
            f"{what} must hold an amount for each {side}, in one dimension, but it is "
            f"{clipped(repr(given))}."
        )
    if names is labels and len(values) != len(labels):
        raise ValueError(f"{what} has {len(values)} entries, but cost has {len(labels)} {side}s.")
    position = {name: k for k, name in enumerate(names)}
    for name in position.keys() - set(labels):
        raise ValueError(
            f"{what} has the label {name!r}, but no {side} of cost does. "
            "Give both the same labels, or pass the amounts as a list to match them by position."
        )
    for name in set(labels) - position.keys():
        raise ValueError(f"{what} has no entry for the {side} {name!r}. Write 0 for none.")
    exact, floats = read_numbers(
        values, lambda k: f"The {what} of {names[k]!r}", "Write 0 for none."
    )
    for k in np.flatnonzero(exact.numerators < 0).tolist():
        # A float such as 1 - 0.9 - 0.1 may be a residue, which the search for noise moves to zero.
        if not floats[k] or exact.entry(k) < -tolerance:
            raise ValueError(f"The {what} of {names[k]!r} is negative. Amounts are 0 or more here.")
    order = np.array([position[label] for label in labels], np.int64)
    return Numbers(take(exact, order), floats[order])


def _solve(
    matrix: _Matrix,
    of_rows: Numbers,
    of_columns: Numbers,
    stems: tuple[str, str, str],
    backward: bool,
    certify: bool,
    options: dict[str, Any],
) -> UnlabelledResult:
    """Rows send to columns, or `backward` columns to rows. Those that send may have some left."""
    rows, columns, arcs = len(matrix.rows), len(matrix.columns), len(matrix.row)
    labels, ends = [*matrix.rows, *matrix.columns], (matrix.row, rows + matrix.column)
    supply = joined(of_rows.exact, negated(of_columns.exact))
    lower, capacity = Numbers.constant(arcs, 0), Numbers.constant(arcs, None)
    network = NamedNetwork(
        ends[backward],
        ends[not backward],
        matrix.cost.exact,
        lower.exact,
        capacity.exact,
        negated(supply) if backward else take(supply, slice(None)),
        receives=np.repeat([backward, not backward], [rows, columns]),
        arc_names=ArcNames(*ends, labels, stems[0]),
        node_names=NodeNames([stems[1]] * rows + [stems[2]] * columns, labels),
        spare=True,
        sense="max" if matrix.maximize else "min",
    )
    floats = {"cost": matrix.cost.floats, "lower": lower.floats, "upper": capacity.floats}
    floats["supply"] = np.append(of_rows.floats, of_columns.floats)
    return prove(network, floats, certify, **options)


def _like(cost: Any, matrix: _Matrix, flow: Array) -> Any:
    shape = len(matrix.rows), len(matrix.columns)
    if _is_dict(cost):
        pairs = zip(matrix.row.tolist(), matrix.column.tolist(), flow.tolist(), strict=True)
        return dict.fromkeys(cost, 0) | {
            (matrix.rows[i], matrix.columns[j]): x for i, j, x in pairs
        }
    if sparse.issparse(cost):
        used = flow != 0
        amounts = without_fractions(flow[used])
        return type(cost)(
            sparse.coo_array((amounts, (matrix.row[used], matrix.column[used])), shape)
        )
    dense = np.zeros(shape, flow.dtype)
    dense[matrix.row, matrix.column] = flow
    if is_polars(cost):
        named = zip(matrix.columns, without_fractions(dense).T, strict=True)
        return cost.with_columns(**{str(name): amounts for name, amounts in named})
    return type(cost)(dense, cost.index, cost.columns) if is_pandas(cost) else dense


def _along(cost: Any, axis: str, labels: Sequence[Hashable], values: Array) -> Any:
    if is_pandas(cost):
        return sys.modules["pandas"].Series(values, getattr(cost, axis), name="potential")
    return values if isinstance(labels, range) else dict(zip(labels, values.tolist(), strict=True))
