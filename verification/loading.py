"""Reading a certificate from JSON.

Loading only matches patterns and converts digits: no text is ever evaluated. It leaves lengths,
indices and all arithmetic to the checker.
"""

from __future__ import annotations

import json
import math
import os
import re
from array import array
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sympy import QQ, Rational

from verification import file_format
from verification.certificate import Adjustment, Certificate
from verification.errors import UnreadableCertificate, UnreadableFile
from verification.file_format import PROBLEM_INDICES, PROBLEM_NAMES, PROBLEM_VECTORS, PROOF_VECTORS
from verification.io.files import read_bytes
from verification.io.long_numbers import as_rational
from verification.io.text import PLAIN_DIGITS, printable, whole_number
from verification.lemma import Leaf, Lemma, Split
from verification.program import LinearProgram
from verification.vector import Vector, types_in

_NUMBER = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")
_NOT_WHOLE = re.compile(r"[^-0-9]")


def load(path: str | os.PathLike[str]) -> Certificate:
    """Read a certificate, plain or gzipped, without checking it.

    Raises UnreadableCertificate if the file is not one, and OSError if it cannot be opened.
    """
    try:
        with open(path, "rb") as stream:
            return _certificate(_parse(read_bytes(stream)))
    except (UnreadableCertificate, UnreadableFile) as error:
        raise UnreadableCertificate(f"{os.fspath(path)}: {error}") from None


def _parse(data: bytes) -> Any:
    try:
        return json.loads(data, object_pairs_hook=_object)
    except UnreadableCertificate:
        raise
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno}: {error.msg.removesuffix(' at')}"
        if error.pos < 10 and error.doc.strip() and not error.doc.lstrip().startswith("{"):
            cause += ". If it is a solution, use: fastmcf check --problem FILE --solution FILE"
    except UnicodeDecodeError as error:
        cause = f"byte {error.start} is not {error.encoding} text"
    except ValueError:
        cause = "an index has thousands of digits"
    except RecursionError:
        cause = "it is nested too deeply"
    raise UnreadableCertificate(f"not a certificate in JSON, or a truncated one: {cause}")


