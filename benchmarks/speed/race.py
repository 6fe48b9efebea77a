"""Run solvers on one case, one after another, each in a process of its own under a time limit."""

from __future__ import annotations

import math
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

from benchmarks.speed.cases import Case
from benchmarks.speed.solvers import Timing

Solver = Callable[..., Timing]


class Race(NamedTuple):
    ours: Timing
    peers: dict[str, float]  # seconds; negative for a peer that was stopped after that long

    @property
    def ratio(self) -> float:
        """Our time over the fastest peer's. If none finished, this is an upper bound."""
        return self.ours.seconds / min(map(abs, self.peers.values()))


def race(case: Case, ours: Solver, peers: dict[str, Solver], limit: float, sprint: bool) -> Race:
    """With `sprint`, a peer is stopped as soon as it can no longer be the fastest."""
    result = Race(run(ours, case), {})
    for name, peer in peers.items():
        timing = run(peer, case, limit)
        result.peers[name] = -limit if timing is None else timing.seconds
        if timing is None:
            continue
        exact = isinstance(timing.objective, int) and isinstance(result.ours.objective, int)
        if not math.isclose(timing.objective, result.ours.objective, rel_tol=1e-7) or (
            exact and timing.objective != result.ours.objective
        ):
            raise SystemExit(f"{case}: {name} has {timing.objective}, we {result.ours.objective}")
        if sprint:
            limit = min(limit, timing.seconds + 0.1)
    peers_text = ", ".join(f"{name} {seconds_text(s)}" for name, s in result.peers.items())
    progress(f"{case.name} {case.arcs} seed {case.seed}: {result.ours.seconds:.3g}; {peers_text}")
    return result


def run(solver: Solver, case: Case, limit: float | None = None) -> Timing | None:
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_child, args=(solver, case, sender))
    process.start()
    sender.close()
    try:
        receiver.recv()
        if not receiver.poll(limit):
            return None
        timing = receiver.recv()
        process.join()
        return timing
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # with any executable that it started
        process.join()


def _child(solver: Solver, case: Case, sender: Connection) -> None:
    os.setpgrp()
    instance = case.make()
    timing = solver(instance, lambda: sender.send(None))
    sender.send(timing._replace(arcs=instance.tail.size, nodes=instance.supply.size))


def seconds_text(seconds: float) -> str:
    return f"{seconds:.3g}" if seconds > 0 else f"> {-seconds:.3g}"


def progress(line: str) -> None:
    print(f"  {line}", file=sys.stderr, flush=True)
