"""A search that runs on the other core, and whose reports are read here in order.

Its log and its counts arrive with its reports. So nothing that the reader sees depends on how far
ahead the search has run, or on whether there is another core at all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from copy import copy
from dataclasses import replace
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from solver_core.kernels.team import Team
from solver_core.run import Run, Statistics


class _Report(NamedTuple):
    content: Any  # an exception, if the search has raised one
    lines: list[str]
    stats: Statistics  # of the work since the last report


@contextmanager
def beside(search: Callable[[Run], Iterator[Any]], run: Run) -> Iterator[Iterator[Any]]:
    """Start the search, and give its reports. It has both cores only while one is awaited."""
    team = Team(run.team.threads)
    own = Run(run.method, run.seed, team, copy(run.deadline))
    reports, waiting = _reports(search, own, run.logging), SimpleQueue[_Report]()

    def work() -> None:
        with np.errstate(all="ignore"), closing(team):  # numpy keeps this setting for each thread.
            for report in reports:
                waiting.put(report)

    def read(reports: Iterator[_Report]) -> Iterator[Any]:
        while True:
            team.is_alone = False
            content, lines, stats = next(reports)
            team.is_alone = True
            run.stats.add(stats)
            for line in lines:
                run.log(line)
            if isinstance(content, BaseException):
                raise content
            yield content

    team.is_alone = True
    has_thread, before = run.team.start(work), run.stats.ipm_iterations
    try:
        yield read(iter(waiting.get, None) if has_thread else reports)
    finally:
        own.deadline.expire()
        if run.stats.found_by and run.stats.ipm_iterations == before:
            # No report was read. The search is in its first iteration before it looks at the clock.
            run.stats.ipm_iterations += 1
            if not has_thread:
                next(reports)


def _reports(search: Callable[[Run], Iterator[Any]], run: Run, logs: bool) -> Iterator[_Report]:
    lines: list[str] = []
    run.write = lines.append if logs else None

    def report(content: Any) -> _Report:
        # The reader times its own wait, so that the phases still add up to the whole.
        done = _Report(content, lines.copy(), replace(run.stats, seconds={}))
        run.stats, lines[:] = Statistics(), []
        return done

    try:
        yield from map(report, search(run))
    except Exception as error:
        yield report(error)
