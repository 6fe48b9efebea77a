"""One solve, as both of Pyomo's solver interfaces run it: options, reading, solving, saving."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from pyomo_mcf.plugin.log import warn
from pyomo_mcf.plugin.memory import Memory
from pyomo_mcf.readers.model import Reading
from pyomo_mcf.solving.options import NAMES, Options, our_name
from pyomo_mcf.solving.pipeline import Outcome, solve_program
from pyomo_mcf.solving.starts import Starts
from pyomo_mcf.version import __version__
from solver_core import Statistics
from solver_core.run import Deadline, TimeLimitReached
from verification.io import require_writable

VERSION = tuple(map(int, __version__.split(".")[:3]))


def split_options(given: Mapping[str, Any]) -> tuple[Options, dict[str, Any]]:
    """Our options, validated, and those for some other solver. None means the default.

    Other solvers have a gap and a node limit too, so those are in both.
    """
    stated = {our_name(name): value for name, value in given.items() if value is not None}
    ours = Options(**{name: value for name, value in stated.items() if name})
    only_ours = set(NAMES) - {"mip_gap", "node_limit"}
    return ours, {name: value for name, value in given.items() if name not in only_ours}


def warn_of_foreign(names: list[str]) -> None:
    def described(name: str) -> str:
        similar = get_close_matches(str(name).lower(), NAMES, n=1, cutoff=0.75)
        return f"{name!r} (did you mean {similar[0]!r}?)" if similar else repr(name)

    if names := [name for name in names if not our_name(name)]:
        listed = ", ".join(map(described, names))
        warn(f"fastmcf ignores options that are not its own: {listed}")


def read_and_solve(
    model: Any,
    options: Options,
    deadline: Deadline,
    log: Callable[[str], None] | None,
    memory: Memory,
    warm: bool,
) -> tuple[Reading | None, Outcome]:
    """Solve `model` without changing it. There is no reading if time ran out before its end."""
    if options.certificate is not None:
        require_writable(options.certificate)
    if log:
        log(f"fastmcf {__version__}")
    start = time.perf_counter()
    try:
        reading = memory.read(model, deadline, warm)
    except TimeLimitReached:
        message = "Stopped at the time limit, while reading the model. Nothing is proven."
        if log:
            log(message)
        stats = Statistics(seconds={"reading": time.perf_counter() - start})
        return None, Outcome("stopped", None, message, stats)
    seconds, program = time.perf_counter() - start, reading.program
    if log:
        log(
            f"Read {len(program.cost):,} variables, {len(program.row_lower):,} constraints "
            f"and {len(program.column):,} nonzeros in {seconds:.2f} s"
        )
    starts = Starts(memory.starts if warm else None)
    if warm and program.integer:
        starts.suggest([variable.value for variable in reading.variables])
    inexact = (
        reading.inexact if any(map(np.count_nonzero, reading.inexact.masks.values())) else None
    )
    outcome = solve_program(
        program, options, inexact=inexact, log=log, deadline=deadline, starts=starts
    )
    if outcome.has_plan:
        memory.starts = starts
    outcome.stats.seconds = {"reading": seconds, **outcome.stats.seconds}
    if options.certificate is not None and outcome.certificate is not None:
        outcome.certificate.save(options.certificate)
        if log:
            log(f"Saved the certificate to {options.certificate}")
    return reading, outcome
