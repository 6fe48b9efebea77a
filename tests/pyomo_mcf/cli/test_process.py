"""What shows only from outside: signals, and Pyomo running the command by mistake."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError

import pyomo_mcf
from benchmarks.families import make, write_dimacs

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and a shell")

COMMAND = [sys.executable, "-m", "pyomo_mcf.cli"]


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(pyomo_mcf.__file__).parents[1]))


def test_version(fastmcf):
    assert fastmcf("--version") == (0, f"fastmcf {pyomo_mcf.__version__}\n", "")


def test_ctrl_c_claims_and_writes_nothing(tmp_path):
    with open(tmp_path / "grid.min", "w") as stream:
        write_dimacs(make("grid", 100_000), stream)
    with subprocess.Popen(
        [*COMMAND, "solve", "grid.min", "--verbose", "--json", "--output", "grid.sol"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background ignores Ctrl-C, and its children would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline().startswith("Read a DIMACS")
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    answer = json.loads(out)
    assert (process.returncode, answer["status"], answer["certified"]) == (5, "stopped", False)
    assert "Traceback" not in err
    assert os.listdir(tmp_path) == ["grid.min"]


def test_run_as_an_ampl_solver_it_tells_the_pyomo_user_what_to_import(tmp_path, caplog):
    executable = tmp_path / "unregistered"
    executable.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m pyomo_mcf.cli "$@"\n')
    executable.chmod(0o755)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1))
    model.cost = pyo.Objective(expr=model.x)
    with pytest.raises(ApplicationError):
        pyo.SolverFactory(str(executable)).solve(model)
    assert "Run `import pyomo_mcf` before" in caplog.text
