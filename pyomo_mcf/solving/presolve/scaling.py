"""Positive scales of rows and of continuous columns that make every coefficient +1 or -1.

We seek a scale s for each row and column with s[row] = |coefficient| * s[column]. Then
x = s[column] * x', and the row divided by s[row] has unit coefficients in x'. Within a block, a
spanning tree of the entries fixes all scales from one, and the other entries agree or do not.
An integer column must keep scale 1, so the tree starts from one where there is one.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import breadth_first_order
from sympy import QQ

from pyomo_mcf.solving.blocks import Blocks, graph
from pyomo_mcf.solving.long_fractions import (
    SHORT_BITS,
    log_sizes,
    over_one_denominator,
    quotients,
    scaled,
    short_bits,
)
from pyomo_mcf.solving.presolve.step import Note, Step
from pyomo_mcf.solving.problem import Problem
from solver_core.exact import (
    Array,
    Bounds,
    NumbersTooLong,
    Rationals,
    integers,
    lowest_terms,
    rescale,
    sums,
    times,
    widen,
)
from solver_core.run import Deadline

# Gains compound along a chain, and reducing a fraction costs the square of its length in bits.
_MAX_WORK = 2**39
_PLAIN_MISS = 1e-4  # In a logarithm, round-off stays far below this.
_BETWEEN_CHECKS = 32  # nodes
_ALIKE_BITS = 256  # blocks with a shorter unit are given one this long, for the engine's rounding


@dataclass(frozen=True, eq=False)
class Scales:
    """The scale, in QQ, of each node of the tree: the rows, then the columns."""

    scale: Array
    parent: Array  # a block's first column is its own parent
    wrong_entries: Array  # a mask of the entries that disagree with the scales
    wrong_columns: Array  # a mask of the integer columns whose scale is not 1
    too_long: Array  # a mask of the blocks whose scales were not worked out


def _sizes(blocks: Blocks) -> Array:
    return np.bincount(np.append(blocks.of_row, blocks.of_column), minlength=blocks.count)


def find_scales(problem: Problem, blocks: Blocks, deadline: Deadline, budget: int) -> Scales:
    matrix, block = problem.matrix, np.append(blocks.of_row, blocks.of_column)
    row, column = matrix.row, matrix.rows + matrix.column
    size = quotients(abs(matrix.value), matrix.denominator)
    order, parent = _spanning_forest(problem, blocks)
    row_below, column_below = parent[row] == column, parent[column] == row
    ratio = np.full(len(parent), None)
    ratio[row[row_below & ~matrix.unit]] = size[row_below & ~matrix.unit]
    ratio[column[column_below & ~matrix.unit]] = QQ.one / size[column_below & ~matrix.unit]

    scale, products = [QQ.one] * len(parent), 0
    limit = np.minimum(budget // _sizes(blocks), np.sqrt(_MAX_WORK / _sizes(blocks))).clip(
        min=SHORT_BITS
    )
    too_long = np.zeros(blocks.count, bool)
    for node, above, factor in zip(
        order.tolist(), parent[order].tolist(), ratio[order].tolist(), strict=True
    ):
        scale[node] = value = scale[above] if factor is None else scale[above] * factor
        if factor is not None and not (products := products + 1) % _BETWEEN_CHECKS:
            deadline.check()
            if too_long[block[node]] or max(value.numerator, value.denominator) >> int(
                limit[block[node]]
            ):
                too_long[block[node]], scale[node] = True, QQ.one

    scales, wrong = np.fromiter(scale, object, len(scale)), np.zeros(len(row), bool)
    closing = ~(row_below | column_below | too_long[block[row]])
    wrong[closing] = scales[row[closing]] != scales[column[closing]] * size[closing]
    rescaled = problem.integer.copy()
    rescaled[problem.integer] = scales[matrix.rows :][problem.integer] != 1
    return Scales(scales, parent, wrong, rescaled, too_long)


def _plainly_stuck(problem: Problem, blocks: Blocks) -> Array:
    """A mask of blocks that no scaling can mend, by a trial in floats, which is far quicker."""
    matrix, parent = problem.matrix, _spanning_forest(problem, blocks)[1]
    row, column = matrix.row, matrix.rows + matrix.column
    size, scale = log_sizes(Rationals(matrix.value, matrix.denominator)), np.zeros(len(parent))
    for child, above, way in ((row, column, 1), (column, row, -1)):
        hangs = parent[child] == above
        scale[child[hangs]] = way * size[hangs]
    while (parent[parent] != parent).any():
        scale, parent = scale + scale[parent], parent[parent]
    return blocks.holding(matrix.column[abs(scale[row] - scale[column] - size) > _PLAIN_MISS])


def _spanning_forest(problem: Problem, blocks: Blocks) -> tuple[Array, Array]:
    """The nodes with parents first, and each node's parent."""
    matrix = problem.matrix
    source = matrix.rows + matrix.columns
    roots = np.full(blocks.count, -1)
    for preferred in (matrix.column_sizes > 0, matrix.column_sizes > 1, problem.integer):
        columns = np.flatnonzero(preferred)[::-1]
        roots[blocks.of_column[columns]] = matrix.rows + columns
    roots = roots[roots >= 0]
    links = graph(
        source + 1,
        np.concatenate((matrix.row, np.full(len(roots), source))),
        np.concatenate((matrix.rows + matrix.column, roots)),
    )
    order, parent = breadth_first_order(links, source, directed=False)
    return order[1:], np.where((parent < 0) | (parent == source), np.arange(source + 1), parent)[
        :-1
    ]


