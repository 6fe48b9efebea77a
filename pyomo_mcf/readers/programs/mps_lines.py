"""The lines of an MPS file, sorted into the cells of its sections. Numbers stay as text."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import chain

from pyomo_mcf.readers.input_file import InputFile, quoted
from pyomo_mcf.readers.programs.draft import (
    EQUAL,
    LESS,
    MORE,
    OBJECTIVE,
    ONLY_LINEAR,
    Draft,
)
from pyomo_mcf.readers.tokens import BATCH
from solver_core.run import Deadline

FREE = 0  # the relation of an N row
_RELATIONS = {"L": LESS, "G": MORE, "E": EQUAL, "N": FREE}
_BOUNDS = {"UP": LESS, "UI": LESS, "LO": MORE, "LI": MORE, "FX": EQUAL}
_PLAIN_BOUNDS = {
    "FR": ((MORE, "-inf"), (LESS, "inf")),
    "MI": ((MORE, "-inf"),),
    "PL": ((LESS, "inf"),),
    "BV": ((MORE, "0"), (LESS, "1")),
}
_ROWS = {"ROWS", "LAZYCONS", "USERCUTS"}
_DATA = {*_ROWS, "COLUMNS", "RHS", "RANGES", "BOUNDS"}
_SETTINGS = {"OBJSENSE", "OBJNAME"}
_NONLINEAR = {"SOS", "SETS", "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "INDICATORS"}

Records = Iterator[tuple[int, list[str]]]  # the index and the fields of each line


class Scanner(Draft):
    def __init__(
        self, file: InputFile, deadline: Deadline, split: Callable[[str], list[str]]
    ) -> None:
        super().__init__(file, deadline)
        self.unread = enumerate(map(split, chain.from_iterable(self._batches())))
        self.section, self.objective, self.marked = "", "", False
        self.rows: dict[str, int] = {}
        self.relations = bytearray()  # of the rows
        self.set_names: dict[str, str] = {}
        # For each number in a section: its line, its row or relation, its column and its text.
        self.cells: dict[str, list] = {name: [] for name in ("COLUMNS", "RHS", "RANGES", "BOUNDS")}

    def scan(self) -> None:
        readers = dict.fromkeys(_ROWS, self._rows) | dict.fromkeys(_SETTINGS, self._settings)
        readers |= dict.fromkeys(["COLUMNS", "RHS", "RANGES"], self._pairs)
        readers |= {"BOUNDS": self._bounds, "": self._preamble, "NAME": self._preamble}
        while self.section != "ENDATA":
            readers[self.section](self._records())
        self._pass_over_notes()
        if self.objective and self.objective not in self.rows:
            raise self.file.error(None, f"OBJNAME gives {quoted(self.objective)}, not a row")

    def _batches(self) -> Iterator[list[str]]:
        for first in range(0, len(self.file.lines), BATCH):
            self.deadline.check()
            yield self.file.lines[first : first + BATCH]

    def _records(self) -> Records:
        """The lines of this section. At the next heading, `section` changes and they end."""
        early = self.section not in _DATA
        for record in self.unread:
            line, fields = record
            if len(fields) < 3 or early or fields[0][0] == "*":
                if not fields or self._is_comment(line, fields[0]):
                    continue
                if self._begins_section(line, fields):
                    return
            yield record
        last = len(self.file.lines) - 1
        raise self.error(last, "the file ends without ENDATA: it may be truncated")

    def _is_comment(self, line: int, word: str) -> bool:
        if word[0] != "*":
            return False
        text = self.file.lines[line]
        if text.upper().startswith("*SENSE:MAX") and not self.section:  # as PuLP writes
            self.sense = "max"
        return word == "*" or text[0] == "*"

    def _begins_section(self, line: int, fields: list[str]) -> bool:
        word, rest = fields[0].upper(), fields[1:]
        flush = not self.file.lines[line][0].isspace()
        if word in _NONLINEAR and (not rest or (flush and len(rest) == 1)):
            raise self.error(line, f"the file has a section {word}, {ONLY_LINEAR}")
        if word == "NAME" and self.section in ("", "OBJSENSE"):
            self.section = word
        elif word in _SETTINGS:
            self.section = word
            self._settings(iter([(line, rest)] if rest else []))
        elif word == "LAZYCONS" and "".join(rest).isdigit():  # Gurobi says how lazy they are.
            self.section = word
        elif rest or (self.section in _SETTINGS and word not in _DATA):
            return False
        elif word in _DATA or word == "ENDATA":
            self.section = word
        else:
            raise self.error(line, f"{quoted(fields[0])} is not a section that fastmcf reads")
        return True

    def _preamble(self, records: Records) -> None:
        for line, fields in records:
            raise self.error(line, f"{_shown(fields)} is out of place before ROWS")

    def _pass_over_notes(self) -> None:
        notes = [(k, f) for k, f in self.unread if f and not self._is_comment(k, f[0])]
        for line, fields in notes:
            if fields[0].upper() in _DATA | _SETTINGS | _NONLINEAR and len(fields) < 3:
                raise self.error(line, f"the section {fields[0]} is out of place after ENDATA")
        for line, fields in notes[:1]:
            doubt = f"{_shown(fields)} comes after ENDATA, so it and what follows are not read"
            self.warnings.append((line, doubt))

    def _settings(self, records: Records) -> None:
        for line, fields in records:
            if self.section == "OBJNAME":
                if self.rows:
                    raise self.error(line, "OBJNAME must come before ROWS")
                self.objective = " ".join(fields)
            elif re.fullmatch(r"(MAX|MIN)(IMI[SZ]E)?", word := " ".join(fields).upper()):
                self.sense = "max" if word.startswith("MAX") else "min"
            else:
                raise self.error(line, f"the sense {quoted(word)} is not MAX or MIN")

    def _rows(self, records: Records) -> None:
        for line, fields in records:
            relation = _RELATIONS.get(fields[0].upper())
            if relation is None or (len(fields) > 2 and fields[2][0] != "$"):
                cause = "is not N, L, G or E and then a name"
                if relation == FREE and len(fields) == 6:  # Gurobi adds a priority and a weight.
                    cause = "is one of several objectives, but fastmcf takes only one"
                raise self.error(line, f"{_shown(fields)} {cause}")
            if (name := fields[1]) in self.rows:
                raise self.error(line, f"the row {quoted(name)} is declared twice")
            if relation == FREE and self.objective in ("", name):
                self.objective, self.rows[name] = name, OBJECTIVE
            elif name == self.objective:
                raise self.error(line, f"the objective {quoted(name)} must be of type N")
            else:
                self.rows[name] = len(self.row_names)
                self.row_names.append(name)
                self.relations.append(relation)

    def _pairs(self, records: Records) -> None:
        """Read lines that have the name of a column or a set, and then rows with their numbers."""
        cells, rows, owner, column = self.cells[self.section], self.rows, None, 0
        in_columns = self.section == "COLUMNS"
        for line, fields in records if in_columns else self._with_set_names(records):
            row = rows.get(fields[1])
            if row is None and in_columns and self._is_marker(line, fields):
                owner = None
                continue
            if fields[0] != owner and in_columns:
                column = self.variables[owner := fields[0]]
                if self.marked:
                    self.integer.add(column)
            while row is not None and len(fields) > 2:
                cells += line, row, column, fields[2]
                if len(fields) == 3:
                    break
                del fields[1:3]
                row = rows.get(fields[1])
            else:
                if row is not None:
                    raise self.error(line, f"the row {quoted(fields[1])} has no number after it")
                if fields[1][0] != "$":
                    raise self.error(line, f"{quoted(fields[1])} is not declared in ROWS")

    def _is_marker(self, line: int, fields: list[str]) -> bool:
        if len(fields) == 3 and fields[2].strip("'").upper() in ("INTORG", "INTEND"):
            self.marked = "ORG" in fields[2].upper()
            return True
        if "'MARKER'" in fields:
            raise self.error(line, f"the marker {quoted(fields[-1])} is not INTORG or INTEND")
        return False

    def _with_set_names(self, records: Records) -> Records:
        for line, fields in records:
            if len(fields := self._uncommented(fields, 2)) % 2:
                self._require_one_set(line, fields[0])
                yield line, fields
            else:
                yield line, ["", *fields]

    def _bounds(self, records: Records) -> None:
        cells, variables, set_name = self.cells["BOUNDS"], self.variables, None
        for line, fields in records:
            kind, count = fields[0].upper(), len(fields)
            relation = _BOUNDS.get(kind)
            if not relation and kind not in _PLAIN_BOUNDS:
                if kind in ("SC", "SI"):
                    cause = f"the bound {kind} makes a variable semi-continuous, {ONLY_LINEAR}"
                    raise self.error(line, cause)
                raise self.error(line, f"{quoted(kind)} is not a type of bound")
            if count > 4:
                count = len(self._uncommented(fields, 3))
            # The set's name may be left out, and a type that needs no number may have one anyway.
            place = 1
            if count == 4 or (count == 3 and not relation and self._names_a_set(*fields[1:3])):
                if fields[1] != set_name:
                    self._require_one_set(line, set_name := fields[1])
                place = 2
            elif count > 4 or (count == 2 and relation):
                cause = "needs the name of a column" + " and a number" * bool(relation)
                raise self.error(line, f"{_shown(fields)} {cause}")
            column = variables[fields[place]]
            if kind in {"BV", "LI", "UI"}:
                self.integer.add(column)
            if relation:
                cells += line, relation, column, fields[place + 1]
            else:
                for relation, text in _PLAIN_BOUNDS[kind]:
                    cells += line, relation, column, text

    def _names_a_set(self, first: str, second: str) -> bool:
        return second in self.variables or first not in self.variables

    def _uncommented(self, fields: list[str], earliest: int) -> list[str]:
        """A dollar sign begins a comment, unless it begins the name of a row."""
        for k in range(earliest, len(fields)):
            if fields[k][0] == "$" and fields[k] not in self.rows:
                return fields[:k]
        return fields

    def _require_one_set(self, line: int, name: str) -> None:
        if (first := self.set_names.setdefault(self.section, name)) != name:
            cause = f"is a second set in {self.section}, after {quoted(first)}: keep one"
            raise self.error(line, f"{quoted(name)} {cause}")


def _shown(fields: list[str]) -> str:
    return quoted(" ".join(fields))
