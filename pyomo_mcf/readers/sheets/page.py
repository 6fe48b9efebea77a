"""Rows of text, from a CSV file or from one sheet of a workbook."""

from __future__ import annotations

import csv
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from pyomo_mcf.readers.input_file import InputFile
from solver_core.run import Deadline
from verification.io import UnreadableFile

TITLE_ROWS = 50  # The header is looked for in this many rows that are not empty.
_HEADER_LINES = 200  # Its cells may hold line breaks.


class Stored(str):
    """A number that a workbook holds as one, so that its decimal mark is known to be a point."""


class Unknown(str):
    """What is wrong with a workbook's cell that stands for a number, yet holds none."""


class Header(NamedTuple):
    """A row that may be the header. A workbook has no separator."""

    line: int
    cells: Sequence[str]
    separator: str = ""


class Page(ABC):
    name: str
    title = ""  # Only the sheets of a workbook have one.
    marked: bool  # Whether a CSV file with its labels needs a byte-order mark.

    @property
    @abstractmethod
    def headers(self) -> list[Header]:
        """The early rows, split in every way that they may have been meant."""

    @abstractmethod
    def rows_below(self, header: Header) -> tuple[list[int], list[list[str]]]:
        """The line of each row that is not empty, and its cells."""

    @abstractmethod
    def place(self, line: int) -> str: ...

    def error(self, line: Any, cause: str) -> UnreadableFile:
        """The error to raise about the line with this index, or about the whole page if None."""
        return UnreadableFile(
            f"{self.name}{'' if line is None else ', ' + self.place(line)}: {cause}"
        )

    def warn(self, line: Any, text: str) -> None:
        warnings.warn(str(self.error(line, text)), stacklevel=2)


class CsvPage(Page):
    def __init__(self, file: InputFile, deadline: Deadline) -> None:
        self._lines, self._deadline = file.lines, deadline
        self.name, self.marked = file.name, file.marked

    def place(self, line: int) -> str:
        return f"line {line + 1}"

    @cached_property
    def headers(self) -> list[Header]:
        early = (k for k, text in enumerate(self._lines) if text.strip(" \t,;"))
        with _cells_of_any_length():
            return [
                Header(line, next(self._records(line, line + _HEADER_LINES, separator)), separator)
                for line in islice(early, TITLE_ROWS)
                for separator in ",;\t|"
            ]

    def rows_below(self, header: Header) -> tuple[list[int], list[list[str]]]:
        first = line = header.line + 1 + "".join(header.cells).count("\n")
        records = self._records(first, None, header.separator, strict=True)
        lines, rows = [], []
        try:
            with _cells_of_any_length():
                for row in records:
                    self._deadline.check()
                    if "".join(row).strip():
                        rows.append(row)
                        lines.append(line)
                    line = first + records.line_num
        except csv.Error as error:
            raise self.error(line, f"a quotation mark is out of place ({error})") from None
        # A decimal comma that is not in quotes pushes the cells after it along.
        width, even = len(header.cells), len(set(map(len, rows))) == 1
        for line, row in zip(lines, rows, strict=True):
            if len(row) > width and (not even or "".join(row[width:]).strip()):
                raise self.error(line, f"there are {len(row)} cells, but {width} headers")
        return lines, rows

    def _records(self, start: int, stop: int | None, separator: str, strict: bool = False) -> Any:
        lines = (text + "\n" for text in self._lines[start:stop])
        return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


@contextmanager
def _cells_of_any_length() -> Iterator[None]:
    """The limit is a setting of the whole process, so it is put back."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)
