"""The blank-separated tokens of a text, read as decimals many at a time.

A token is cut at its point and its `e` into three runs of digits, and each run is summed a place at
a time across all tokens. Whatever does not fit that pattern is left to `parse_decimal`.
"""

from __future__ import annotations

import numpy as np

from pyomo_mcf.readers.decimals import INFINITE, Decimals, Indices
from pyomo_mcf.readers.numerals import parse_decimal
from solver_core.exact import narrow, plus, times
from solver_core.run import Deadline

BATCH = 10_000  # tokens or lines; their arrays stay in the cache
_RUN = 18  # digits that int64 is sure to hold
_EXPONENT_RUN = 3  # digits of an exponent that is sure to be within the limit
_POWERS = 10 ** np.arange(_RUN + 1, dtype=np.int64)
_INFINITIES = {sign + word: sign + "1" for sign in ("", "+", "-") for word in ("inf", "infinity")}


def read_decimals(texts: list[str], deadline: Deadline) -> Decimals:
    """Numbers or infinities. Raises ValueError if one of the texts is neither."""
    pieces = []
    for first in range(0, len(texts), BATCH):
        deadline.check()
        batch = texts[first : first + BATCH]
        text = " ".join(batch).lower().replace("\u221e", "inf")
        infinite = []
        if "inf" in text:
            batch = text.split(" ")
            infinite = [k for k, word in enumerate(batch) if word in _INFINITIES]
            text = " ".join(map(_INFINITIES.get, batch, batch))
        tokens = Tokens(text.encode())
        if len(tokens) != min(BATCH, len(texts) - first):
            raise ValueError("a number has a blank in it")
        pieces.append(tokens.decimals(slice(None)))
        pieces[-1].exponents[infinite] = INFINITE
    return Decimals.joined(pieces)


class Tokens:
    def __init__(self, text: bytes) -> None:
        self._text = b" " + text + b"  "  # so that a look just past a token is safe
        self._bytes = codes = np.frombuffer(self._text, np.uint8)
        blank = (codes == ord(" ")) | ((codes >= ord("\t")) & (codes <= ord("\r")))
        edges = np.flatnonzero(blank[1:] != blank[:-1]) + 1
        self._start, self._end = edges[::2], edges[1::2]
        self._points, self._marks = (np.flatnonzero(codes == code) for code in b".e")

    def __len__(self) -> int:
        return len(self._start)

    def all_equal(self, which: slice, letter: str) -> bool:
        start, end = self._start[which], self._end[which]
        return bool(((self._bytes[start] == ord(letter)) & (end == start + 1)).all())

    def decimals(self, which: slice) -> Decimals:
        """Raises ValueError if one of these tokens is not a number."""
        start, end = self._start[which].copy(), self._end[which].copy()
        mark = _first(self._marks, start, end)
        point = _first(self._points, start, mark)
        mantissas, negative, usual = self._signed(start, point, _RUN)
        exponents = np.zeros(len(start), np.int32)
        if (point < mark).any():
            places = np.maximum(mark - point - 1, 0)
            fraction, valid = self._digits(mark, places, _RUN)
            usual &= valid
            exponents -= np.minimum(places, _RUN)
            mantissas = plus(times(mantissas, _POWERS[-exponents]), fraction)
        if (marked := np.flatnonzero(mark < end)).size:
            power, falling, valid = self._signed(mark[marked] + 1, end[marked], _EXPONENT_RUN)
            usual[marked] &= valid
            exponents[marked] += np.where(falling, -power, power)
        mantissas = np.where(negative, -mantissas, mantissas)
        if (others := np.flatnonzero(~usual)).size:
            spans = zip(start[others].tolist(), end[others].tolist(), strict=True)
            pairs = [parse_decimal(self._text[first:last]) for first, last in spans]
            mantissas = mantissas.astype(object)
            mantissas[others], exponents[others] = np.array(pairs, object).T
        exponents[mantissas == 0] = 0
        return Decimals(narrow(mantissas), exponents)

    def _signed(self, start: Indices, end: Indices, most: int) -> tuple[np.ndarray, ...]:
        """The sizes of whole numbers, which are negative, and which are well formed."""
        first = self._bytes[start]
        negative = first == ord("-")
        length = end - start - (negative | (first == ord("+")))
        size, valid = self._digits(end, length, most)
        return size, negative, valid & (length > 0)

    def _digits(self, end: Indices, length: Indices, most: int) -> tuple[Indices, np.ndarray]:
        """The runs of these lengths before `end`, and which are of at most `most` digits."""
        value, valid = np.zeros(len(end), np.int64), length <= most
        length = np.where(valid, length, 0).astype(np.uint8)
        for place in range(int(length.max(initial=0)), 0, -1):
            digit = (self._bytes.take(end - place, mode="clip") - ord("0")) * (length >= place)
            valid &= digit <= 9
            value *= 10
            value += digit
        return value * valid, valid


def _first(positions: Indices, start: Indices, end: Indices) -> Indices:
    """The first of the sorted `positions` in each span, or else the span's end."""
    if not positions.size:
        return end
    following = positions.take(np.searchsorted(positions, start), mode="clip")
    return np.where(following >= start, np.minimum(following, end), end)
