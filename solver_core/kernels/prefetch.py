"""Asking for memory ahead of its use, which Numba has no function for."""

from __future__ import annotations

import numpy as np

AHEAD = 48  # items; enough to cover a trip to main memory


def prefetch(array: np.ndarray, index: int) -> None:
    """In a compiled kernel, start to load array.flat[index]. It never changes a result."""
