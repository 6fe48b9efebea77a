"""A DIMACS file's lines, sorted by their first letter."""

from __future__ import annotations

import os

import numpy as np

from pyomo_mcf.readers.decimals import Indices
from pyomo_mcf.readers.input_file import InputFile, quoted

Input = InputFile | str | os.PathLike[str]


class Source:
    """The lines of a file, stripped and in lower case."""

    def __init__(self, given: Input, letters: str) -> None:
        """Refuse any line that is not blank, not a comment, and begins with none of `letters`."""
        file = given if isinstance(given, InputFile) else InputFile(given)
        self.file, self.error = file, file.error
        self.lines = list(map(bytes.strip, file.plain_bytes().lower().splitlines()))
        self._letters = np.array(self.lines, "S1").view(np.uint8)
        unknown = ~np.isin(self._letters, list(b"\0c" + letters.encode()))
        if unknown.any():
            line = int(unknown.argmax())
            expected = f"c, {', '.join(letters[:-1])} or {letters[-1]}"
            raise self.error(line, f"{quoted(self.lines[line])} does not begin with {expected}")

    def starting_with(self, letter: str) -> Indices:
        """The indices of the lines that begin with a letter."""
        return np.flatnonzero(self._letters == ord(letter))
