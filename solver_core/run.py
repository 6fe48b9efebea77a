"""What every phase of one solve shares: its settings, clock, log and statistics."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from solver_core.kernels import compiled_for
from solver_core.kernels.collector import collector_paused as collector_paused
from solver_core.kernels.notice import passing_line as passing_line
from solver_core.kernels.team import Team


class TimeLimitReached(Exception):
    pass


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + min(seconds, 1e9)

    def remaining(self) -> float | None:
        return None if self._end == math.inf else max(0.0, self._end - time.monotonic())

    def expire(self) -> None:
        self._end = -math.inf

    def check(self) -> None:
        if time.monotonic() >= self._end:
            raise TimeLimitReached


@dataclass
class Statistics:
    """How much work a solve took, and who did it."""

    ipm_iterations: int = 0
    repair_steps: int = 0  # shortest paths of the finish, along which flow was sent
    located_arcs: int = 0  # congested arcs that the Checker confirmed, with method="locator"
    seconds: dict[str, float] = field(default_factory=dict)  # by phase
    simplex_pivots: int = 0  # of the network simplex, whether it finishes or runs alone
    # Only for a model or a file, some of whose blocks may not be networks:
    blocks: list[dict[str, Any]] = field(default_factory=list)  # which went where, and why
    highs_iterations: int = 0  # of the simplex method, to find a basis for those
    refinements: int = 0  # rounds in which that basis was not yet exactly optimal
    exact_pivots: int = 0  # that it still needed after them
    nodes: int = 0  # of the search, if the relaxation was fractional
    # "ipm", "simplex", "shortest paths", "locator" or "branching". If there were several networks,
    # or rounds of scaling, it lists each method that found an answer, with commas between them.
    found_by: str = ""

    def credit(self, methods: str) -> None:
        names = dict.fromkeys(f"{self.found_by}, {methods}".split(", "))
        self.found_by = ", ".join(filter(None, names))

    def why_stopped(self) -> str:
        if "compiling" not in self.seconds:
            return "Stopped at the time limit. Nothing is proven."
        return (
            f"Stopped at the time limit, after {self.seconds['compiling']:.1f} s of compiling, "
            "which `fastmcf compile` does once and for all. Nothing is proven."
        )

    def add(self, other: Statistics) -> None:
        """Count the work of another solve too."""
        for name, value in vars(other).items():
            if isinstance(value, int):
                setattr(self, name, getattr(self, name) + value)
        self.credit(other.found_by)
        for phase, seconds in other.seconds.items():
            self.seconds[phase] = self.seconds.get(phase, 0.0) + seconds


@dataclass
class Run:
    method: str = "auto"
    seed: int = 0
    team: Team = field(default_factory=Team)
    deadline: Deadline = field(default_factory=Deadline)
    write: Callable[[str], object] | None = None
    stats: Statistics = field(default_factory=Statistics)
    cold_work: float = 0  # This is the most work that any network has taken with no earlier answer.

    @property
    def logging(self) -> bool:
        return self.write is not None

    def log(self, line: str) -> None:
        if self.write is not None:
            self.write(line)

    def credit(self, method: str) -> None:
        self.stats.credit(method)
        self.log(f"The answer was found by: {method}")

    @contextmanager
    def working(self, size: int, kernels: str = "ipm") -> Iterator[None]:
        """Run kernels in the way that suits so many arcs. This run is spent afterwards."""
        try:
            with compiled_for(size, kernels, partial(self.phase, "compiling")) as is_helped:
                if is_helped:  # The compiler has the other core.
                    self.team.threads = 1
                yield
        finally:
            self.deadline.expire()  # After Ctrl-C, this stops another thread at its next check.
            self.team.close()

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Time a phase, leaving out the phases nested in it."""
        self.deadline.check()
        seconds = self.stats.seconds
        seconds.setdefault(name, 0.0)
        start, before = time.perf_counter(), sum(seconds.values())
        try:
            yield
        finally:
            nested = sum(seconds.values()) - before
            seconds[name] += time.perf_counter() - start - nested
