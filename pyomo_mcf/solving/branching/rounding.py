"""Cuts by mixed-integer rounding, each with a proof of two cases.

Take an equation t . z = 0, divided by some unit, and measure each quantity from one of its bounds.
It then reads a . d = b, with distances d >= 0. Let f be the fractional part of b. Round a to whole
numbers p where the quantity is whole, and let p be zero elsewhere. With g = a - p, the *split* is

    p . d <= floor(b), so that g . d >= f,    or    p . d >= floor(b) + 1, so that -g . d >= 1 - f.

Either way, the sum of max((1 - f) g, -f g) d is at least f (1 - f). The rows' multipliers are
max(-g, 0) in the first case and max(g, 0) in the second, and those of the cases are 1 - f and f.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_mcf.solving.branching.equations import (
    NEAR,
    NO_BOUND,
    Candidate,
    Point,
    least_in_each,
    paths,
    tableau_rows,
)
from pyomo_mcf.solving.branching.lemmas import packed_leaf
from solver_core.exact import Array
from verification.checker import Split

UNITS = 6  # So many of an equation's coefficients are tried as its unit.
LEAST_FRACTION, LEAST_DEPTH, MOST_COSINE = 0.01, 1e-5, 0.9
DENSITY = 0.15  # A cut may have this share of the columns, or more if the rows do.
_FINE = 10**15  # the denominator of the multipliers

Line = tuple[Array, Array]  # the columns and the values of a sparse row


class Rounding:
    """Of many equations at once. The arrays over entries are in the order of `sums.data`."""

    def __init__(self, point: Point, sums: csr_array, unit: Array, is_high: Array) -> None:
        """`is_high` says for each entry whether its quantity is measured from its upper bound."""
        self.point, self.sums, self.unit, self.is_high = point, sums, unit, is_high
        quantity = sums.indices
        self.owner = owner = np.repeat(np.arange(len(unit)), np.diff(sums.indptr))
        self.sign = np.where(is_high, -1.0, 1.0)
        bound = np.where(is_high, point.upper[quantity], point.lower[quantity])
        self.bound = np.where(np.isfinite(bound), bound, 0)
        distance = np.where(np.isfinite(bound), abs(point.level[quantity] - bound), NO_BOUND)
        t = sums.data / unit[owner]
        self.b = -self.total(t * self.bound)
        self.f = f = self.b % 1
        a = t * self.sign
        self.p = np.ceil(a - f[owner]) * point.is_whole[quantity]
        self.g = g = np.where(abs(a - self.p) > 1e-11, a - self.p, 0)
        slope = np.maximum((1 - f[owner]) * g, -f[owner] * g) * ~point.is_fixed[quantity]
        is_sound = (np.minimum(f, 1 - f) > LEAST_FRACTION) & (abs(self.b) < 1e7)
        self.violation = (f * (1 - f) - self.total(slope * distance)) * is_sound
        self.merit = self.violation / np.sqrt(self.total(slope**2) + 1e-12)

    def total(self, values: Array) -> Array:
        return np.bincount(self.owner, values, len(self.unit))

    def only(self, rows: Array, unit: Array) -> Rounding:
        sums, start = self.sums[rows], self.sums.indptr
        entries = np.arange(sums.nnz) + np.repeat(
            start[rows] - sums.indptr[:-1], np.diff(sums.indptr)
        )
        return Rounding(self.point, sums, unit, self.is_high[entries])

    def best(self, equation: Array, least: float, most: int) -> Rounding:
        """Of the roundings of each equation, the best, for the most promising equations."""
        rows = least_in_each(equation, -self.merit, self.merit > least)
        rows = rows[np.argsort(-self.merit[rows], kind="stable")[:most]]
        return self.only(rows, self.unit[rows])

    def first_weights(self, takes_equalities: Array) -> Array:
        """Those of the first case. An equality may be used in either case, whatever its sign."""
        is_fixed = self.point.is_fixed[self.sums.indices]
        return self.sign * np.where(
            is_fixed, -self.g * takes_equalities[self.owner], (-self.g).clip(0)
        )

    def in_columns(self, values: Array) -> csr_array:
        sums = self.sums
        return csr_array((values, sums.indices, sums.indptr), sums.shape) @ self.point.in_columns

    def normals(self, takes_equalities: Array) -> csr_array:
        """The cuts' coefficients."""
        split = (1 - self.f[self.owner]) * self.p * self.sign
        cuts = self.in_columns(self.first_weights(takes_equalities) - split)
        cuts.data[(abs(cuts.data) < 1e-11) | self.point.is_fixed[cuts.indices]] = 0
        cuts.eliminate_zeros()
        return cuts


