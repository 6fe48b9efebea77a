"""An input file of any format: its bytes, its encoding, and errors that name its lines."""

from __future__ import annotations

import codecs
import json
import os
import re
import sys
import warnings
from functools import cached_property
from typing import Any

from verification.io import UnreadableFile, printable, read_bytes

FORMATS = "MPS, CPLEX LP, DIMACS and CSV files, plain or gzipped, and .xlsx workbooks"

# Word processors and web pages leave a no-break space or a true minus sign; DOS ends with Ctrl-Z.
_LOOKALIKES = {"\ufeff": " ", "\u00a0": " ", "\u202f": " ", "\u2212": "-", "\x1a": " "}
# For the bytes that are not UTF-8. Latin-1 fills the code page's gaps, so no two names become one.
_WINDOWS = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
_OTHER_FORMATS = {
    b"{": "JSON",
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"BZh": "bzip2 data",
    b"\xfd7zXZ": "xz data",
}


class InputFile:
    """A file, or standard input if the path is "-". `data` is in UTF-8 or an 8-bit code page."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = "standard input" if path == "-" else os.fspath(path)
        data = self._read(path)
        for start, name in _OTHER_FORMATS.items():
            if data.startswith(start):
                raise self.error(0, f"this is {name}, but fastmcf reads {FORMATS}")
        encoding = json.detect_encoding(data)  # by the byte-order mark, or else by the zero bytes
        self.marked = encoding != "utf-8"
        if not encoding.startswith("utf-8"):
            data = data.decode(encoding, errors="replace").encode()
        self.data = data.removeprefix(codecs.BOM_UTF8)
        if (zero := data.find(b"\0")) >= 0:
            line = len(data[: zero + 1].splitlines()) - 1
            raise self.error(line, "a zero byte: the file is damaged, or is not text")

    def _read(self, path: str | os.PathLike[str]) -> bytes:
        try:
            if path == "-":
                return read_bytes(sys.stdin.buffer)
            with open(path, "rb") as stream:
                return read_bytes(stream)
        except UnreadableFile as error:
            raise self.error(None, str(error)) from None

    def plain_bytes(self) -> bytes:
        """For a format in which only comments go beyond ASCII, so that no code page is guessed."""
        data = self.data
        if not data.isascii() or b"\x1a" in data:
            for lookalike, plain in _LOOKALIKES.items():
                data = data.replace(lookalike.encode(), plain.encode())
        return data

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def text(self) -> str:
        """With a line feed between lines, whatever the file has."""
        try:
            text = self.data.decode()
        except UnicodeDecodeError as error:
            line = len(self.data[: error.start + 1].splitlines()) - 1
            self.warn(line, "this is not UTF-8, so names are read as Windows-1252")
            text, self.marked = self.data.decode(errors="surrogateescape").translate(_WINDOWS), True
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
        return re.sub(r"\r(?:\r*\n)?", "\n", text.rstrip("\r\n"))

    def error(self, line: Any, cause: str) -> UnreadableFile:
        """The error to raise about the line with this index, or about the whole file if None."""
        place = self.name if line is None else f"{self.name}, line {line + 1}"
        return UnreadableFile(f"{place}: {cause}")

    def warn(self, line: Any, text: str) -> None:
        warnings.warn(str(self.error(line, text)), stacklevel=2)


def quoted(token: bytes | str) -> str:
    text = token[:40] if isinstance(token, str) else token[:40].decode(errors="replace")
    return f"'{printable(text.replace(chr(9), ' '))}{'...' if len(token) > 40 else ''}'"
