"""A linear program while its file is being read. The readers add to it a section at a time."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, Literal, NamedTuple

import numpy as np
from sympy import Rational

from pyomo_mcf.readers.decimals import INFINITE, Decimals, Indices
from pyomo_mcf.readers.input_file import InputFile, quoted
from pyomo_mcf.readers.numerals import parse_number
from pyomo_mcf.readers.tokens import read_decimals
from pyomo_mcf.wording import listing
from solver_core.run import Deadline
from verification import LinearProgram, Vector
from verification.io import UnreadableFile

ONLY_LINEAR = "but fastmcf solves only linear programs, with or without integer variables"
OBJECTIVE = -1  # its number among the rows
LESS, MORE, EQUAL = b"<>="

Lines = Callable[[int], int]  # from a place in a batch to its line in the file


class Entries(NamedTuple):
    rows: Indices
    columns: Indices
    values: Decimals


class Bounds:
    """The bounds of the rows, or of the variables. A later one replaces an earlier one."""

    def __init__(self) -> None:
        self._batches = [(np.zeros(0, np.int64), np.zeros(0, np.uint8), Decimals.full(0, 0))]

    def add(self, owners: Any, relations: Any, values: Decimals) -> None:
        """Hold each owner to be LESS than, MORE than or EQUAL to its value."""
        relations = np.broadcast_to(relations, len(values))
        self._batches.append((np.asarray(owners, np.int64), relations, values))

    def side(self, relation: int, size: int, default: Decimals) -> tuple[Decimals, np.ndarray]:
        """Each owner's bound on the side MORE or LESS, and whether it was given."""
        owners, relations, values = zip(*self._batches, strict=True)
        places = np.flatnonzero(np.isin(np.concatenate(relations), [relation, EQUAL]))
        latest = np.full(size, -1)
        latest[np.concatenate(owners)[places]] = places
        return Decimals.joined([*values, default])[latest], latest >= 0


_ZERO, _BELOW_ALL, _ABOVE_ALL = (
    Decimals.full(1, 0),
    Decimals.full(1, -1, INFINITE),
    Decimals.full(1, 1, INFINITE),
)


