"""All the lines of one kind, read as columns of exact numbers.

Lines are taken in batches and read a column at a time, which is fast but cannot say where a fault
is. Only a batch that fails is read again line by line, to find it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pyomo_mcf.dimacs.decimals import parse_decimal
from pyomo_mcf.dimacs.source import Indices, Source, quoted
from solver_core.run import Deadline
from verification import Vector
from verification.file_format import MAX_VECTOR_DIGITS
from verification.text import brief_text

_BATCH = 50_000
_SAFE = 2**62


class _Piece(NamedTuple):
    """A column of one batch: entry i is mantissas[i] * 10**exponents[i], if it has exponents."""

    mantissas: Any  # an int64 array, or a sequence of ints
    exponents: Sequence[int] | None = None


class Table:
    def __init__(self, source: Source, layout: str, deadline: Deadline | None = None) -> None:
        """`layout` is the lines' letter and then their fields, as in "a tail head cost"."""
        self.source, self.layout = source, layout
        self.letter, *self.fields = layout.split()
        self.lines = source.starting_with(self.letter)
        self._pieces: dict[str, list[_Piece]] = {field: [] for field in self.fields}
        for first in range(0, len(self.lines), _BATCH):
            if deadline:
                deadline.check()
            indices = self.lines[first : first + _BATCH].tolist()
            batch = list(map(source.lines.__getitem__, indices))
            try:
                pieces = self._small_integers(batch) or self._any_numbers(batch)
            except ValueError:
                for index in indices:
                    self._diagnose(index)
                raise
            for field, piece in zip(self.fields, pieces, strict=True):
                self._pieces[field].append(piece)

    def __len__(self) -> int:
        return len(self.lines)

    def numbers(self, field: str) -> Vector:
        pieces = self._pieces[field]
        powers = {0}.union(*(piece.exponents or () for piece in pieces))
        least, most = min(powers), max(powers)
        if (most - least) * len(self) > MAX_VECTOR_DIGITS:
            raise self.source.error(
                None,
                f"the {field} fields span {most - least:,} powers of ten, "
                f"which over {len(self):,} lines is past the limit of {MAX_VECTOR_DIGITS:,} digits",
            )
        scale = {power: 10 ** (power - least) for power in powers}
        numerators: list[int] = []
        for mantissas, exponents in pieces:
            values = mantissas.tolist() if isinstance(mantissas, np.ndarray) else mantissas
            if exponents:
                numerators += [m * scale[e] for m, e in zip(values, exponents, strict=True)]
            else:
                numerators += [m * scale[0] for m in values] if least else values
        if least and (common := math.gcd(scale[0], *numerators)) > 1:  # 2.0 is a whole number
            return Vector([n // common for n in numerators], scale[0] // common)
        return Vector(numerators, scale[0])

    def nodes(self, field: str, count: int) -> Indices:
        """A column of node numbers, each of which must be between 1 and `count`."""
        pieces = self._pieces[field]
        if pieces and all(isinstance(piece.mantissas, np.ndarray) for piece in pieces):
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

    def _small_integers(self, batch: list[bytes]) -> list[_Piece] | None:
        """The usual batch, by numpy's parser. None if it holds anything else."""
        if b"".join(batch).translate(None, b"0123456789- \t") != self.letter.encode() * len(batch):
            return None
        row = np.dtype([("letter", "S2"), ("values", np.int64, (len(self.fields),))])
        try:
            table = np.loadtxt(batch, row, comments=None, ndmin=1)
        except ValueError:
            return None
        values = table["values"]
        # Older versions of numpy do not raise on overflow: they return an extreme value.
        if values.min() <= -_SAFE or values.max() >= _SAFE:
            return None
        if (table["letter"] != self.letter.encode()).any():
            return None
        return [_Piece(column) for column in values.T]

    def _any_numbers(self, batch: list[bytes]) -> list[_Piece]:
        # A line of the wrong length would push a letter into a column of numbers.
        tokens, width = b" ".join(batch).split(), len(self.fields) + 1
        if len(tokens) != width * len(batch) or set(tokens[::width]) != {self.letter.encode()}:
            raise ValueError("a line does not fit the layout")
        return [_column(tokens[k::width]) for k in range(1, width)]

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


def _column(tokens: list[bytes]) -> _Piece:
    if max(map(len, tokens)) <= 18 and not b"".join(tokens).translate(None, b"0123456789-"):
        return _Piece(np.fromiter(map(int, tokens), np.int64, len(tokens)))
    pairs = list(chain.from_iterable(map(parse_decimal, tokens)))
    return _Piece(pairs[::2], pairs[1::2])
