"""All the lines of one kind, read as columns of exact numbers.

Lines are taken in batches and read a column at a time, which is fast but cannot say where a fault
is. Only a batch that fails is read again line by line, to find it.
"""

from __future__ import annotations

import numpy as np

from pyomo_mcf.readers.decimals import Decimals, Indices
from pyomo_mcf.readers.dimacs.source import Source
from pyomo_mcf.readers.input_file import quoted
from pyomo_mcf.readers.numerals import parse_decimal
from pyomo_mcf.readers.tokens import BATCH, Tokens
from solver_core.run import Deadline
from verification import Vector
from verification.io import brief_text


class Table:
    def __init__(self, source: Source, layout: str, deadline: Deadline | None = None) -> None:
        """`layout` is the lines' letter and then their fields, as in "a tail head cost"."""
        self.source, self.layout = source, layout
        self.letter, *self.fields = layout.split()
        self.lines = source.starting_with(self.letter)
        self._pieces: dict[str, list[Decimals]] = {field: [] for field in self.fields}
        for first in range(0, len(self.lines), BATCH):
            if deadline:
                deadline.check()
            indices = self.lines[first : first + BATCH].tolist()
            batch = list(map(source.lines.__getitem__, indices))
            try:
                pieces = self._columns(batch)
            except ValueError:
                for index in indices:
                    self._diagnose(index)
                raise
            for field, piece in zip(self.fields, pieces, strict=True):
                self._pieces[field].append(piece)

    def __len__(self) -> int:
        return len(self.lines)

    def numbers(self, field: str) -> Vector:
        return Decimals.joined(self._pieces[field]).vector(self.source.file, f"{field} fields")

    def nodes(self, field: str, count: int) -> Indices:
        """A column of node numbers, each of which must be between 1 and `count`."""
        pieces = self._pieces[field]
        if pieces and not any(piece.exponents.any() for piece in pieces):
            nodes = np.concatenate([piece.mantissas for piece in pieces])
            if nodes.min() >= 1 and nodes.max() <= count:
                return nodes
        column = self.numbers(field)
        unit = column.denominator
        for i, numerator in enumerate(column.numerators):
            if numerator % unit or not unit <= numerator <= count * unit:
                raise self.source.error(
                    self.lines[i],
                    f"the {field} is {brief_text(column[i])}, "
                    f"but the problem's nodes are numbered from 1 to {count}",
                )
        return np.array([numerator // unit for numerator in column.numerators], np.int64)

    def _columns(self, batch: list[bytes]) -> list[Decimals]:
        # A line of the wrong length would push a letter into a column of numbers.
        tokens, width = Tokens(b" ".join(batch)), len(self.fields) + 1
        letters, *columns = (slice(k, None, width) for k in range(width))
        if len(tokens) != width * len(batch) or not tokens.all_equal(letters, self.letter):
            raise ValueError("a line does not fit the layout")
        return [tokens.decimals(column) for column in columns]

    def _diagnose(self, index: int) -> None:
        line = self.source.lines[index]
        letter, *tokens = line.split()
        if letter != self.letter.encode():
            raise self.source.error(index, f"{quoted(line)} is not of the form '{self.layout}'")
        if len(tokens) != len(self.fields):
            cause = (
                f"{quoted(line)} has too {'few' if len(tokens) < len(self.fields) else 'many'} "
                f"fields for '{self.layout}'"
            )
            if len(tokens) < len(self.fields) and index == len(self.source.lines) - 1:
                cause += ": the file may be truncated"
            raise self.source.error(index, cause)
        for field, token in zip(self.fields, tokens, strict=True):
            try:
                parse_decimal(token)
            except ValueError as error:
                raise self.source.error(index, f"the {field} {error}") from None