def _object(pairs: list[tuple[str, Any]]) -> Any:
    """A leaf is packed as soon as it is parsed, since its text takes many times the memory."""
    members = _without_repeats(pairs)
    return _leaf(members) if "facts" in members else members


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers disagree on which of two equal keys counts, and two checkers must not."""
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise UnreadableCertificate(f"the key {_quoted(key)} appears twice")
    return members


def _certificate(document: Any) -> Certificate:
    if not isinstance(document, dict) or document.get("format") != file_format.FORMAT:
        raise UnreadableCertificate(f'not a certificate: "format" is not "{file_format.FORMAT}"')
    version = document.get("version")
    if type(version) is not int or version not in file_format.VERSIONS:
        raise UnreadableCertificate(
            f"the format's version is {_quoted(version)}, and this checker reads versions 1 to 3"
        )
    optional = ["objective", "tolerance", "adjustments", *file_format.ROUNDED, *PROOF_VECTORS]
    if version > 2:
        optional += ("lemmas", "bound") if document.get("status") == "feasible" else ("lemmas",)
    _require_keys(document, "the certificate", ("format", "version", "problem", "status"), optional)
    given = {key: document[key] for key in optional if document.get(key) is not None}
    parts: dict[str, Any] = {}
    for key, value in given.items():
        if key in PROOF_VECTORS:
            parts[key] = _vector(value, key, ragged=version > 1)
        elif key in file_format.ROUNDED:
            parts[key] = tuple(_list(value, key, int, "an index"))
        elif key == "adjustments":
            parts[key] = _adjustments(value)
        elif key == "lemmas":
            parts[key] = tuple(map(_lemma, _list(value, key, dict, "an object")))
        elif key in ("objective", "bound") and version > 1:
            parts[key] = _total(value, key)
        else:
            parts[key] = as_rational(*_fraction(value, key))
    problem = _problem(document["problem"])
    if file_format.too_wide_to_check(problem, parts):
        raise UnreadableCertificate("its numbers are past the limit for a problem of its size")
    return Certificate(problem, document["status"], **parts)


def _problem(members: Any) -> LinearProgram:
    keys = ("sense", "offset", *PROBLEM_NAMES, *PROBLEM_INDICES, *PROBLEM_VECTORS)
    _require_keys(members, "the problem", keys)
    parts: dict[str, Any] = {key: _vector(members.pop(key), key) for key in PROBLEM_VECTORS}
    parts |= {key: _list(members[key], key, int, "an index") for key in PROBLEM_INDICES}
    parts |= {key: _list(members[key], key, str, "a string") for key in PROBLEM_NAMES}
    offset = Rational(*_fraction(members["offset"], "offset"))
    return LinearProgram(sense=members["sense"], offset=offset, **parts)


def _adjustments(entries: Any) -> tuple[Adjustment, ...]:
    for entry in _list(entries, "adjustments", dict, "an object"):
        _require_keys(entry, "an adjustment", ("field", "index", "value"))
    values = _vector([entry["value"] for entry in entries], "the adjusted values")
    return tuple(Adjustment(e["field"], e["index"], values[k]) for k, e in enumerate(entries))


def _lemma(members: dict[str, Any]) -> Lemma:
    _require_keys(members, "a lemma", ("columns", "coefficients", "bound", "tree"))
    nodes = _list(members["tree"], "a lemma's tree", (dict, Leaf), "an object")
    return Lemma(
        _list(members["columns"], "a lemma's columns", int, "an index"),
        _vector(members["coefficients"], "a lemma's coefficients"),
        _total(members["bound"], "a lemma's bound"),
        [node if isinstance(node, Leaf) else _split(node) for node in nodes],
    )


def _split(members: dict[str, Any]) -> Split:
    _require_keys(members, "a split", ("columns", "coefficients", "value"))
    return Split(
        _list(members["columns"], "a split's columns", int, "an index"),
        _vector(members["coefficients"], "a split's coefficients", ragged=True).numerators,
        _single(members["value"], "a split's value"),
    )


def _leaf(members: dict[str, Any]) -> Leaf:
    _require_keys(members, "a leaf", ("facts", "weights", "denominator"), ("absurd",))
    facts: Any = _list(members["facts"], "a leaf's facts", int, "an index")
    weights: Any = _vector(members["weights"], "a leaf's weights", ragged=True).numerators
    with suppress(OverflowError):
        if types_in(weights) == {int}:
            facts, weights = array("i", facts), array("q", weights)
    [absurd] = _list([members.get("absurd", False)], "a leaf's absurd", bool, "true or false")
    return Leaf(facts, weights, _single(members["denominator"], "a leaf's denominator"), absurd)


def _single(text: Any, what: str) -> Any:
    """An int or, for the checker to refuse, a fraction."""
    top, bottom = _fraction(text, what)
    return top if bottom == 1 else QQ(top, bottom)


def _total(text: Any, what: str) -> Rational:
    return as_rational(*_fraction(text, what, file_format.MAX_OBJECTIVE_DIGITS))


def _require_keys(
    members: Any, what: str, required: tuple[str, ...], optional: Sequence[str] = ()
) -> None:
    if not isinstance(members, dict):
        raise UnreadableCertificate(f"{what} is not a JSON object")
    for key in required:
        if key not in members:
            raise UnreadableCertificate(f'{what} has no "{key}"')
    for key in members:
        if key not in required and key not in optional:
            raise UnreadableCertificate(f"{what} has the unknown key {_quoted(key)}")


def _list(values: Any, what: str, kind: Any, expected: str) -> list[Any]:
    if not isinstance(values, list):
        raise UnreadableCertificate(f"{what} is not a list")
    kinds = set(kind) if isinstance(kind, tuple) else {kind}
    if not kinds.issuperset(map(type, values)):
        index = next(i for i, value in enumerate(values) if type(value) not in kinds)
        raise UnreadableCertificate(f"{what}[{index}] is {_quoted(values[index])}, not {expected}")
    return values


def _vector(texts: Any, what: str, ragged: bool = False) -> Vector:
    _list(texts, what, (str, type(None)), 'a number in a string, such as "7" or "-3/8"')
    distinct = dict.fromkeys(texts)
    distinct.pop(None, None)
    numerator, common = _whole_numbers(distinct), 1
    if numerator is None:
        fractions = [_fraction(text, f"an entry of {what}") for text in distinct]
        if ragged:
            values = [p if q == 1 else QQ(p, q) for p, q in fractions]
        else:
            common = _common_denominator({q for _, q in fractions}, len(texts), what)
            values = [p * (common // q) for p, q in fractions]
        numerator = dict(zip(distinct, values, strict=True))
    return Vector(list(map(numerator.get, texts)), common)


def _whole_numbers(texts: dict[str, None]) -> dict[str, int] | None:
    """The common case at C speed, or None to have each text looked at."""
    if max(map(len, texts), default=0) > PLAIN_DIGITS or _NOT_WHOLE.search("".join(texts)):
        return None
    try:
        return dict(zip(texts, map(int, texts), strict=True))
    except ValueError:
        return None


def _common_denominator(denominators: set[int], length: int, what: str) -> int:
    common = 1
    for denominator in denominators:
        common = math.lcm(common, denominator)
        if file_format.too_wide(common, length):
            raise UnreadableCertificate(f"the common denominator of {what} is past the limit")
    return common


def _fraction(text: Any, what: str, limit: int = file_format.MAX_DIGITS) -> tuple[int, int]:
    match = _NUMBER.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise UnreadableCertificate(
            f'{what} is {_quoted(text)}, not a number in a string, such as "7" or "-3/8"'
        )
    top, bottom = match.groups("1")
    if len(text) <= PLAIN_DIGITS:
        return int(top), int(bottom)
    if file_format.too_long(text, limit):
        raise UnreadableCertificate(f"{what} has more digits than the limit of {limit:,}")
    return whole_number(top), whole_number(bottom)


def _quoted(value: Any) -> str:
    if isinstance(value, list | dict | Leaf):
        return "a list" if isinstance(value, list) else "an object"
    text = printable(json.dumps(value[:41] if isinstance(value, str) else value))
    return text if len(text) <= 42 else text[:39] + "..."
