"""What `fastmcf solve` says on standard error while it works."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from solver_core.run import passing_line


def tell(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


@contextmanager
def progress(verbose: bool) -> Iterator[Callable[[str], None] | None]:
    """A log that keeps every line; or on a terminal, that shows the latest and then clears it."""
    with passing_line() as show:
        yield tell if verbose else show if sys.stderr.isatty() else None
