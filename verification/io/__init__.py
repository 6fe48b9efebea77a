"""Text, files and the terminal, for this package and for pyomo_mcf."""

from verification.errors import NotExpressible, UnreadableFile, UsageError
from verification.io.files import read_bytes, require_writable, write_text
from verification.io.long_numbers import as_plain, as_rational
from verification.io.terminal import INVALID, VALID, guarded, require_outputs
from verification.io.text import (
    MAX_VECTOR_DIGITS,
    PLAIN_DIGITS,
    brief_text,
    counted,
    exact_text,
    leading_digits,
    printable,
)
