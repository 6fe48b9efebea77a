"""MPS files, free and fixed. docs/file-formats.md says how we settle what solvers disagree on."""

from __future__ import annotations

import re

import numpy as np

from pyomo_mcf.readers.decimals import Decimals, Indices
from pyomo_mcf.readers.input_file import InputFile, quoted
from pyomo_mcf.readers.programs.draft import (
    EQUAL,
    LESS,
    MORE,
    OBJECTIVE,
    Entries,
    first_in_place,
)
from pyomo_mcf.readers.programs.mps_lines import FREE, Scanner
from solver_core.run import Deadline
from verification import LinearProgram
from verification.io import UnreadableFile

_UNBOUNDED = "is of type N, and so has no bounds"
_FIXED_LINE = re.compile(r" (..) (.{8})  (.{8})  (?= {12}| *[-+.\d])(.{12})   (.{8})  (.*)")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[Dd](?=[-+]?\d+$)")  # as in 1.5D+3
_BY_CPLEX = "* ENCODING="
_BY_GLPK = re.compile(r"\* Problem:.*\n\* Class: ")


def read_mps(file: InputFile, deadline: Deadline) -> LinearProgram:
    """Fields are split at blanks. Only if that fails can names hold spaces."""
    failures = []
    for split in (str.split, _padded_fields if file.text.startswith(_BY_CPLEX) else _fixed_fields):
        reader = _Reader(file, deadline, split)
        try:
            reader.read()
        except UnreadableFile as error:
            failures.append((reader.line, error))
        else:
            return reader.program()
    raise max(failures, key=lambda failure: failure[0])[1]


def _fixed_fields(text: str) -> list[str]:
    match = _FIXED_LINE.fullmatch(text.ljust(61))
    return [field.strip() for field in match.groups() if field.strip()] if match else text.split()


def _padded_fields(text: str) -> list[str]:
    """CPLEX widens the columns to fit the names, and leaves two spaces between them."""
    match = re.fullmatch(r" (..) +(\S.*)", text.rstrip())
    return [*match[1].split(), *re.split("  +", match[2])] if match else text.split()


class _Reader(Scanner):
    def read(self) -> None:
        self.scan()
        self.entries.append(self._entries("COLUMNS")[1])
        self._finish_rows()
        self._finish_bounds()

    def _table(self, section: str) -> tuple[list[int], Indices, Indices, Decimals]:
        """The lines, the rows or relations, the columns and the numbers of a section."""
        cells = self.cells.pop(section)
        lines, texts = cells[::4], cells[3::4]
        if "d" in "".join(texts).lower():
            texts = [_FORTRAN_EXPONENT.sub("e", text) for text in texts]
        values = self.numbers(texts, lines.__getitem__, finite=section == "COLUMNS")
        return lines, np.array(cells[1::4], np.int64), np.array(cells[2::4], np.int64), values

    def _entries(self, section: str) -> tuple[list[int], Entries]:
        lines, rows, columns, values = self._table(section)

        def cause(k: int) -> str:
            row = f"the row {self._row_name(rows[k])}"
            if section == "COLUMNS":
                return f"{quoted(list(self.variables)[columns[k]])} has two entries in {row}"
            return f"{row} has two entries in {section}"

        self.refuse(first_in_place(rows, columns) != np.arange(len(rows)), lines.__getitem__, cause)
        return lines, Entries(rows, columns, values)

    def _row_name(self, row: int) -> str:
        return quoted(self.objective if row == OBJECTIVE else self.row_names[row])

    def _finish_rows(self) -> None:
        relations = np.array([*self.relations, FREE])  # The objective, -1, comes last.
        lines, (rows, _, given) = self._entries("RHS")
        self._refuse_rows((relations[rows] == FREE) & given.infinite, lines, rows, _UNBOUNDED)
        self._set_constant(given[rows == OBJECTIVE], [lines[k] for k in np.flatnonzero(rows < 0)])
        places = np.full(len(relations), -1)
        places[rows] = np.arange(len(rows))
        sides = Decimals.joined([given, Decimals.full(1, 0)])[places]
        held = np.flatnonzero(relations != FREE)
        self.bound(
            self.row_bounds, held, relations[held], sides[held], lambda k: lines[places[held[k]]]
        )

        lines, (rows, _, widths) = self._entries("RANGES")
        self._refuse_rows(relations[rows] == FREE, lines, rows, _UNBOUNDED)
        self._refuse_rows(sides[rows].infinite, lines, rows, "has a range, but no finite side")
        positive = widths.mantissas > 0
        upward = np.where(relations[rows] == EQUAL, positive, relations[rows] == MORE)
        parts = Decimals.joined([sides[rows], widths.negated(upward != positive)])
        ends = parts.sums(np.tile(np.arange(len(rows)), 2), len(rows), self.file)
        self.row_bounds.add(rows, np.where(upward, LESS, MORE), ends)

    def _refuse_rows(self, faults: np.ndarray, lines: list[int], rows: Indices, cause: str) -> None:
        self.refuse(
            faults, lines.__getitem__, lambda k: f"the row {self._row_name(rows[k])} {cause}"
        )

    def _set_constant(self, side: Decimals, lines: list[int]) -> None:
        by_glpk = bool(_BY_GLPK.match(self.text))
        self.constants.append(side.negated(not by_glpk))
        if by_glpk and side.mantissas.any():
            doubt = "the objective's right-hand side is added to it, as GLPK wrote this file"
            self.warnings.append((lines[0], f"{doubt}. Other solvers subtract it"))

    def _finish_bounds(self) -> None:
        lines, relations, columns, values = self._table("BOUNDS")
        self.bound(self.bounds, columns, relations, values, lines.__getitem__)
        self.binary = self.integer.difference(columns.tolist())
        doubt = "has a negative upper bound and no lower one, so it is not held to 0 or more"
        self.free_below(True, doubt)
