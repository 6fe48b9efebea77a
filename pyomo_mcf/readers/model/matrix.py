"""From terms to a sparse matrix: numbering the variables, and adding up repeated entries.

Each array states its type: before numpy 2, the default integer on Windows has only 32 bits.
"""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np

from pyomo_mcf.readers.model.scalars import CANCELLATION
from verification import Vector


def identities(objects: list[Any]) -> np.ndarray:
    """The `id` of each object. An object array's bytes are just that, with no int made for each."""
    return np.frombuffer(np.fromiter(objects, object, len(objects)).tobytes(), np.uintp)


def number_variables(mentions: list[Any]) -> tuple[list[Any], np.ndarray]:
    """The distinct variables in order of first mention, and the column of each mention."""
    if not mentions:
        return [], np.zeros(0, np.int64)
    # Sorting addresses is several times quicker than a dictionary of a million of them.
    addresses = identities(mentions)
    order = addresses.argsort()
    addresses = addresses[order]
    starts_group = np.ones(len(order), bool)
    np.not_equal(addresses[1:], addresses[:-1], out=starts_group[1:])
    first_mention = np.minimum.reduceat(order, starts_group.nonzero()[0])
    is_first = np.zeros(len(order), bool)
    is_first[first_mention] = True
    column_of_group = is_first.cumsum(dtype=np.int64)[first_mention] - 1
    columns = np.empty(len(order), np.int64)
    columns[order] = column_of_group[starts_group.cumsum(dtype=np.int64) - 1]
    return list(compress(mentions, is_first.tobytes())), columns


def dense_row(columns: np.ndarray, entries: Vector, width: int) -> Vector:
    """The sum of the entries in each column. They must be the very first mentions."""
    count = len(columns)
    if count == 0 or columns[-1] == count - 1:
        return Vector(entries.numerators + [0] * (width - count), entries.denominator)
    totals = [0] * width
    for column, numerator in zip(columns.tolist(), entries.numerators, strict=True):
        totals[column] += numerator
    return Vector(totals, entries.denominator)


def sparse_rows(
    row_start: list[int], columns: np.ndarray, entries: Vector, marks: np.ndarray
) -> tuple[list[int], list[int], Vector, np.ndarray, list[int]]:
    """The same rows, with no zero and no column twice. A sum is marked if any part of it was.

    Last come the places of the sums that are a mere residue of their terms.
    """
    start = np.array(row_start)
    rows = np.arange(len(start) - 1, dtype=np.int64).repeat(start[1:] - start[:-1])
    cells = rows * (columns.max(initial=0) + 1) + columns
    ordered = np.sort(cells)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated) and all(entries.numerators):
        return row_start, columns.tolist(), entries, marks, []

    numerators, marks = list(entries.numerators), marks.copy()
    positions = np.flatnonzero(np.isin(cells, repeated))
    first: dict[int, int] = {}
    largest: dict[int, int] = {}
    for k, cell in zip(positions.tolist(), cells[positions].tolist(), strict=True):
        kept = first.setdefault(cell, k)
        largest[kept] = max(largest.get(kept, 0), abs(numerators[k]))
        if kept != k:
            numerators[kept] += numerators[k]
            numerators[k] = 0
            marks[kept] |= marks[k]
    nonzero = np.fromiter(map(bool, numerators), bool, len(numerators))
    kept_before = np.insert(np.cumsum(nonzero, dtype=np.int64), 0, 0)
    residues = [k for k, term in largest.items() if 0 < abs(numerators[k]) * CANCELLATION <= term]
    return (
        kept_before[row_start].tolist(),
        columns[nonzero].tolist(),
        Vector(list(filter(None, numerators)), entries.denominator),
        marks[nonzero],
        kept_before[residues].tolist(),
    )
