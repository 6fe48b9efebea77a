"""Labels that look like one node in two spellings, which would cut a route in silence."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from numbers import Number
from unicodedata import normalize

from pyomo_mcf.wording import clipped, listing

_GAPS = str.maketrans("._,", "   ")
# Each pattern begins with a plain character, which lets the search skip quickly through the text.
_IDLE_ZEROS = (r"0(?<![\d.]0)0*(?=\d)", r"\.(?<=\d\.)0+(?=\0)")
_IDLE_MARKS = (
    r" (?:(?<!\d )|(?!\d))",  # A gap counts only between two numbers.
    r"-(?<=[^\W\d]-)(?=\w)",  # A hyphen or an apostrophe does not count inside a word.
    r"'(?<=[^\W\d]')(?=\w)",
)
_ACCENTS_AND_INVISIBLES = r"[\u0300-\u036f\u00ad\u200b-\u200f\u2060\ufeff]"


def spelling_warning(labels: Sequence[Hashable]) -> str:
    """Its text, which is empty if no two of these distinct labels are alike."""
    types = set(map(type, labels))
    if not any(issubclass(each, str) for each in types):
        return ""
    if types != {str}:
        labels = [label for label in labels if isinstance(label, str | Number)]
    keys = _keys(labels)
    if len(set(keys)) == len(keys):
        return ""
    first: dict[str, Hashable] = {}
    pairs = [
        (first[key], label)
        for key, label in zip(keys, labels, strict=True)
        if first.setdefault(key, label) is not label
    ]
    shown = listing(pairs, lambda pair: " and ".join(map(clipped, map(repr, pair))))
    return (
        f"Some labels look like one node in two spellings, but are read as two nodes: {shown}. "
        "Spell each node in one way."
    )


def _keys(labels: Sequence[Hashable]) -> list[str]:
    """Each label without its case, accents, spaces, punctuation and idle zeros.

    They are treated as one text, which is many times quicker than one at a time.
    """
    text = "\0".join([str(label).replace("\0", "") for label in labels]) + "\0"
    if not text.isascii():
        text = re.sub(_ACCENTS_AND_INVISIBLES, "", normalize("NFKD", text))
        text = re.sub(r"[\u2010-\u2015]", "-", text).replace("\u2019", "'")
    for pattern in _IDLE_ZEROS:
        text = re.sub(pattern, "", text)
    text = " ".join(text.casefold().translate(_GAPS).split())
    for pattern in _IDLE_MARKS:
        text = re.sub(pattern, "", text)
    return text.split("\0")[:-1]
