"""Run solvers on one case, one after another, each in a process of its own under a time limit."""

from __future__ import annotations

import math
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.families import Instance
from benchmarks.speed import solvers
from benchmarks.speed.cases import Case
from benchmarks.speed.solvers import Timing

Solver = Callable[..., Timing]
ON_ARRAYS = {
    "LEMON simplex": partial(solvers.lemon, "simplex"),
    "LEMON scaling": partial(solvers.lemon, "scaling"),
    "OR-Tools": solvers.ortools,
}
ON_MATRICES = {"POT": solvers.pot, "scipy": solvers.scipy_assignment}


class Race(NamedTuple):
    ours: Timing
    peers: dict[str, float]  # seconds; negative for a peer that was stopped after that long

    @property
    def ratio(self) -> float:
        """Our time over the fastest peer's. If none finished, this is an upper bound."""
        return self.ours.seconds / min(map(abs, self.peers.values()))

    @property
    def is_bound(self) -> bool:
        return max(self.peers.values()) < 0


def mean_text(ratios: list[float], is_bound: bool) -> str:
    return f"{'< ' * is_bound}{geometric_mean(ratios or [1]):.2f}"


def race(case: Case, ours: Solver, peers: dict[str, Solver], limit: float, sprint: bool) -> Race:
    """With `sprint`, a peer is stopped as soon as it can no longer be the fastest."""
    instance = case.make()
    result = Race(run(ours, instance), {})
    for name, peer in peers.items():
        if not _applies(name, instance):
            continue
        timing = run(peer, instance, limit)
        result.peers[name] = -limit if timing is None else timing.seconds
        if timing is None:
            continue
        exact = isinstance(timing.objective, int) and isinstance(result.ours.objective, int)
        if not math.isclose(timing.objective, result.ours.objective, rel_tol=1e-7) or (
            exact and timing.objective != result.ours.objective
        ):
            raise SystemExit(f"{case}: {name} has {timing.objective}, we {result.ours.objective}")
        if sprint:
            limit = min(limit, timing.seconds + 0.02)
    peers_text = ", ".join(f"{name} {seconds_text(s)}" for name, s in result.peers.items())
    progress(f"{case.name} {case.arcs} seed {case.seed}: {result.ours.seconds:.3g}; {peers_text}")
    return result


def _applies(peer: str, instance: Instance) -> bool:
    if peer == "scipy" and (abs(instance.supply) != 1).any():
        return False
    return peer not in ON_MATRICES or solvers.as_matrix(instance) is not None


def run(solver: Solver, instance: Instance, limit: float | None = None) -> Timing | None:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(solver, instance, sender))
    process.start()
    sender.close()
    try:
        receiver.recv()
        # A brief solve is repeated, and that must not count against it.
        if not receiver.poll(limit and limit + 4 * min(limit, solvers.BRIEF)):
            return None
        timing = receiver.recv()
        process.join()
        return timing
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # with any executable that it started
        process.join()


def _child(solver: Solver, instance: Instance, sender: Connection) -> None:
    os.setpgrp()
    timing = solver(instance, lambda: sender.send(None))
    sender.send(timing._replace(arcs=instance.tail.size, nodes=instance.supply.size))


def seconds_text(seconds: float) -> str:
    return f"{seconds:.3g}" if seconds > 0 else f"> {-seconds:.3g}"


def progress(line: str) -> None:
    print(f"  {line}", file=sys.stderr, flush=True)
