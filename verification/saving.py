"""Writing a certificate as JSON."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from verification import file_format
from verification.errors import TooLargeToSave
from verification.io.files import write_text
from verification.io.text import PLAIN_DIGITS, exact_text, fraction_text
from verification.lemma import Leaf, Lemma, Split
from verification.program import LinearProgram
from verification.vector import Vector


def save(program: LinearProgram, proof: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Write a file, unless `load` would find it past the format's limits.

    `proof` holds the other fields of a certificate, by name.
    """
    if file_format.too_wide_to_check(program, proof):
        raise TooLargeToSave("the certificate's numbers are past the limits of its file format")
    write_text(path, _object_text(_members(program, proof), ""))


def _members(program: LinearProgram, proof: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    objective = None if proof["objective"] is None else _total(proof["objective"])
    ragged = any(proof[key] and proof[key].is_ragged for key in file_format.PROOF_VECTORS)
    yield "format", file_format.FORMAT
    # The older version is written where it suffices, so that older checkers can read the file.
    is_long = ragged or file_format.too_long(objective or "")
    yield "version", 3 if proof["lemmas"] else 2 if is_long else 1
    yield "status", proof["status"]
    yield "objective", objective
    if proof["status"] == "feasible":
        yield "bound", _total(proof["bound"])
    if proof["adjustments"]:
        yield "tolerance", exact_text(proof["tolerance"])
        moves = [
            {"field": a.field, "index": a.index, "value": _within_limit(exact_text(a.value))}
            for a in proof["adjustments"]
        ]
        yield "adjustments", moves
    yield "problem", _problem_members(program)
    yield from ((key, proof[key]) for key in file_format.ROUNDED if proof[key])
    for key in file_format.PROOF_VECTORS:
        if proof[key] is not None:
            yield key, _texts(proof[key])
    if proof["lemmas"]:
        yield "lemmas", _Text(_lemmas_text(proof["lemmas"]))


class _Text(NamedTuple):
    pieces: Iterator[str]


def _lemmas_text(lemmas: Sequence[Lemma]) -> Iterator[str]:
    """With a line to each node of a tree."""
    for number, (columns, coefficients, bound, tree) in enumerate(lemmas):
        form = {"columns": columns, "coefficients": _texts(coefficients), "bound": _total(bound)}
        yield f'{"," if number else "["}\n    {_compact(form)[:-1]},"tree":'
        for count, node in enumerate(tree):
            yield f"{',' if count else '['}\n      {_compact(_node(node))}"
        yield "]}" if tree else "[]}"
    yield "\n  ]"


def _node(node: Split | Leaf) -> dict[str, Any]:
    if isinstance(node, Split):
        *coefficients, value = _texts(Vector([*node.coefficients, node.value]))
        return {"columns": node.columns, "coefficients": coefficients, "value": value}
    *weights, denominator = _texts(Vector([*node.weights, node.denominator]))
    members = {"facts": list(node.facts), "weights": weights, "denominator": denominator}
    return members | {"absurd": True} if node.absurd else members


def _total(number: Any) -> str:
    return _within_limit(exact_text(number), file_format.MAX_OBJECTIVE_DIGITS)


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def _problem_members(program: LinearProgram) -> Iterator[tuple[str, Any]]:
    yield "sense", program.sense
    yield "offset", _within_limit(exact_text(program.offset))
    for key in (*file_format.PROBLEM_NAMES, *file_format.PROBLEM_INDICES):
        yield key, list(getattr(program, key))
    for key in file_format.PROBLEM_VECTORS:
        yield key, _texts(getattr(program, key))


def _object_text(members: Iterable[tuple[str, Any]], indent: str) -> Iterator[str]:
    """A JSON object with a line to each member, so that only one is in memory at a time."""
    opening = "{"
    for key, value in members:
        yield f'{opening}\n{indent}  "{key}": '
        if isinstance(value, Iterator):
            yield from _object_text(value, indent + "  ")
        else:
            yield from value.pieces if isinstance(value, _Text) else [_compact(value)]
        opening = ","
    yield f"\n{indent}}}" if indent else "\n}\n"


def _texts(vector: Vector) -> list[str | None]:
    distinct = set(vector.numerators) - {None}
    text: dict[int | None, str | None] = {None: None}
    if (
        vector.denominator == 1
        and not vector.is_ragged
        and max(map(abs, distinct), default=0) < 10**PLAIN_DIGITS
    ):
        text.update(zip(distinct, map(str, distinct), strict=True))
    else:
        text.update((n, _within_limit(fraction_text(n, vector.denominator))) for n in distinct)
    return list(map(text.__getitem__, vector.numerators))


def _within_limit(text: str, limit: int = file_format.MAX_DIGITS) -> str:
    if file_format.too_long(text, limit):
        raise TooLargeToSave(f"a certificate file cannot hold a number of over {limit:,} digits")
    return text
