"""Broken linear algebra, interruptions and concurrency never change the answer."""

import itertools
import multiprocessing
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.families import make
from solver_core import min_cost_flow
from solver_core.ipm.primal_dual import Iterate
from solver_core.kernels.team import Team
from solver_core.laplacian.factor import Energy, Factor
from solver_core.run import Deadline, Run, TimeLimitReached


def arguments(family="torus", arcs=5000):
    tail, head, capacity, cost, supply = make(family, arcs)
    return tail, head, cost, supply, capacity


def spoil(value):
    def solve(self, vector):
        vector[:] = value
        return Energy(value, value)

    return solve


def fail(self, vector):
    raise FloatingPointError("injected")


FAULTS = {
    "NaN": (Factor, "solve", spoil(np.nan)),
    "infinite": (Factor, "solve", spoil(np.inf)),
    "useless": (Factor, "solve", spoil(0.0)),
    "raises": (Factor, "solve", fail),
    "no steps": (Iterate, "longest_steps", lambda *_: np.zeros((1, 2))),
    "wild steps": (Iterate, "longest_steps", lambda *_: np.full((1, 2), 2.0)),
}


@pytest.mark.parametrize("family", ["torus", "transport"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_iteration_still_ends_in_the_exact_answer(fault, family, monkeypatch):
    expected = min_cost_flow(*arguments(family)).objective
    monkeypatch.setattr(*FAULTS[fault])
    assert min_cost_flow(*arguments(family)).objective == expected


def test_a_stall_is_met_by_a_second_attempt_not_by_pivots(monkeypatch):
    expected, lines = min_cost_flow(*arguments()).objective, []
    longest_steps = Iterate.longest_steps

    def stall_once(*given):
        restarted = any("stalled" in line for line in lines)
        return longest_steps(*given) if restarted else np.zeros((1, 2))

    monkeypatch.setattr(Iterate, "longest_steps", stall_once)
    solution = min_cost_flow(*arguments(), method="ipm", log=lines.append)
    assert solution.objective == expected
    assert solution.stats.simplex_pivots <= 30


@pytest.mark.parametrize("checks", [0, 1, 3, 20, 80])
def test_the_time_limit_claims_nothing(checks, monkeypatch):
    calls = itertools.count()

    def check(self):
        if next(calls) >= checks:
            raise TimeLimitReached

    monkeypatch.setattr(Deadline, "check", check)
    solution = min_cost_flow(*arguments())
    assert (solution.status, solution.objective, solution.flow) == ("stopped", None, None)


def test_ctrl_c_leaves_no_thread_behind():
    def interrupt(line):
        if line.split()[0] == "3":
            assert any(thread.name.startswith("fastmcf") for thread in threading.enumerate())
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        min_cost_flow(*arguments(arcs=100_000), threads=2, log=interrupt)
    assert not any(thread.name.startswith("fastmcf") for thread in threading.enumerate())


def test_ctrl_c_stops_the_second_thread_in_the_middle_of_its_part():
    run, finished = Run(team=Team(2)), []

    def work(part):
        if part == 0:
            raise KeyboardInterrupt
        for _ in range(2000):
            run.deadline.check()
            time.sleep(0.01)
        finished.append(part)

    with pytest.raises(KeyboardInterrupt), run.working(0):
        run.team.each(work, [(0,), (1,)])
    assert not finished


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("kind", ["threads", *multiprocessing.get_all_start_methods()[:2]])
def test_concurrent_solves(kind):
    given = arguments("assignment", 70_000)
    expected = min_cost_flow(*given, threads=2).flow
    if kind == "threads":
        pool = ThreadPoolExecutor(3)
    else:
        pool = ProcessPoolExecutor(2, multiprocessing.get_context(kind))
    with pool:
        futures = [pool.submit(min_cost_flow, *given, threads=2) for _ in range(3)]
        assert all((future.result(120).flow == expected).all() for future in futures)
