"""The keys and limits of a certificate file. docs/certificate-format.md specifies the format."""

from __future__ import annotations

from typing import get_args

from verification.certificate import Certificate
from verification.program import Field

FORMAT = "fastmcf-certificate"
VERSION = 1

PROBLEM_VECTORS = get_args(Field)
PROBLEM_INDICES = ("integer", "row_start", "column")
PROBLEM_NAMES = ("variable_names", "row_names")
PROOF_VECTORS = ("primal", "dual", "farkas", "ray")
ROUNDED = ("rounded_variables", "rounded_rows")

MAX_DIGITS = 100_000  # of a numerator or a denominator
MAX_VECTOR_DIGITS = 10**9  # of a vector whose entries are all as wide as its widest


def too_long(text: str) -> bool:
    return len(text) > MAX_DIGITS and max(map(len, text.lstrip("-").split("/"))) > MAX_DIGITS


def too_wide(number: int, copies: int) -> bool:
    digits = number.bit_length() * 3 // 10
    return digits > MAX_DIGITS or digits * copies > MAX_VECTOR_DIGITS


def too_wide_to_check(certificate: Certificate) -> bool:
    """Could checking fill the memory? One wide number can spread to every variable and row."""
    program = certificate.problem
    proof = [vector for key in PROOF_VECTORS if (vector := getattr(certificate, key)) is not None]
    spreading = [getattr(program, key).denominator for key in PROBLEM_VECTORS]
    spreading += [vector.denominator for vector in proof]
    spreading += [max(map(abs, filter(None, vector.numerators)), default=0) for vector in proof]
    spreading += [a.value.denominator for a in certificate.adjustments if a.value is not None]
    return too_wide(max(spreading), len(program.cost) + len(program.row_lower))
