"""The sheets of an .xlsx workbook as pages, through openpyxl."""

from __future__ import annotations

import io
import os
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import islice, product
from typing import Any

from pyomo_mcf.readers.input_file import InputFile
from pyomo_mcf.readers.omissions import shows_a_number
from pyomo_mcf.readers.sheets.page import TITLE_ROWS, CsvPage, Header, Page, Stored, Unknown
from solver_core.run import Deadline, TimeLimitReached
from verification.io import UnreadableFile

MAX_BYTES = 256 << 20  # of the file, and of its parts once they are unpacked
MAX_CELLS = 20_000_000  # Empty cells before the last of a row count too, and so do empty rows.
_ZIP, _OLD = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"[<:]f[ >/]")
_MERGED = re.compile(rb"[<:]mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_NOT_COMPUTED = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")


class Worksheet(Page):
    def __init__(self, path: str, title: str, rows: dict[int, list[str]]) -> None:
        self.title, self.name, self._rows = title, f"{path}, sheet {title!r}", rows
        self.marked = not all("".join(row).isascii() for row in rows.values())

    def place(self, line: int) -> str:
        return f"row {line + 1}"

    @cached_property
    def headers(self) -> list[Header]:
        width = max(map(len, self._rows.values()), default=0)
        early = islice(self._rows.items(), TITLE_ROWS)
        return [Header(line, row + [""] * (width - len(row))) for line, row in early]

    def rows_below(self, header: Header) -> tuple[list[int], list[list[str]]]:
        lines = [line for line in self._rows if line > header.line]
        return lines, [self._rows[line] for line in lines]


def is_workbook(path: str) -> bool:
    """A pipe is never taken for one, since to look at its first bytes would use them up."""
    if path == "-" or not os.path.isfile(path):
        return False
    with open(path, "rb") as stream:
        return stream.read(4) in (_ZIP, _OLD)


def open_pages(path: str, titles: Collection[str], deadline: Deadline) -> list[Page]:
    """A CSV file's one page; or a workbook's sheets with these titles, and all if it has none."""
    if not is_workbook(path):
        return [CsvPage(InputFile(path), deadline)]
    try:
        with warnings.catch_warnings():  # openpyxl warns of features that it would not save.
            warnings.simplefilter("ignore")
            return list(_Workbook(path, deadline).pages(titles))
    except ImportError:
        cause = 'a workbook needs openpyxl: pip install "pyomo-mcf[xlsx]", or save it as CSV'
    except (UnreadableFile, TimeLimitReached, MemoryError):
        raise
    except Exception as error:  # A damaged part can raise anything, from zip, XML or openpyxl.
        cause = f"this is not an .xlsx workbook, or it is damaged ({error!r:.100})"
    raise UnreadableFile(f"{path}: {cause}")


class _Workbook:
    def __init__(self, path: str, deadline: Deadline) -> None:
        self.path, self.deadline, self.cells = path, deadline, 0
        self.archive = self._unpacked()
        # A program that cannot compute formulas may save 0 as the value of each, with this flag.
        self.is_stale = _NOT_COMPUTED.search(self._part("xl/workbook.xml")) is not None

    def pages(self, titles: Collection[str]) -> Iterator[Worksheet]:
        sheets = self._load(values=True).worksheets
        for sheet in [each for each in sheets if each.title in titles] or sheets:
            source = self._part(sheet._worksheet_path)  # Read-only mode does not parse merges.
            formulas = self._formulas(sheet.title) if _FORMULA.search(source) else set()
            rows: dict[int, list[str]] = {}
            for line, cells in self._rows(sheet):
                row = [self._text(cell, (line, k) in formulas) for k, cell in enumerate(cells)]
                if "".join(row).strip():
                    rows[line] = row
            for merged in _MERGED.findall(source):
                self._fill(rows, merged.decode())
            yield Worksheet(self.path, sheet.title, rows)

    def _unpacked(self) -> io.BytesIO:
        """A copy with no compression, in which no part is longer than the archive says it is."""
        with open(self.path, "rb") as stream:
            if stream.read(4) == _OLD:
                raise self._error("this workbook is .xls or has a password: save it as plain .xlsx")
        self._require(os.path.getsize(self.path), MAX_BYTES, "bytes")
        copy = io.BytesIO()
        with zipfile.ZipFile(self.path) as packed, zipfile.ZipFile(copy, "w") as plain:
            parts = packed.infolist()
            self._require(sum(part.file_size for part in parts), MAX_BYTES, "bytes once unpacked")
            for part in parts:
                if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise ValueError("unknown compression")  # Others are unpacked with no limit.
                with packed.open(part) as stream:
                    plain.writestr(part.filename, stream.read(part.file_size))
        return copy

    def _part(self, name: str) -> bytes:
        with zipfile.ZipFile(self.archive) as archive:
            return archive.read(name)

    def _load(self, values: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(self.archive, read_only=True, data_only=values, keep_links=False)

    def _rows(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # Some programs state a size that is too small.
        for line, cells in enumerate(sheet.iter_rows()):
            self._count(max(len(cells), 1))
            yield line, cells

    def _formulas(self, title: str) -> set[tuple[int, int]]:
        counted = self.cells
        rows = self._rows(self._load(values=False)[title])
        found = {(i, k) for i, row in rows for k, cell in enumerate(row) if cell.data_type == "f"}
        self.cells = counted  # The same cells are about to be read for their values.
        return found

    def _text(self, cell: Any, is_formula: bool) -> str:
        from openpyxl.utils.escape import unescape

        value = cell.value
        if (
            is_formula
            and cell.data_type == "n"
            and (value is None or (self.is_stale and not value))
        ):
            return Unknown("is a formula with no saved value: recalculate the workbook and save it")
        if type(value) is float:  # A spreadsheet shows 15 digits, and those after them are noise.
            return Stored(f"{value:.15g}")
        if type(value) is int:
            return Stored(value)
        return "" if value is None else unescape(str(value))

    def _fill(self, rows: dict[int, list[str]], merged: str) -> None:
        """Merged text holds for each of its rows. A merged number may be meant for all together."""
        from openpyxl.utils import range_boundaries

        left, top, right, bottom = range_boundaries(merged)
        if len(rows.get(top - 1, ())) < left or not (first := rows[top - 1][left - 1]):
            return
        if shows_a_number([first]):
            first = Unknown(f"is merged with others, in {merged}: give each cell its own number")
        else:
            right = left
        self._count((bottom - top + 1) * right)
        for line, k in product(range(top - 1, bottom), range(left - 1, right)):
            if line in rows and (line, k) != (top - 1, left - 1):
                rows[line] += [""] * (k + 1 - len(rows[line]))
                rows[line][k] = first

    def _count(self, cells: int) -> None:
        self.deadline.check()
        self.cells += cells
        self._require(self.cells, MAX_CELLS, "cells")

    def _require(self, size: int, limit: int, unit: str) -> None:
        if size > limit:
            raise self._error(f"the workbook is past the limit of {limit:,} {unit}: save it as CSV")

    def _error(self, cause: str) -> UnreadableFile:
        return UnreadableFile(f"{self.path}: {cause}")
