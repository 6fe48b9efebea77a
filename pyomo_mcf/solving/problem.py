"""The linear program in arrays, always to be minimised, and an answer to it.

    minimise cost . x   subject to   A x in row_bounds,  x in bounds

A dual y is positive where a row's lower bound binds and negative where its upper bound does; the
reduced costs are cost - A'y. A Farkas vector is a dual of the same program with no cost, and a ray
is a point of the same program with every finite bound at zero, so each maps back as those do.
"""

from __future__ import annotations

import struct
import sys
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from sympy import QQ

from pyomo_mcf.solving.blocks import Blocks
from pyomo_mcf.solving.long_fractions import over_one_denominator
from solver_core.exact import (
    Array,
    Bounds,
    Rationals,
    common_factor,
    divided,
    integers,
    is_ragged,
    lowest_terms,
    narrow,
    negated,
    subtract,
    sums,
    take,
    times,
)
from verification import LinearProgram, Vector
from verification.checker import Status


@dataclass(frozen=True, eq=False)
class Matrix:
    """Entry k is value[k] / denominator, at (row[k], column[k]). Entries are in order of row."""

    row: Array
    column: Array
    value: Array
    denominator: int
    rows: int
    columns: int

    @classmethod
    def of(cls, program: LinearProgram) -> Matrix:
        rows, value = len(program.row_lower), rationals(program.coefficient)
        start, column = _words(program.row_start), _words(program.column)
        row = np.arange(rows, dtype=np.int64).repeat(start[1:] - start[:-1])
        return cls(row, column, value.numerators, value.denominator, rows, len(program.cost))

    @classmethod
    def summed(
        cls, row: Array, column: Array, values: Rationals, rows: int, columns: int
    ) -> Matrix:
        """From entries in any order. Those in one place add up, and zeros are left out."""
        places, place = np.unique(row.astype(np.int64) * columns + column, return_inverse=True)
        total = lowest_terms(sums(place, values.numerators, len(places)), values.denominator)
        kept = total.numerators != 0
        row, column = np.divmod(places[kept], max(columns, 1))
        return cls(row, column, total.numerators[kept], total.denominator, rows, columns)

    @cached_property
    def row_sizes(self) -> Array:
        return np.bincount(self.row, minlength=self.rows)

    @cached_property
    def column_sizes(self) -> Array:
        return np.bincount(self.column, minlength=self.columns)

    @cached_property
    def row_start(self) -> Array:
        return np.concatenate(([0], np.cumsum(self.row_sizes)))

    @cached_property
    def unit(self) -> Array:
        """Which entries are +1 or -1."""
        return abs(self.value) == integers([self.denominator])

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks.of(self.row, self.column, self.rows, self.columns)

    def row_divisors(self) -> Array:
        """The greatest common divisor of each row's values; 1 for an empty row."""
        divisor = np.ones(self.rows, dtype=self.value.dtype)
        filled = self.row_sizes > 0
        divisor[filled] = np.gcd.reduceat(abs(self.value), self.row_start[:-1][filled])
        return divisor

    def dot(self, x: Rationals, rows: Array | None = None) -> Rationals:
        """A x. Given `rows`, it is zero in the others: sums of long fractions are slow."""
        return self._product(x, self.column, self.row, self.rows, rows)

    def transposed_dot(self, y: Rationals, columns: Array | None = None) -> Rationals:
        return self._product(y, self.row, self.column, self.columns, columns)

    def _product(
        self, vector: Rationals, source: Array, target: Array, size: int, wanted: Array | None
    ) -> Rationals:
        used: Array | slice = slice(None)
        if wanted is not None or vector.numerators.dtype == object:
            used = vector.numerators.astype(bool)[source]
            used = used if wanted is None else used & np.isin(target, wanted)
        total = sums(target[used], times(self.value[used], vector.numerators[source[used]]), size)
        return lowest_terms(total, self.denominator * vector.denominator)

    def entries_of(self, columns: Array) -> tuple[Array, Array]:
        """The entries of each of these columns in turn, and which of them each is in."""
        sizes = self.column_sizes[columns]
        first = (np.cumsum(self.column_sizes) - self.column_sizes)[columns]
        places = np.repeat(first - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
        return self._by_column[places], np.repeat(np.arange(len(columns)), sizes)

    @cached_property
    def _by_column(self) -> Array:
        # This is a stable sort by counting, which is several times quicker than numpy's.
        entries = np.arange(len(self.row)), self.column, self.row_start
        return csr_array(entries, (self.rows, self.columns)).tocsc().data

    def rows_holding(self, entries: Array) -> Array:
        """A mask of the rows that hold any of these entries."""
        return np.bincount(self.row[entries], minlength=self.rows) > 0

    def only(self, kept: Array) -> Matrix:
        """With just these entries."""
        if kept.all():
            return self
        return replace(self, row=self.row[kept], column=self.column[kept], value=self.value[kept])

    def restricted(self, rows: Array, columns: Array) -> Matrix:
        """The submatrix that two masks select."""
        kept = rows[self.row] & columns[self.column]
        value = self.value[kept]
        factor = common_factor(value, self.denominator)
        return Matrix(
            (np.cumsum(rows, dtype=np.int64) - 1)[self.row[kept]],
            (np.cumsum(columns, dtype=np.int64) - 1)[self.column[kept]],
            value if factor == 1 else divided(value, factor),
            self.denominator // factor,
            int(np.count_nonzero(rows)),
            int(np.count_nonzero(columns)),
        )


@dataclass(frozen=True, eq=False)
class Problem:
    matrix: Matrix
    cost: Rationals
    bounds: Bounds
    row_bounds: Bounds
    integer: Array  # a mask of the columns
    # What each column and row stands for in the user's program: variable j is j, and row i is ~i.
    column_ids: Array
    row_ids: Array

    @classmethod
    def of(cls, program: LinearProgram, matrix: Matrix | None = None) -> Problem:
        rows, columns = len(program.row_lower), len(program.cost)
        matrix, cost = matrix or Matrix.of(program), rationals(program.cost)
        matrix = matrix.only(matrix.value != 0)  # An adjustment can make a coefficient zero.
        integer = np.zeros(columns, dtype=bool)
        integer[program.integer] = True
        return cls(
            matrix,
            cost if program.sense == "min" else negated(cost),
            Bounds.between(rationals(program.lower), rationals(program.upper)),
            Bounds.between(rationals(program.row_lower), rationals(program.row_upper)),
            integer,
            np.arange(columns),
            ~np.arange(rows),
        )

    def restricted(self, rows: Array, columns: Array) -> Problem:
        return Problem(
            self.matrix.restricted(rows, columns),
            take(self.cost, columns),
            self.bounds[columns],
            self.row_bounds[rows],
            self.integer[columns],
            self.column_ids[columns],
            self.row_ids[rows],
        )

    def first_block(self) -> Problem:
        blocks = self.matrix.blocks
        return (
            self.restricted(blocks.of_row == 0, blocks.of_column == 0) if blocks.count > 1 else self
        )

    def reduced_costs(self, y: Rationals, farkas: bool, columns: Array | None = None) -> Rationals:
        """Those of a dual, or of a Farkas vector, which has no cost. Only `columns` are right."""
        priced = self.matrix.transposed_dot(y, columns)
        return negated(priced) if farkas else subtract(self.cost, priced)

    def with_rows(self, rows: Array) -> Problem:
        matrix = self.matrix.restricted(rows, np.ones(self.matrix.columns, dtype=bool))
        return replace(
            self, matrix=matrix, row_bounds=self.row_bounds[rows], row_ids=self.row_ids[rows]
        )


@dataclass(frozen=True, eq=False)
class Answer:
    """Optimal: primal and dual. Infeasible: a Farkas vector, as dual. Unbounded: primal and ray."""

    status: Status
    primal: Rationals | None = None
    dual: Rationals | None = None
    ray: Rationals | None = None


def name(program: LinearProgram, identity: int) -> str:
    """The user's name for an entry of `column_ids` or `row_ids`."""
    identity = int(identity)
    return program.variable_names[identity] if identity >= 0 else program.row_names[~identity]


def vector(values: Rationals) -> Vector:
    """From the arrays that the solver computes with to the lists that a certificate holds."""
    values = lowest_terms(values.numerators, values.denominator, values.missing)
    return Vector(
        values.tolist() if values.absent.any() else values.numerators.tolist(), values.denominator
    )


def answer_of(vector: Vector) -> Rationals:
    """As `rationals`, but a ragged vector stays so."""
    if vector.is_ragged:
        return Rationals(np.fromiter(vector.numerators, object, len(vector)), vector.denominator)
    return rationals(vector)


def rationals(vector: Vector) -> Rationals:
    values, missing, denominator = vector.numerators, None, vector.denominator
    if (
        values
        and type(values[0]) is not QQ.dtype
        and values[0] == values[-1]
        and values.count(values[0]) == len(values)
    ):
        numerators = integers([values[0] or 0]).repeat(len(values))
        missing = np.ones(len(values), bool) if values[0] is None else None
    else:
        try:
            numerators = narrow(_words(values))
        except struct.error:  # some bound is absent, or some number wide
            numerators = np.fromiter(values, object, len(values))
            missing = np.equal(numerators, np.array(None))
            numerators[missing] = 0
            if is_ragged(numerators := narrow(numerators)):
                whole = over_one_denominator(numerators, sys.maxsize)
                numerators, denominator = whole.numerators, denominator * whole.denominator
    return lowest_terms(numerators, denominator, missing)


def _words(values: list[int]) -> Array:
    """As int64, twice as fast as numpy converts them. Raises struct.error if one does not fit."""
    words = np.empty(len(values), np.int64)
    struct.pack_into(f"{len(values)}q", words.data, 0, *values)
    return words
