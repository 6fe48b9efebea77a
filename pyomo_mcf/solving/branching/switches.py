"""Cuts that put a variable's own range in place of a big M.

In a row x + z <= M y, the case y = 0 holds x at 0, and in the other x has its upper bound u.
So x <= u y, however large M is. In general a row has a binary, whose *tight* case leaves each other
variable only some `reach` from the bound at which it asks least of the row.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_mcf.solving.branching.equations import Candidate, Point, least_in_each
from verification.checker import Leaf, Split

LEAST_SHARE = 1e-3  # of a variable's range, by which a cut must be violated


def switch_cuts(point: Point, most: int) -> Iterator[Candidate]:
    relaxation = point.relaxation
    own = relaxation.matrix[: relaxation.own_rows].tocoo()
    row, column, lower, upper = own.row, own.col, point.lower[own.col], point.upper[own.col]
    span = upper - lower
    for side, bound in (1, relaxation.row_upper), (-1, -relaxation.row_lower):
        a = side * own.data
        least, most_asked = np.where(a > 0, lower, upper), np.where(a > 0, upper, lower)
        taken = abs(point.x[column] - least)
        is_binary = point.is_whole[column] & (span == 1)
        binaries = least_in_each(row, -abs(a) * taken, is_binary)
        switch, asked = np.full(len(bound), -1), a * least
        switch[row[binaries]], asked[binaries] = binaries, (a * most_asked)[binaries]
        switch = switch[row]
        reach = ((bound - np.bincount(row, asked, len(bound)))[row] / abs(a)).clip(0)
        share = (taken - span + (span - reach) * taken[switch]) / span
        found = np.flatnonzero((share > LEAST_SHARE) & (switch >= 0) & (column != column[switch]))
        for k in found[np.argsort(-share[found], kind="stable")[:most]].tolist():
            at, fact = [k, switch[k]], relaxation.lemmas.known[row[k]]
            normal = -np.sign(a[at]) * [1, span[k] - reach[k]]
            unit = 10 ** max(0, int(np.log10(abs(normal).max())))
            size = abs(dict(fact.entries)[column[k]])
            leaves = [Leaf([], []), Leaf([int(row[k])], [-side * fact.denominator], size * unit)]
            split = Split([int(column[at[1]])], [1], int(lower[at[1]]))
            yield Candidate(
                column[at], normal / unit, [split, *leaves[:: 1 if a[at[1]] > 0 else -1]]
            )
