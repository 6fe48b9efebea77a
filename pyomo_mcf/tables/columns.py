"""Columns of numbers and labels, from pandas, polars, numpy or plain Python, and back.

No table library is imported. Each is known by its methods, and builds its own kind of answer.
"""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from fractions import Fraction
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from pyomo_mcf.readers.network import numbered
from pyomo_mcf.readers.omissions import shows_a_number
from solver_core.exact import Array, BadNumber, Rationals, subtract

_WHOLE_FLOATS = 2**53  # Floats hold every whole number below this.


class Numbers(NamedTuple):
    exact: Rationals
    floats: Array  # a mask of the entries that were given as floats

    @classmethod
    def constant(cls, size: int, value: int | None) -> Numbers:
        missing = np.ones(size, bool) if value is None else None
        return cls(Rationals(np.full(size, value or 0, np.int64), 1, missing), np.zeros(size, bool))


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc")


def is_polars(table: Any) -> bool:
    return hasattr(table, "get_column")


def as_list(column: Any, what: str) -> list[Any]:
    if type(column) is list:
        return column
    if isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "mM":
        return list(column)  # `tolist` would turn some units of time into plain ints.
    for method in ("to_list", "to_pylist", "tolist"):
        if hasattr(column, method) and getattr(column, "ndim", 1) == 1:
            return getattr(column, method)()
    is_flat = isinstance(column, Iterable) and getattr(column, "ndim", 1) == 1
    if not is_flat or isinstance(column, str | bytes | Set):
        raise ValueError(
            f"{what} must be a sequence or a column of one dimension, not {type(column).__name__}"
        )
    return list(column)


def is_blank(value: Any) -> bool:
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def is_column(values: Any) -> bool:
    is_flat = hasattr(values, "__len__") and getattr(values, "ndim", 1) == 1
    return is_flat and not (isinstance(values, str | bytes | Mapping | Set) or issparse(values))


def holds_numbers(column: Any) -> bool:
    """Whether any entry is a number, or text that shows one. Truth values and times are not."""
    dtype = getattr(column, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "iuf":
        return not is_column(column) or bool((column == column).any())
    if isinstance(column, Mapping):
        column = list(column.values())
    values = as_list(column, "A column") if is_column(column) else [column]
    types = set(map(type, values))
    numeric = {each for each in types if issubclass(each, numbers.Number)} - {bool, np.timedelta64}
    if numeric and any(type(value) in numeric and not is_blank(value) for value in values):
        return True
    return shows_a_number(values if types == {str} else (v for v in values if isinstance(v, str)))


def read_numbers(
    column: Any, place: Callable[[int], str], blank: float | str, infinity: int = 0
) -> Numbers:
    """An empty entry stands for `blank`; but if that is text, it is an error with that advice.

    Entries equal to `infinity` times inf are missing. `place` describes an entry for messages.
    """
    # numpy has no type for polars' widest integers.
    plain = hasattr(column, "dtype") and "Int128" not in str(column.dtype)
    plain = plain and not np.ma.is_masked(column)
    values: Any = np.asarray(column) if plain else np.zeros(0, object)
    if values.ndim == 1 and values.dtype.kind in "iub":
        floats = empty = np.zeros(len(values), bool)
    # A library turns whole numbers with gaps into floats, which is exact only for short ones.
    elif values.ndim == 1 and values.dtype.kind == "f" and not _may_be_rounded(column, values):
        empty, floats = np.isnan(values), np.isfinite(values)
    else:
        values = listed = as_list(column, "each set of numbers")
        types = set(map(type, listed))
        floats = empty = np.zeros(len(values), bool)
        if (
            np.timedelta64 in types
        ):  # It passes for an integer, of whatever unit it happens to have.
            k = list(map(type, listed)).index(np.timedelta64)
            raise ValueError(f"{place(k)} is {listed[k]!r}, which is not a number")
        if types != {int}:
            values = np.fromiter(listed, object, len(listed))
            floats = np.fromiter(map(isinstance, listed, repeat((float, np.floating))), bool)
            usual = types <= {int, float, type(None)}  # For these, whole arrays can be compared.
            empty = (
                (values != values) | np.equal(values, np.array(None))
                if usual
                else np.fromiter(map(is_blank, listed), bool)
            )
            floats &= ~empty
    if empty.any():
        if isinstance(blank, str):
            raise ValueError(f"{place(int(empty.argmax()))} is empty. {blank}")
        values = np.where(empty, blank, values)
    try:
        exact = Rationals.of(values, infinity=infinity)
    except BadNumber as error:
        raise ValueError(f"{place(error.index)} {error.reason}") from None
    return Numbers(exact, floats & ~exact.absent)


def _may_be_rounded(column: Any, values: Array) -> bool:
    sizes = np.abs(values[np.isfinite(values)])
    return "float" not in str(column.dtype).lower() and float(sizes.max(initial=0)) >= _WHOLE_FLOATS


def by_label(amounts: Any, what: str) -> tuple[list[Hashable], Any] | None:
    """The labels and the values of a dict or a pandas Series. Anything else has no labels."""
    if is_pandas(amounts) and amounts.ndim == 1:
        return each_once(amounts.index.to_list(), what), amounts
    if hasattr(amounts, "keys") and not hasattr(amounts, "columns"):
        return list(amounts.keys()), list(amounts.values())
    return None


def each_once(labels: list[Hashable], what: str) -> list[Hashable]:
    with _hashable_labels():
        if len(set(labels)) < len(labels):
            twice = Counter(labels).most_common(1)[0][0]
            raise ValueError(f"{what} lists {twice!r} more than once. Give each label one entry.")
    return labels


def numbered_ends(
    nodes: list[Hashable], tails: list[Hashable], heads: list[Hashable]
) -> tuple[list[Hashable], Array, Array]:
    """All the labels, which begin with `nodes`, and the positions of the ends among them."""
    with _hashable_labels():
        labels, (_, tail, head) = numbered(nodes, tails, heads)
    return labels, tail, head


@contextmanager
def _hashable_labels() -> Iterator[None]:
    try:
        yield
    except TypeError as error:
        raise ValueError(f"A node's label must be hashable, like a tuple ({error}).") from None


def plain(values: Rationals, floats: Any) -> Array:
    """Ints if all are whole. Otherwise the nearest floats, or with `floats` off, Fractions."""
    numerators, unit = values.numerators, values.denominator
    if not floats or unit == 1:
        return numerators if unit == 1 else values.exact()
    result, used = np.zeros(len(values)), np.flatnonzero(numerators)
    result[used] = [numerator / unit for numerator in numerators[used].tolist()]
    return result


def without_fractions(values: Array) -> Array:
    """For polars and scipy, which have no type for them."""
    return values.astype(float) if values.dtype == object else values


def as_given(given: Numbers) -> Any:
    """Floats where floats were given, which are the only entries that the engine may move."""
    exact, unit = given.exact, given.exact.denominator
    if unit == 1 or not given.floats.any():
        return exact
    pairs = zip(exact.tolist(), given.floats.tolist(), strict=True)
    values = [n / unit if is_float and n % unit else Fraction(n, unit) for n, is_float in pairs]
    # A long double, or a supply less a demand, may have more digits than a float can hold.
    return exact if subtract(Rationals.of(values), exact).numerators.any() else values
