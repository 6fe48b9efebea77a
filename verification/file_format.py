"""The keys and limits of a certificate file. docs/certificate-format.md specifies the format."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, get_args

from verification.io.text import MAX_VECTOR_DIGITS
from verification.program import Field, LinearProgram
from verification.vector import Vector

FORMAT = "fastmcf-certificate"
VERSIONS = (1, 2, 3)  # The second widens the limits, for ragged vectors. The third has lemmas.

PROBLEM_VECTORS = get_args(Field)
PROBLEM_INDICES = ("integer", "row_start", "column")
PROBLEM_NAMES = ("variable_names", "row_names")
PROOF_VECTORS = ("primal", "dual", "farkas", "ray")
ROUNDED = ("rounded_variables", "rounded_rows")

MAX_DIGITS = 100_000  # of a numerator or a denominator
MAX_OBJECTIVE_DIGITS = 1_000_000  # in version 2, where it may sum many unrelated fractions
# Of all the lemmas together. A leaf's terms are those of its lemma and of each fact that it uses.
MAX_TREE_NODES, MAX_MULTIPLIERS, MAX_CHECK_TERMS = 2_000_000, 100_000_000, 4_000_000_000


def too_long(text: str, limit: int = MAX_DIGITS) -> bool:
    return len(text) > limit and max(map(len, text.lstrip("-").split("/"))) > limit


def too_wide(number: int, copies: int) -> bool:
    digits = number.bit_length() * 3 // 10
    return digits > MAX_DIGITS or digits * copies > MAX_VECTOR_DIGITS


def too_wide_to_check(program: LinearProgram, proof: Mapping[str, Any]) -> bool:
    """Could checking fill the memory? One wide number can spread to every variable and row."""
    given = {key: proof[key] for key in PROOF_VECTORS if proof.get(key) is not None}
    ragged = {key: vector for key, vector in given.items() if vector.is_ragged}
    if any(_spread(program, key, vector) > MAX_VECTOR_DIGITS for key, vector in ragged.items()):
        return True
    vectors = [vector for key, vector in given.items() if key not in ragged]
    spreading = [getattr(program, key).denominator for key in PROBLEM_VECTORS]
    spreading += [vector.denominator for vector in vectors]
    spreading += [max(map(abs, filter(None, vector.numerators)), default=0) for vector in vectors]
    spreading += [a.value.denominator for a in proof.get("adjustments", ()) if a.value is not None]
    return too_wide(max(spreading), len(program.cost) + len(program.row_lower))


def _spread(program: LinearProgram, key: str, ragged: Vector) -> int:
    """The digits of a vector, counting an entry again for each coefficient that it meets."""
    meets = Counter(program.column if key in ("primal", "ray") else ())
    if key in ("dual", "farkas"):
        meets.update(
            dict(enumerate(abs(end - start) for start, end in pairwise(program.row_start)))
        )
    bits = (n and n.numerator.bit_length() + n.denominator.bit_length() for n in ragged.numerators)
    return sum(size * (1 + meets[i]) for i, size in enumerate(bits) if size) * 3 // 10
