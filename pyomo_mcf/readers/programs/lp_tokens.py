"""The tokens of an LP file. Each has a letter for its kind, so that patterns can match statements.

    v  a name        n  a number             + - * :  themselves      o  anything else
    l  a label       s  a number with a sign   < > =  the relations

How a word splits does not depend on which digits it has. So only its *shape*, in which they are all
0, goes through the token pattern, and a large file has few shapes.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import accumulate, chain, compress

import numpy as np

from pyomo_mcf.readers.decimals import Indices
from solver_core.run import Deadline

_NUMBER = r"\.?\d[\d.,]*(?:e[-+]?\d+)?|inf(?:inity)?(?![^-+\s<>=])"
# A name may hold brackets, and within them anything but a space: Gurobi writes x[a-b,2].
_TOKEN = re.compile(
    rf"""(?P<n>\A[-+](?:{_NUMBER})\Z|{_NUMBER}) | (?P<o>->|[\[\]^,]) | [-+*:] | [<>]=?|=[<>=]?
    | (?P<v>(?:[^-+*^<>=:\s\[\]]|\[[^\s\]]*\])+)""",
    re.IGNORECASE | re.VERBOSE,
)
FUNCTION = r"(?:abs|sqrt|exp|log|ln|sin|cos|min|max|sum)\("
# Names such as ship(Leeds,York) each have a shape of their own, so they need a short cut.
_PLAIN_NAME = re.compile(
    rf"(?!inf|{FUNCTION})[a-z_]\w*(?:\([\w,']*\)|\[[\w,']*\])?", re.IGNORECASE | re.ASCII
)
_BATCH = re.compile(r"(?s).{1,50000}\S*")  # The words of a batch stay in the cache.
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


def shape(text: str) -> str:
    return text.encode().translate(_ZEROS).decode()


def _kind(token: re.Match[str]) -> str:
    text = token[0]
    if token.lastgroup:
        return "s" if token.lastgroup == "n" and text[0] in "+-" else token.lastgroup
    return "<" if "<" in text else ">" if ">" in text else text[0]


def names_in(word: str) -> list[str]:
    """Those that the word has if it is read as arithmetic."""
    return [token[0] for token in _TOKEN.finditer(word) if token.lastgroup == "v"]


class Kinds(dict[str, str]):
    """For each shape that was met, the kinds of its tokens."""

    def __init__(self, whole_words: bool, deadline: Deadline) -> None:
        """With `whole_words`, a word such as Leeds-York or 2nd is one name."""
        self.whole_words, self._deadline = whole_words, deadline
        self.unusual: dict[str, str] = {}  # the same for all but the plain names
        self.kept_whole: set[str] = set()

    def __missing__(self, word: str) -> str:
        if _PLAIN_NAME.fullmatch(word):
            return self.setdefault(word, "v")
        kinds = "".join(map(_kind, _TOKEN.finditer(word)))
        if len(kinds) > 1 and kinds.find(":") == len(kinds) - 1:
            kinds = "l"
        elif len(kinds) > 1 and self.whole_words and ":" not in kinds:
            self.kept_whole.add(word)
            kinds = "v"
        self[word] = self.unusual[word] = kinds
        return kinds

    def tokens(self, text: str) -> tuple[list[str], str]:
        """The tokens of a text, and their kinds."""
        words: list[str] = []
        kinds = []
        for batch in _BATCH.findall(text):
            self._deadline.check()
            whole, parts = batch.split(), list(map(self.__getitem__, shape(batch).split()))
            kinds.append("".join(parts))
            is_split = len(kinds[-1]) > len(whole)
            words += chain.from_iterable(map(_pieces, whole, parts)) if is_split else whole
        return words, "".join(kinds)

    def counts(self, text: str) -> Iterable[int]:
        """The number of tokens on each line."""
        lines = map(str.split, shape(text).split("\n"))
        return (len("".join(map(self.__getitem__, words))) for words in lines)


def _pieces(word: str, kinds: str) -> Iterable[str]:
    return (word,) if len(kinds) == 1 else (token[0] for token in _TOKEN.finditer(word))


class Section:
    """The tokens under one heading."""

    def __init__(self, text: str, first_line: int, known: Kinds) -> None:
        self._text, self._first_line, self._known = text, first_line, known
        self.words, kinds = known.tokens(text)
        self.kinds = kinds.replace("v:", "l:").replace("n:", "l:")
        self.codes = np.frombuffer(f"{self.kinds} ".encode(), np.uint8)

    def among(self, kinds: str) -> np.ndarray:
        """Whether each token is of one of these kinds. One more entry, False, stands for none."""
        return np.logical_or.reduce([self.codes == code for code in kinds.encode()])

    def texts(self, places: Indices) -> list[str]:
        """The tokens in these places, which must be in rising order."""
        chosen = np.zeros(len(self.words), bool)
        chosen[places] = True
        return list(compress(self.words, chosen.tobytes()))

    @cached_property
    def negated(self) -> np.ndarray:
        """Whether an odd number of minus signs stands directly before each token."""
        others = np.flatnonzero(~self.among("+-"))
        negated = np.zeros(len(self.codes), bool)
        negated[others] = np.diff(self.among("-").cumsum()[others], prepend=0) % 2
        return negated

    def line(self, place: int) -> int:
        """That of the token in this place, or of the last token if the place is beyond it."""
        return self._first_line + bisect_right(self._ends, min(place, len(self.words) - 1))

    def lines(self, places: Indices) -> Callable[[int], int]:
        return lambda k: self.line(places[k])

    def begins_line(self, place: int) -> bool:
        return place == len(self.words) or self.line(place) > self.line(place - 1)

    @cached_property
    def _ends(self) -> list[int]:
        return list(accumulate(self._known.counts(self._text)))
