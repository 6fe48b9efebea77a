"""The three ways to lay a network out on sheets, and which of them some pages hold.

A list of arcs, or a matrix of costs, goes with a sheet of supplies. A *tableau* is a matrix that
has its supplies in one more column and its demands in one more row, or the other way round.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyomo_mcf.readers.input_file import quoted
from pyomo_mcf.readers.network import earlier_copies, numbered
from pyomo_mcf.readers.omissions import Reading, wanted
from pyomo_mcf.readers.sheets.cells import Column
from pyomo_mcf.readers.sheets.matrix import Matrix, find_matrix
from pyomo_mcf.readers.sheets.page import Page
from pyomo_mcf.readers.sheets.sheet import Dialect, Sheet, search
from pyomo_mcf.readers.spellings import spelling_warning
from solver_core.exact import Array
from verification.io import UnreadableFile

_ARCS, _EXTRAS = ("tail", "head", "cost"), ("capacity", "lower", "gain")
_AMOUNTS = "supply", "demand"
_SUPPLIES = [["node"], _AMOUNTS]
_MATRIX_HINT = (
    "A matrix of costs needs labels that are nodes of --supply FILE, "
    "or else a column headed supply and a row labelled demand"
)


class Layout(NamedTuple):
    """A network whose numbers are still text."""

    labels: Sequence[Any]
    tail: Array
    head: Array
    arcs: dict[str, Column]
    amounts: dict[str, tuple[Array, Column]]  # Each column comes with its nodes.
    readings: list[Reading]
    spare: bool = False  # In a tableau, as in `transport`, supply may be left over.


def find_layout(pages: Sequence[Page], supply_pages: Sequence[Page], said: Dialect) -> Layout:
    named = [role for role in (*_ARCS, *_EXTRAS) if role in said.headers]
    page, header, count = search(pages, [[role] for role in {*_ARCS, *named}], said, "arcs")
    may_be_matrix = not named and count < 2
    if may_be_matrix and (layout := _some_matrix(pages, supply_pages, said)):
        return layout
    extras = wanted(_EXTRAS, said.headers, ",".join(said.ignore).split(","))
    try:
        arcs = Sheet(page, header, _ARCS, extras, said)
    except UnreadableFile as error:
        if may_be_matrix and header.cells:
            raise UnreadableFile(f"{error}. {_MATRIX_HINT}") from None
        raise
    others = supply_pages or [each for each in pages if each is not page and each.headers]
    if not others:
        flag = "--sheet NAME for theirs too, or " if said.sheets else ""
        cause = "the supplies must be on another sheet, or in a second file"
        raise page.error(None, f"{cause}: add {flag}--supply FILE")
    tails, heads = (arcs.columns.pop(end).labels() for end in ("tail", "head"))
    return _with_supplies(tails, heads, arcs.columns, arcs.reading(), _supplies(others, said))


def _some_matrix(
    pages: Sequence[Page], supply_pages: Sequence[Page], said: Dialect
) -> Layout | None:
    def is_margin(label: str) -> bool:
        return any(said.candidates([label], role) for role in _AMOUNTS)

    if (
        not supply_pages
        and "node" not in said.headers
        and (matrix := find_matrix(pages, is_margin))
    ):
        return _tableau(matrix, said)
    if not supply_pages and search(pages, _SUPPLIES, said, "supplies")[2] < len(_SUPPLIES):
        return None
    supplies = _supplies(supply_pages or pages, said)
    nodes = {label.casefold() for label in supplies.columns["node"].labels()}
    others = [page for page in pages if page is not supplies.page]
    if not (matrix := find_matrix(others, lambda label: label.casefold() in nodes)):
        return None
    # A label that is both a row and a column is a node that flow may pass through.
    nodes |= {*map(str.casefold, matrix.rows)} & {*map(str.casefold, matrix.columns)} - {""}
    rows, columns = (
        [k for k, label in enumerate(side) if label.casefold() in nodes]
        for side in (matrix.rows, matrix.columns)
    )
    pairs = matrix.pairs(rows, columns)
    tails, heads = [matrix.rows[i] for i, _ in pairs], [matrix.columns[k] for _, k in pairs]
    costs = {"cost": matrix.column("cost", pairs)}
    return _with_supplies(tails, heads, costs, matrix.reading(rows, columns), supplies)


def _supplies(pages: Sequence[Page], said: Dialect) -> Sheet:
    page, header, _ = search(pages, _SUPPLIES, said, "supplies")
    supplies = Sheet(page, header, ["node"], _AMOUNTS, said)
    if len(supplies.columns) == 1:
        cause = "no column is headed 'supply' or 'demand': add one, or pass --columns supply=HEADER"
        raise page.error(header.line, cause)
    return supplies


def _with_supplies(
    tails: list[str], heads: list[str], arcs: dict[str, Column], reading: Reading, supplies: Sheet
) -> Layout:
    """A node of the supplies that differs from one of the arcs only in letter case is that node."""
    column, known = supplies.columns["node"], dict.fromkeys(tails + heads)
    spelling = {label.casefold(): label for label in reversed(known)}
    nodes = [v if v in known else spelling.get(v.casefold(), v) for v in column.labels()]
    labels, (tail, head, listed) = numbered(tails, heads, nodes)
    for again in np.flatnonzero(earlier_copies(listed)).tolist():
        first = supplies.page.place(column.lines[(listed == listed[again]).argmax()])
        raise column.error(again, f"{quoted(nodes[again])} is listed already, on {first}")
    if alike := spelling_warning(labels):
        arcs["cost"].page.warn(None, alike)
    amounts = {role: (listed, each) for role, each in supplies.columns.items() if role != "node"}
    return Layout(labels, tail, head, arcs, amounts, [reading, supplies.reading()])


def _tableau(matrix: Matrix, said: Dialect) -> Layout:
    """A row and a column are two nodes, even if they have the same label."""
    margins = [
        [(role, k) for role in _AMOUNTS for ks in said.candidates(side, role) for k in ks]
        for side in (matrix.rows, matrix.columns)
    ]
    if [len(each) for each in margins] != [1, 1] or margins[0][0][0] == margins[1][0][0]:
        cause = "the matrix needs one column headed supply and one row labelled demand"
        raise matrix.page.error(matrix.header.line, cause)
    [(of_columns, last_row)], [(of_rows, last_column)] = margins
    rows, columns = (
        [k for k in side if k != margin]
        for side, margin in zip(matrix.filled(), (last_row, last_column), strict=True)
    )
    labels = [matrix.rows[i] for i in rows] + [matrix.columns[k] for k in columns]
    pairs = matrix.pairs(rows, columns)
    row, column = np.array(pairs, np.int64).reshape(-1, 2).T
    ends = np.searchsorted(rows, row), len(rows) + np.searchsorted(columns, column)
    tail, head = ends if of_rows == "supply" else ends[::-1]
    nodes = np.arange(len(labels))
    amounts = {
        of_rows: (nodes[: len(rows)], matrix.column(of_rows, [(i, last_column) for i in rows])),
        of_columns: (
            nodes[len(rows) :],
            matrix.column(of_columns, [(last_row, k) for k in columns]),
        ),
    }
    reading = matrix.reading([*rows, last_row], [*columns, last_column])
    return Layout(
        labels, tail, head, {"cost": matrix.column("cost", pairs)}, amounts, [reading], True
    )