def _roundings(point: Point, most: int) -> Rounding:
    """The best of each equation, if that is violated."""
    sums = csr_array(vstack(list(paths(point)), format="csr"))
    found = Rounding(point, sums, np.ones(sums.shape[0]), point.is_high[sums.indices])
    quantity, size = sums.indices, abs(sums.data)
    is_inside = (
        point.is_whole[quantity] & (point.room[quantity] > NEAR) & (quantity < point.columns)
    )
    at = np.flatnonzero(is_inside & (size > NEAR))
    at = at[np.lexsort((size[at], found.owner[at]))]
    at = at[(np.diff(found.owner[at], prepend=-1) > 0) | (np.diff(size[at], prepend=0) > NEAR)]
    row = found.owner[at]
    at = at[np.searchsorted(row, row, "right") - np.arange(len(row)) <= UNITS]
    found = found.only(found.owner[at], size[at]).best(found.owner[at], -math.inf, 5 * most)

    # Halving the unit, or measuring the integer variables from the other side, often does better.
    is_high, quantity = found.is_high, found.sums.indices
    can_turn = (point.is_fractional & np.isfinite(point.upper - point.lower))[quantity]
    ways = [(found.sums, found.unit / part, is_high) for part in (1, 2, 4, 8)]
    ways += [(found.sums, found.unit, high) for high in (is_high | can_turn, is_high & ~can_turn)]
    equation = np.tile(np.arange(len(found.unit)), len(ways))
    ways += [(s, np.ones(s.shape[0]), point.is_high[s.indices]) for s in tableau_rows(point)]
    parts, units, sides = zip(*ways, strict=True)
    sums = csr_array(vstack(parts, format="csr"))
    point.relaxation.work.units += 10_000 + 0.6 * (len(size) + sums.nnz) + 0.5 * point.rows.nnz
    equation = np.append(equation, np.arange(len(equation), sums.shape[0]))
    found = Rounding(point, sums, np.concatenate(units), np.concatenate(sides))
    return found.best(equation, LEAST_DEPTH, 10 * most)


def rounding_cuts(point: Point, most: int) -> Iterator[Candidate]:
    """The deepest that are sparse, and not nearly parallel to each other."""
    if not point.is_fractional.any() or not (count := len((found := _roundings(point, most)).unit)):
        return
    lengths = [_lengths(found.normals(np.full(count, each))) for each in (False, True)]
    takes_equalities, length = lengths[1] < lengths[0], np.minimum(*lengths).clip(1e-12)
    normals, own = found.normals(takes_equalities), point.relaxation.lemmas.problem.matrix
    longest = 30 + max(DENSITY * own.columns, 2 * len(own.row) / own.rows)
    depth = found.violation / length * (np.diff(normals.indptr) <= longest)
    order = np.argsort(-depth, kind="stable")[: np.count_nonzero(depth > LEAST_DEPTH)]
    directions = csr_array(normals[order] * (1 / length[order])[:, None])
    is_parallel = csr_array(directions @ directions.T > MOST_COSINE)
    first, splits = found.first_weights(takes_equalities), found.in_columns(found.p * found.sign)
    weights, is_covered = (
        np.array([first, first + found.g * found.sign]),
        np.zeros(len(order), bool),
    )
    for place, k in enumerate(order.tolist()):
        if not is_covered[place] and (most := most - 1) >= 0:
            is_covered[_row(is_parallel, place)[0]] = True
            yield from _candidate(found, k, _row(normals, k), _row(splits, k), weights)


def _candidate(
    found: Rounding, k: int, cut: Line, split: Line, weights: Array
) -> Iterator[Candidate]:
    """Its scale is the equation's own times a power of ten, so decimal data give an exact cut."""
    relaxation, at, unit = (
        found.point.relaxation,
        slice(*found.sums.indptr[k : k + 2]),
        found.unit[k],
    )
    scale = unit * 10.0 ** -math.ceil(math.log10(abs(cut[1]).max(initial=0) * unit or 1))
    row = found.sums.indices[at] - found.point.columns
    facts = np.append(relaxation.facts[row[row >= 0]], relaxation.lemmas.next)
    both = np.column_stack([weights[:, at][:, row >= 0], [found.f[k] - 1, found.f[k]]])
    both, steps = np.rint(both * (scale * _FINE)), np.rint(split[1])
    if abs(both).max() < 2.0**62:
        value = math.floor(found.b[k]) + round((found.p[at] * found.sign[at]) @ found.bound[at])
        cases = Split(split[0][steps != 0].tolist(), [*map(int, steps[steps != 0].tolist())], value)
        yield Candidate(
            cut[0], cut[1] * scale, [cases, *(packed_leaf(facts, w, _FINE) for w in both)]
        )


def _lengths(rows: csr_array) -> Array:
    return np.sqrt((rows * rows).sum(axis=1))


def _row(rows: csr_array, k: int) -> Line:
    at = slice(*rows.indptr[k : k + 2])
    return rows.indices[at], rows.data[at]
