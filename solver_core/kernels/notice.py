"""What someone who waits sees, for the compiler above all."""

from __future__ import annotations

import logging
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_COMPILING = (
    "fastmcf is compiling its kernels, which takes 10 to 20 seconds, once. "
    "`fastmcf compile` does it beforehand."
)
_seconds: list[float] = []  # This has the time that each kernel has taken.


@contextmanager
def compiling(function: Callable[..., Any]) -> Iterator[None]:
    if not _seconds:
        logging.getLogger("fastmcf").warning(_COMPILING)
    start, name = time.perf_counter(), function.__name__.lstrip("_")
    _seconds.append(0.0)
    try:
        with passing_line() as show:
            show(f"Compiling kernel {len(_seconds)}, {name}: {sum(_seconds):.0f} s so far")
            yield
    finally:
        _seconds[-1] += time.perf_counter() - start


@contextmanager
def passing_line() -> Iterator[Callable[[str], None]]:
    """Show the latest line on a terminal or in a notebook, and clear it. A file gets nothing."""
    width = 0

    def show(line: str) -> None:
        nonlocal width
        with suppress(AttributeError, OSError, ValueError):  # There may be no such stream.
            if sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"):
                line = line[: shutil.get_terminal_size().columns - 1]
                print(f"\r{line:{width}}\r", end="", file=sys.stderr, flush=True)
                width = len(line)

    try:
        yield show
    finally:
        if width:
            show("")