class Draft:
    def __init__(self, file: InputFile, deadline: Deadline) -> None:
        self.file, self.deadline = file, deadline
        self.text = file.text  # where to look for a name
        self.line = 0  # that of the last error
        self.warnings: list[tuple[int, str]] = []  # held back, as this reading may be given up
        self.sense: Literal["min", "max"] = "min"
        self.variables = defaultdict[str, int](count().__next__)  # Asking for a name adds it.
        self.row_names: list[str] = []
        self.integer: set[int] = set()
        self.binary: set[int] = set()  # These are also held between 0 and 1.
        self.entries = [Entries(np.zeros(0, np.int64), np.zeros(0, np.int64), Decimals.full(0, 0))]
        self.constants: list[Decimals] = []  # of the objective
        self.bounds, self.row_bounds = Bounds(), Bounds()

    def error(self, line: int, cause: str) -> UnreadableFile:
        self.line = line
        return self.file.error(line, cause)

    def refuse(self, faults: np.ndarray, lines: Lines, cause: Callable[[int], str]) -> None:
        if faults.any():
            first = int(faults.argmax())
            raise self.error(lines(first), cause(first))

    def warn_of(self, names: Sequence[str], doubt: str, start: int = 0) -> None:
        """One warning for all the names, where the first of them is next found in the text."""
        if names:
            name, *others = names
            alone = re.compile(rf"(?<!\w){re.escape(name)}(?!\w)").search(self.text, start)
            line = self.text.count("\n", 0, alone.start() if alone else self.text.find(name, start))
            more = f". The same goes for {listing(others, quoted, most=3)}" if others else ""
            self.warnings.append((line, f"{quoted(name)} {doubt}{more}"))

    def numbers(self, texts: list[str], lines: Lines, finite: bool = False) -> Decimals:
        try:
            values = read_decimals(texts, self.deadline)
        except ValueError:
            for k, text in enumerate(texts):
                self.deadline.check()
                try:
                    parse_number(text)
                except ValueError as error:
                    raise self.error(lines(k), str(error)) from None
            raise
        self.refuse_infinite(values.infinite & finite, texts, lines)
        return values

    def refuse_infinite(self, faults: np.ndarray, texts: list[str], lines: Lines) -> None:
        self.refuse(
            faults, lines, lambda k: f"{quoted(texts[k])} is infinite, which only a bound can be"
        )

    def bound(
        self, bounds: Bounds, owners: Any, relations: Any, values: Decimals, lines: Lines
    ) -> None:
        harmless = np.where(values.mantissas > 0, LESS, MORE)
        self.refuse(
            values.infinite & (relations != harmless),
            lines,
            lambda k: f"no number can meet a bound of {values.mantissas[k] * np.inf} on this side",
        )
        bounds.add(owners, relations, values)

    def free_below(self, only_negative: bool, doubt: str) -> None:
        """Take away the default lower bound of variables that were given only an upper bound."""
        upper, _ = self.bounds.side(LESS, len(self.variables), _ABOVE_ALL)
        _, has_lower = self.bounds.side(MORE, len(self.variables), _ZERO)
        chosen = upper.mantissas < 0 if only_negative else ~upper.infinite
        freed = np.flatnonzero(chosen & ~has_lower)
        self.bounds.add(freed, MORE, Decimals.full(len(freed), -1, INFINITE))
        if len(freed) and (heading := re.search(r"(?im)^\s*bounds?\b", self.text)):
            self.warn_of(self._names(freed), doubt, heading.end())

    def program(self) -> LinearProgram:
        width, height = len(self.variables), len(self.row_names)
        rows, columns, values = self._merged_entries()
        costs = np.full(width, -1)
        costs[columns[rows == OBJECTIVE]] = np.flatnonzero(rows == OBJECTIVE)
        kept = (rows != OBJECTIVE) & (values.mantissas != 0)
        lower, _ = self.bounds.side(MORE, width, _ZERO)
        upper, _ = self.bounds.side(LESS, width, _ABOVE_ALL)
        fields = {
            "cost": Decimals.joined([values, _ZERO])[costs],
            "lower": lower,
            "upper": upper,
            "row_lower": self.row_bounds.side(MORE, height, _BELOW_ALL)[0],
            "row_upper": self.row_bounds.side(LESS, height, _ABOVE_ALL)[0],
            "coefficient": values[kept],
        }
        vectors: dict[str, Any] = {}
        for name, field in fields.items():
            self.deadline.check()
            vectors[name] = field.vector(self.file, f"numbers in the vector {name}")
        self._clip_binaries(vectors["lower"], vectors["upper"])
        constants = Decimals.joined(self.constants).vector(self.file, "objective's constants")

        # The usual bounds do nothing for a misspelt name, unless they were to keep it from binary.
        restricted = (lower.mantissas != 0) | ~upper.infinite | bool(self.binary)
        restricted[list(self.integer)] = True
        unused = np.flatnonzero(restricted & (np.bincount(columns, minlength=width) == 0))
        doubt = "has a bound or a type, but is in no constraint and not in the objective"
        self.warn_of(self._names(unused), f"{doubt}, so it may be misspelt")
        for line, text in sorted(self.warnings):
            self.file.warn(line, text)
        return LinearProgram(
            sense=self.sense,
            offset=Rational(sum(constants.numerators), constants.denominator),
            integer=sorted(self.integer),
            row_start=np.searchsorted(rows[kept], np.arange(height + 1)).tolist(),
            column=columns[kept].tolist(),
            variable_names=list(self.variables),
            row_names=self.row_names,
            **vectors,
        )

    def _merged_entries(self) -> Entries:
        """By rows, and in the file's order within a row. Those in the same place are added up."""
        batches = self.entries
        rows = np.concatenate([batch.rows for batch in batches])
        columns = np.concatenate([batch.columns for batch in batches])
        values = Decimals.joined(batch.values for batch in batches)
        first = first_in_place(rows, columns)
        distinct = np.flatnonzero(first == np.arange(len(first)))
        if len(distinct) < len(first):
            values = values.sums(first, len(first), self.file)
        order = distinct[rows[distinct].argsort(kind="stable")]
        return Entries(rows[order], columns[order], values[order])

    def _clip_binaries(self, lower: Vector, upper: Vector) -> None:
        one = upper.denominator
        for j in self.binary:
            least, most = lower.numerators[j], upper.numerators[j]
            lower.numerators[j] = max(least or 0, 0)
            upper.numerators[j] = one if most is None else min(most, one)

    def _names(self, columns: Indices) -> list[str]:
        names = list(self.variables) if len(columns) else []
        return [names[j] for j in columns.tolist()]


def first_in_place(rows: Indices, columns: Indices) -> Indices:
    """For each entry, the first one with the same row and column."""
    cells = rows * (columns.max(initial=0) + 1) + columns
    if np.diff(np.sort(cells)).all():
        return np.arange(len(cells))
    _, first, inverse = np.unique(cells, return_index=True, return_inverse=True)
    return first[inverse]
