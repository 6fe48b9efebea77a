"""What one solve leaves for the next: its matrix, the structures that it found, and its optima.

Each is filed under the shape that it belongs to. Presolve depends on the numbers, so it always runs
again, and what it leaves is looked up here. Nothing that is recalled escapes the check.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from pyomo_mcf.solving.problem import Matrix
from solver_core.exact import Array
from verification import LinearProgram

Found = TypeVar("Found")


class Starts:
    """A solve writes only to its own, so several may begin from the same `earlier` at once."""

    def __init__(self, earlier: Starts | None = None) -> None:
        self._earlier: dict[Hashable, Any] = earlier._own if earlier else {}
        self._own: dict[Hashable, Any] = {}
        self.plan: Array | None = None  # This has NaN for a variable with no value.

    def recall(self, key: Hashable) -> Any:
        return self._earlier.get(key)

    def suggest(self, values: Sequence[Any]) -> None:
        """Have a search try these values of the variables first. None stands for no value."""
        with suppress(TypeError, ValueError, OverflowError):
            self.plan = np.array(values, float)

    def keep(self, key: Hashable, found: Any) -> None:
        self._own[key] = found

    def reused(self, key: Hashable, find: Callable[[], Found]) -> Found:
        self.keep(key, found := self.recall(key) or find())
        return found

    def matrix(self, program: LinearProgram) -> Matrix:
        """The program's matrix in arrays. Lists are much quicker to compare than to convert."""
        values = program.coefficient
        key = "matrix", len(program.cost), values.denominator
        lists = program.row_start, program.column, values.numerators
        earlier, matrix = self.recall(key) or (None, None)
        if matrix is None or lists != earlier:
            matrix = Matrix.of(program)
        self.keep(key, (lists, matrix))
        return matrix


def shape(kind: str, size: int, *arrays: Array) -> Hashable:
    return kind, size, *(array.tobytes() for array in arrays)


def signs(kind: str, matrix: Matrix, leaning: Array) -> Hashable:
    """All that a recogniser looks at."""
    positive = matrix.value > 0
    return shape(kind, matrix.columns, matrix.row, matrix.column, positive, matrix.unit, leaning)
