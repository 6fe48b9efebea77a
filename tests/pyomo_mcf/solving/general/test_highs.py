"""HiGHS takes our options and our Ctrl-C, and is left as the user had it."""

import _thread
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from scipy.sparse import csr_array

from pyomo_mcf.solving.general.highs import Highs, Program
from pyomo_mcf.solving.general.live import LiveProgram
from solver_core.run import Run
from tests.support.models import solve, transport


def hard_program(rows=3000):
    """HiGHS needs many seconds for it."""
    rng, columns = np.random.default_rng(0), 2 * rows
    cells = np.arange(rows).repeat(8), rng.integers(columns, size=8 * rows)
    matrix = csr_array((rng.uniform(0.1, 1, 8 * rows), cells), (rows, columns))
    level = matrix @ np.ones(columns)
    lower, upper = np.append(np.zeros(columns), level), np.append(np.full(columns, 10), level)
    return Program(matrix, rng.uniform(1, 2, columns), lower, upper)


@pytest.fixture
def runs(monkeypatch):
    """The instances of HiGHS that have ended a run."""
    ended, honest = [], highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda highs: (honest(highs), ended.append(highs)), raising=False
    )
    return ended


def test_ctrl_c_ends_its_iterations(runs):
    threading.Timer(1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        Highs(Run()).solve(hard_program(), presolve="off")
    for thread in threading.enumerate():
        if thread.name == "fastmcf":
            thread.join(30)
    assert runs[0].getModelStatus().name in ("kInterrupt", "kTimeLimit")


@pytest.mark.parametrize(("threads", "given"), [(None, 1), (2, 2)])
def test_threads_reach_it(runs, threads, given):
    model = transport()
    model.supply["a"].set_value(3 * model.x["a", 1] + model.x["a", 2] + model.x["b", 3] <= 70)
    solve(model, threads=threads)
    assert {highs.getOptionValue("threads")[1] for highs in runs} == {given}


def test_the_users_own_highs_runs_before_and_after_ours():
    code = """
import highspy
from pyomo_mcf.solving.general.highs import Highs
from solver_core.run import Run
from tests.pyomo_mcf.solving.general.test_highs import hard_program

for threads in (1, 2):
    assert Highs(Run(), threads).solve(hard_program(20)).verdict == "optimal"
    own = highspy.Highs()
    own.setOptionValue("threads", 5)
    own.addCol(1, 0, 1, 0, [], [])
    assert own.run() == highspy.HighsStatus.kOk
"""
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_a_matrix_whose_entries_highs_drops_does_not_crash_it():
    ends = np.array([0.0, 0, -1]), np.ones(3)
    tiny, highs = Program(csr_array([[1e-20, 1e-20]]), np.array([1.0, -1]), *ends), Highs(Run())
    verdict, place = highs.solve(tiny, presolve="off")
    assert (verdict, place.tolist()) == ("optimal", [0, 2, 1])
    live = LiveProgram.of(highs, tiny)
    with ThreadPoolExecutor(1) as own:  # HiGHS binds its number of workers to a thread.
        assert own.submit(live.solve, 10).result() == -1
        assert own.submit(live.inverse_rows, np.arange(2)).result() == []
