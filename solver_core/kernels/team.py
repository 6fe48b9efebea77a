"""Work on two cores, with the same bits as on one.

Long work is always cut into the same two parts, each with its own sums. Threads decide only
whether the parts run at once. The second thread lives for one solve, so forking stays safe. It
is a bare thread, because concurrent.futures refuses work once the main thread has ended.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any

Span = tuple[int, int]  # Numba takes a tuple much faster than a slice
PARTS = 2
CORES = os.cpu_count() or 1  # Asking takes as long as a small solve.
PRICING = 0.2  # This is the effort of a reduced cost, relative to the usual work on an arc.
_WORTH_A_HANDOVER = 60_000  # arcs; below this, waking a thread costs what it saves


def spans(size: int, effort: float = 1.0) -> list[Span]:
    """The parts of range(size), if each item takes `effort` times the work of an arc."""
    if size * effort < _WORTH_A_HANDOVER:
        return [(0, size)]
    return [(0, size // 2), (size // 2, size)]


class Team:
    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self.is_alone = False  # for now, since something else has the other core
        self._started: list[Thread] = []
        self._is_serving = False
        self._jobs: SimpleQueue[Any] = SimpleQueue()

    def each(self, task: Callable[..., Any], parts: Sequence[Any], *arguments: Any) -> list[Any]:
        """Call task(*part, *arguments) for each part."""
        if len(parts) == 1:
            return [task(*parts[0], *arguments)]
        if len(parts) < PARTS or self.is_alone or not self._has_second_thread():
            return [task(*part, *arguments) for part in parts]
        reply: SimpleQueue[Any] = SimpleQueue()
        self._jobs.put((partial(copy_context().run, task, *parts[1], *arguments), reply))
        results = [task(*parts[0], *arguments), reply.get()]
        if isinstance(results[1], BaseException):
            raise results[1]
        return results

    def split(
        self, task: Callable[..., Any], size: int, *arguments: Any, effort: float = 1.0
    ) -> list[Any]:
        """Call task(part, span, *arguments) for each part of range(size)."""
        parts = spans(size, effort)
        if len(parts) == 1:  # a small solve comes here hundreds of times
            return [task(0, parts[0], *arguments)]
        return self.each(task, list(enumerate(parts)), *arguments)

    def start(self, job: Callable[[], None]) -> bool:
        """Run a job on a thread of its own, if there may be one. `close` waits for it."""
        if self.threads > 1:
            thread = Thread(target=copy_context().run, args=[job], name="fastmcf", daemon=True)
            try:
                thread.start()
                self._started.append(thread)
            except RuntimeError:  # The system, or a Python that is shutting down, has none to give.
                self.threads = 1
        return self.threads > 1

    def close(self) -> None:
        self._jobs.put(None)
        for thread in self._started:
            thread.join()

    def _has_second_thread(self) -> bool:
        self._is_serving = self._is_serving or self.start(self._serve)
        return self._is_serving

    def _serve(self) -> None:
        for job, reply in iter(self._jobs.get, None):
            try:
                reply.put(job())
            except BaseException as error:
                reply.put(error)
            del job, reply  # Their arrays may be large.
