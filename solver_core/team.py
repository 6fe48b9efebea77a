"""A pass over arcs on two cores, with the same bits as on one.

A long pass is always cut into the same two parts, each with its own sums. Threads decide only
whether the parts run at once. The second thread lives for one solve, so forking stays safe.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any

Span = tuple[int, int]  # Numba takes a tuple much faster than a slice
PARTS = 2
_WORTH_A_HANDOVER = 60_000  # arcs; below this, waking a thread costs what it saves


class Team:
    def __init__(self, threads: int = 1) -> None:
        self._threads = threads
        self._pool: ThreadPoolExecutor | None = None

    def split(self, task: Callable[..., Any], size: int, *arguments: Any) -> list[Any]:
        """Call task(part, span, *arguments) for each part of range(size)."""
        if size < _WORTH_A_HANDOVER:
            return [task(0, (0, size), *arguments)]
        first, second = (
            (0, (0, size // 2), *arguments),
            (1, (size // 2, size), *arguments),
        )
        if self._threads == 1:
            return [task(*first), task(*second)]
        if self._pool is None:
            self._pool = ThreadPoolExecutor(1, thread_name_prefix="fastmcf")
        other = self._pool.submit(copy_context().run, task, *second)
        return [task(*first), other.result()]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
