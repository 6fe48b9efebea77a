"""A matrix of costs, with a label for each row and each column, as a list of arcs."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from unicodedata import normalize

from pyomo_mcf.readers.omissions import Reading, shows_a_number
from pyomo_mcf.readers.sheets.cells import DASHES, EMPTY, Column
from pyomo_mcf.readers.sheets.page import Header, Page
from pyomo_mcf.readers.sheets.sheet import Dialect, Sheet, has_numbers, require_one

Pairs = list[tuple[int, int]]  # Each is a row and a column.


class Matrix:
    """`rows` and `columns` hold the labels. The rows' labels stand below the `corner`."""

    def __init__(self, page: Page, header: Header, corner: int) -> None:
        self.page, self.header = page, header
        sheet = Sheet(page, header, [], [], Dialect())
        self._lines, self._titles, self._corner = sheet.lines, sheet.titles, corner
        self._cells = [sheet.cells(k) for k in range(len(header.cells))]
        self.rows = _labels(self._cells[corner])
        self.columns = [""] * (corner + 1) + _labels(header.cells[corner + 1 :])

    def pairs(self, rows: Sequence[int], columns: Sequence[int]) -> Pairs:
        """Those of these rows and columns that have a cost, and so an arc."""
        self._require_distinct("row", [(self.rows[i], self._lines[i]) for i in rows])
        self._require_distinct("column", [(self.columns[k], self.header.line) for k in columns])
        return [(i, k) for i in rows for k in columns if self._has_cost(i, k)]

    def column(self, role: str, pairs: Pairs) -> Column:
        lines, cells = [self._lines[i] for i, _ in pairs], [self._cells[k][i] for i, k in pairs]
        return Column(role, self.page, self.header.separator, lines, cells)

    def filled(self) -> tuple[list[int], list[int]]:
        """The rows and the columns that hold any number, below and to the right of the corner."""
        columns = [k for k in self._numeric_columns() if k > self._corner]
        rows = zip(*(self._cells[k] for k in columns), strict=True)
        return [i for i, row in enumerate(rows) if has_numbers(row)], columns

    def reading(self, rows: Sequence[int], columns: Sequence[int]) -> Reading:
        """Of the rows and the columns other than these."""
        other_rows = sorted({*self.filled()[0]} - {*rows})
        left = [self.rows[i] or self.page.place(self._lines[i]) for i in other_rows]
        left += [self._titles[k] for k in sorted({*self._numeric_columns()} - {*columns})]
        remedy = "give it a label that has a supply or a demand"
        return Reading(f"the matrix of {self.page.name}", remedy, left, {}, lambda _: True)

    def _numeric_columns(self) -> list[int]:
        return [
            k for k, cells in enumerate(self._cells) if k != self._corner and has_numbers(cells)
        ]

    def _has_cost(self, i: int, k: int) -> bool:
        cell = self._cells[k][i]
        return cell not in EMPTY and not (cell in DASHES and self.rows[i] == self.columns[k])

    def _require_distinct(self, side: str, labels: list[tuple[str, int]]) -> None:
        seen = set()
        for label, line in labels:
            if not label or label in seen:
                fault = f"two {side}s labelled {label!r}" if label else f"a {side} with no label"
                raise self.page.error(line, f"the matrix has {fault}")
            seen.add(label)


def find_matrix(pages: Sequence[Page], is_known: Callable[[str], bool]) -> Matrix | None:
    """A matrix is told from any other table by a known label in its header and in its side."""
    found = [matrix for page in pages if (matrix := _matrix_on(page, is_known))]
    require_one([matrix.page for matrix in found], "matrix of costs")
    return found[0] if found else None


def _matrix_on(page: Page, is_known: Callable[[str], bool]) -> Matrix | None:
    for header in page.headers:
        labels = _labels(header.cells)
        known = [k for k, label in enumerate(labels) if is_known(label)]
        # A row of data begins with a label or a number, but the corner of a matrix is neither.
        if not known or not known[0] or shows_a_number(labels[:1]):
            continue
        rows = page.rows_below(header)[1]
        for corner in range(known[0]):
            if any(map(is_known, _labels([row[corner] for row in rows if corner < len(row)]))):
                matrix = Matrix(page, header, corner)
                if any(is_known(matrix.columns[k]) for k in matrix.filled()[1]):
                    return matrix
        break  # The rows below this one hold data.
    return None


def _labels(cells: Sequence[str]) -> list[str]:
    return [normalize("NFC", re.sub(r"\s*\n\s*", " ", cell).strip()) for cell in cells]
