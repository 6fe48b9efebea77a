"""Rows within rows: throughput limits on nodes, nested group capacities, cumulative sums.

Here every column climbs to the root and descends again, so the rows on each of its two sides form
a chain by inclusion. Two rows that share a column, and of which neither contains the other, must
then be on opposite sides of it. Any signs that meet all those demands will do, and a row's parent
is the next larger row on its side. A column of one entry fits any tree, and is left out.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from pyomo_mcf.detection.arithmetic import Array
from pyomo_mcf.detection.graphs import two_colouring
from pyomo_mcf.detection.structure.tree import Attempt, Pattern, trace
from solver_core.run import Deadline

# Comparing the rows that meet costs the sum of the squares of the columns' sizes. Past these
# limits, graph realization is the better tool.
_PRODUCTS_PER_ENTRY, _SPARE_PRODUCTS = 64, 2_000_000_000
_PAIRS_PER_ENTRY, _SPARE_PAIRS = 8, 100_000
_PRODUCTS_AT_ONCE = 4_000_000


def nested(pattern: Pattern, deadline: Deadline) -> Attempt | None:
    shared = pattern.only(pattern.column_sizes[pattern.column] > 1)
    size = np.bincount(shared.row, minlength=pattern.rows)
    if (crossings := _crossings(shared, size, deadline)) is None:
        return None
    sign, _ = two_colouring(pattern.rows, *crossings)

    rank = np.empty(pattern.rows, dtype=np.int64)
    rank[np.argsort(-size, kind="stable")] = np.arange(pattern.rows)
    side = 2 * shared.column + (shared.positive == (sign > 0)[shared.row])
    order = np.argsort(side * pattern.rows + rank[shared.row])
    row, side = shared.row[order], side[order]
    inner = side[1:] == side[:-1]
    parent = np.full(pattern.rows, pattern.rows)
    parent[row[1:][inner]] = row[:-1][inner]
    return trace(pattern, parent, sign)


def _crossings(
    pattern: Pattern, size: Array, deadline: Deadline
) -> tuple[Array, Array, Array] | None:
    """The pairs of rows that meet but are not nested, and whether they meet with like signs."""
    entries = len(pattern.row)
    products = np.bincount(pattern.row, pattern.column_sizes[pattern.column], pattern.rows).cumsum()
    pairs = _PAIRS_PER_ENTRY * entries + _SPARE_PAIRS
    if not entries or products[-1] > _PRODUCTS_PER_ENTRY * entries + _SPARE_PRODUCTS:
        return None
    if int(pattern.column_sizes.max()) ** 2 > pairs:
        return None
    values = np.where(pattern.positive, 1, -1).astype(np.int32)
    matrix = csr_array((values, (pattern.row, pattern.column)), (pattern.rows, pattern.columns))
    transpose = matrix.T.tocsr()
    cuts = np.searchsorted(products, np.arange(0, products[-1], _PRODUCTS_AT_ONCE)).tolist()
    found = []
    for start, stop in zip(cuts, [*cuts[1:], pattern.rows], strict=True):
        deadline.check()
        overlap = matrix[start:stop] @ transpose
        if (pairs := pairs - overlap.nnz) < 0:
            return None
        first, second = np.repeat(np.arange(start, stop), np.diff(overlap.indptr)), overlap.indices
        crossing = (first < second) & (abs(overlap.data) < np.minimum(size[first], size[second]))
        found.append((first[crossing], second[crossing], overlap.data[crossing] > 0))
    first, second, alike = map(np.concatenate, zip(*found, strict=True))
    return first, second, alike