def unit_scaling(problem: Problem, blocks: Blocks, deadline: Deadline, budget: int) -> Step | None:
    """Scale the blocks that can have unit coefficients, and leave the others as they are.

    No block's bounds or costs may come to take more than `budget` bits.
    """
    matrix, block = problem.matrix, np.append(blocks.of_row, blocks.of_column)
    if (
        matrix.unit.all()
        or _plainly_stuck(problem, blocks)[blocks.holding(matrix.column[~matrix.unit])].all()
    ):
        return None
    scales = find_scales(problem, blocks, deadline, budget)
    stuck = blocks.holding(matrix.column[scales.wrong_entries]) | scales.too_long
    stuck |= blocks.holding(scales.wrong_columns)
    if stuck[blocks.holding(matrix.column[~matrix.unit])].all():
        return None
    scale, weight = np.where(stuck[block], QQ.one, scales.scale), np.ones(blocks.count, object)
    with suppress(NumbersTooLong):
        bits = short_bits(len(block)) if blocks.count > 1 else max(budget // len(block), SHORT_BITS)
        return _scaled(problem, blocks, stuck, scale, weight, bits)
    if blocks.count == 1:
        return None

    # Unrelated gains in many blocks: each gets a unit of amount and a weight in the objective that
    # clear its own denominators. Blocks are independent, so no weights change their optima.
    limit, bounds = (
        (budget // _sizes(blocks)).clip(min=SHORT_BITS),
        problem.row_bounds.joined(problem.bounds),
    )
    ends = [quotients(end, bounds.denominator) / scale for end in (bounds.lower, bounds.upper)]
    unit = _denominators(np.concatenate(ends), np.tile(block, 2), limit)
    cost = quotients(problem.cost.numerators, problem.cost.denominator) * scale[matrix.rows :]
    weight = _denominators(cost, blocks.of_column, limit)
    stuck |= (unit == 0) | (weight == 0)
    unit[stuck | blocks.holding(problem.integer)] = 1
    weight = np.where(stuck, 1, weight * unit)
    scale = np.where(stuck[block], QQ.one, scale / unit[block])
    return _scaled(problem, blocks, stuck, scale, weight, max(budget // len(block), SHORT_BITS))


def _denominators(values: Array, block: Array, limit: Array) -> Array:
    """A common denominator of each block's values, or zero where it would pass the limit."""
    common, most = [1] * len(limit), limit.tolist()
    for value, owner in zip(values.tolist(), block.tolist(), strict=True):
        multiple = math.lcm(common[owner], int(value.denominator))
        common[owner] = 0 if multiple >> most[owner] else multiple
    length = min(max(common).bit_length(), _ALIKE_BITS)
    return np.array([each << max(0, length - each.bit_length()) for each in common], object)


def _times(data: Rationals, factor: Array, bits: int) -> Rationals:
    product = over_one_denominator(widen(data.numerators) * factor, bits)
    return lowest_terms(product.numerators, product.denominator * data.denominator, data.missing)


def _scaled(
    problem: Problem, blocks: Blocks, stuck: Array, scale: Array, weight: Array, bits: int
) -> Step:
    matrix = problem.matrix
    up = integers([int(each.numerator) for each in scale])
    down = integers([int(each.denominator) for each in scale])
    (row_up, column_up), (row_down, column_down) = (np.split(s, [matrix.rows]) for s in (up, down))
    weight, unit = integers(weight), np.where(matrix.value > 0, 1, -1)
    value = np.where(
        stuck[blocks.of_row[matrix.row]], matrix.value, times(unit, matrix.denominator)
    )
    entries = lowest_terms(value, matrix.denominator)
    if object in (up.dtype, down.dtype):
        # Long scales are in lowest terms already, and products in QQ make use of that.
        of_row, of_column = np.split(scale, [matrix.rows])
        cost = _times(problem.cost, of_column * widen(weight[blocks.of_column]), bits)
        bounds, row_bounds = (
            Bounds.between(*(_times(end, factor, bits) for end in each.ends()))
            for each, factor in ((problem.bounds, 1 / of_column), (problem.row_bounds, 1 / of_row))
        )
    else:
        cost = rescale(problem.cost, times(column_up, weight[blocks.of_column]), column_down, bits)
        bounds = problem.bounds.rescaled(column_down, column_up, bits)
        row_bounds = problem.row_bounds.rescaled(row_down, row_up, bits)
    unit_matrix = replace(matrix, value=entries.numerators, denominator=entries.denominator)
    reduced = replace(problem, matrix=unit_matrix, cost=cost, bounds=bounds, row_bounds=row_bounds)

    def primal(x: Rationals, ray: bool) -> Rationals:
        if ray:  # Under other weights, a block that loses could outweigh those that gain.
            gains = (
                sums(blocks.of_column, times(reduced.cost.numerators, x.numerators), blocks.count)
                < 0
            )
            x = Rationals(x.numerators * gains[blocks.of_column], x.denominator)
        return scaled(x, column_up, column_down)

    def dual(y: Rationals, farkas: bool) -> Rationals:
        return scaled(y, row_down, row_up if farkas else times(row_up, weight[blocks.of_row]))

    count = int(np.count_nonzero(up != down))
    note = Note("chose", count, "scale", "of rows and continuous variables, for unit coefficients")
    return Step(reduced, note, primal, dual)
