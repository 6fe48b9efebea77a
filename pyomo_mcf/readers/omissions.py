"""What was left unread in a file, a table or a graph. A proof of half the input is a wrong answer.

A header does not show whether its column matters, so every column of numbers counts.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

from pyomo_mcf.wording import listing

EVERYTHING = "*"  # Ignoring this ignores all that is unused.
CURRENCY = (
    r"(?:[A-Z]{0,2}[$£¥\u20a0-\u20c0]|kr\.?|zł|Kč|Fr\."
    r"|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|INR|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR)"
)
_SIGNS = r"[^\w\0]{0,20}"
# A cell between two zero bytes that is a number in any format, perhaps with a unit, but not a date.
_NUMBER = re.compile(
    rf"\0{_SIGNS}(?:{CURRENCY}{_SIGNS})?(?!\d+\.\d\d?\.\d)\d[\d.,'\u2019\s]*(?:[eE/][-+]?\d+)?"
    rf"{_SIGNS}(?:[^\W\d]{{1,12}}[23]?(?:/\w+)?{_SIGNS})?(?=\0)"
)


class Reading(NamedTuple):
    """How one set of columns, or of attributes, was read."""

    where: str
    remedy: str  # How the user can have a column read.
    headers: Sequence[Hashable]
    places: Mapping[str, Sequence[int]]  # For each role, the header that is read and its rivals.
    holds_numbers: Callable[[int], bool]
    named: Collection[str] = ()  # The user has chosen the headers of these roles.


def shows_a_number(texts: Iterable[str]) -> bool:
    return _NUMBER.search("\0" + "\0".join(texts) + "\0") is not None


def one_line(header: Hashable) -> str:
    """A wrapped header, perhaps with a hyphen at the break, joined up again."""
    return " ".join(re.sub(r"(?<=\w)-\s*\n\s*", "", str(header)).split())


def folded(header: Hashable) -> str:
    return one_line(header).casefold()


def bare(header: Hashable) -> str:
    """A folded header without a unit in brackets, as in Cost (EUR), or the # of a comment."""
    return re.sub(r"\s*[(\[].*|^#\s*", "", folded(header)).replace("_", " ")


def omissions(
    readings: Sequence[Reading],
    ignore: Sequence[Hashable],
    silence: Callable[[list[Hashable]], str],
) -> str:
    """The text of the one warning, which is empty if all is read or ignored.

    `silence` spells the option that ignores some headers. Raises a ValueError if an entry of
    `ignore` names no unused column.
    """
    ignored = _ignored(readings, [name for name in ignore if name != EVERYTHING])
    if EVERYTHING in ignore:
        return ""
    sentences: list[str] = []
    left_out: list[Hashable] = []
    for reading in readings:
        headers = reading.headers
        unread = [k for k in _unread(reading) if headers[k] not in ignored]
        numeric = [k for k in unread if reading.holds_numbers(k)]
        if numeric:
            names = ", ".join(repr(headers[k]) for k in numeric)
            fault = "are not read, but hold" if numeric[1:] else "is not read, but holds"
            sentences.append(f"In {reading.where}, {names} {fault} numbers.")
        rivals = [k for k in unread if any(k in places for places in reading.places.values())]
        sentences += _doubts(reading, rivals, bool(numeric))
        if numeric or rivals:
            sentences.append(f"To use one, {reading.remedy}.")
            left_out += [headers[k] for k in sorted({*numeric, *rivals})]
    if left_out:
        sentences.append(f"To silence this, pass {silence(list(dict.fromkeys(left_out)))}.")
    return " ".join(sentences)


def wanted(
    optional: Sequence[str], named: Mapping[str, Hashable], ignore: Iterable[Hashable]
) -> list[str]:
    """The roles to look for. A gain may mean profit, and be ignored or named for another role."""
    is_taken = "gain" not in named and "gain" in map(bare, [*ignore, *named.values()])
    return [role for role in optional if not (role == "gain" and is_taken)]


def _unread(reading: Reading) -> list[int]:
    read = {places[0] for places in reading.places.values()}
    return [k for k in range(len(reading.headers)) if k not in read]


def _doubts(reading: Reading, rivals: list[int], has_unused: bool) -> Iterable[str]:
    """A sentence for each choice of a column that the user may not have meant."""
    headers, places, named = reading.headers, reading.places, reading.named
    for role, (first, *others) in places.items():
        if others := [k for k in others if k in rivals]:
            both = " and ".join(repr(headers[k]) for k in (first, *others))
            yield f"{both} could each be the {role}, and the first is read."
        elif has_unused and role == "cost" and role not in (*named, bare(headers[first])):
            yield f"The cost is read from {headers[first]!r}."
    for one, other in combinations(places, 2):
        if places[one][0] == places[other][0] and not (one in named and other in named):
            header = headers[places[one][0]]
            yield f"{header!r} is read as both the {one} and the {other}: name a column for each."


def _ignored(readings: Sequence[Reading], names: Sequence[Hashable]) -> set[Hashable]:
    unread = [reading.headers[k] for reading in readings for k in _unread(reading)]
    ignored = set()
    for name in names:
        found = (
            [header for header in unread if header == name]
            or [header for header in unread if folded(header) == folded(name)]
            or [header for header in unread if bare(header) == folded(name)]
        )
        if not found:
            choice = f"those are {listing(unread, repr)}" if unread else "all are read"
            raise ValueError(f"{name!r} is to be ignored, but names nothing unused: {choice}")
        ignored.update(found)
    return ignored
