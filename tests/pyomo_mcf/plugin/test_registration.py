"""How Pyomo comes to know the name "fastmcf". Each case needs an interpreter of its own."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import pyomo_mcf
from tests.support import models

ROOT = Path(__file__).resolve().parents[3]
LIBRARIES = [folder for folder in sys.path if folder and Path(folder).resolve() != ROOT]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("dist"))
    return next(WheelBuilder(str(ROOT)).build(directory=folder, versions=["standard"]))


@pytest.fixture
def installed(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    return tmp_path / "site"


@pytest.fixture
def python(installed, tmp_path):
    """Runs Python outside the checkout, with the wheel on its path but no .pth file read yet."""

    def run(*arguments):
        done = subprocess.run(
            [sys.executable, "-S", *arguments],
            env={**os.environ, "PYTHONPATH": os.pathsep.join([str(installed), *LIBRARIES])},
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


START_UP = "import site, sys; site.addsitedir('site')\n"


def test_start_up_imports_only_the_hook(python):
    code = (
        f"import site, sys; before = set(sys.modules)\n{START_UP}print(*set(sys.modules) - before)"
    )
    assert [m for m in python("-c", code).split() if "encodings" not in m] == ["_fastmcf_hook"]


def test_hook_registers_without_importing_the_solver(python):
    code = f"""
import importlib.util
assert importlib.util.find_spec("pyomo.opt")
import pyomo.environ as pyo
assert "fastmcf" in pyo.SolverFactory
assert not {{"pyomo_mcf", "numba"}} & set(sys.modules)
assert "hook" not in repr(sys.modules["pyomo.opt.base.solvers"].__loader__)
import runpy
runpy.run_path({str(ROOT / "docs" / "examples" / "transport.py")!r})
assert "site" in sys.modules["solver_core"].__file__
"""
    assert "exactly 1503/2" in python("-c", START_UP + code)


def test_damaged_hook_cannot_break_start_up(python, installed):
    (installed / "_fastmcf_hook.py").write_text("def install(")
    assert python("-c", START_UP + "print('started')") == "started\n"


@pytest.mark.parametrize(
    "imports",
    [
        "import pyomo_mcf; assert not {'pyomo', 'numpy'} & set(sys.modules); import pyomo.opt",
        "import pyomo.environ; assert 'fastmcf' not in pyomo.opt.SolverFactory; import pyomo_mcf",
    ],
)
def test_importing_the_package_registers(python, imports):
    code = f"import sys; {imports}; print('fastmcf' in pyomo.opt.SolverFactory)"
    assert python("-c", code) == "True\n"


def test_every_public_name_resolves():
    assert all(callable(getattr(pyomo_mcf, name)) for name in pyomo_mcf.__all__)
    assert not hasattr(pyomo_mcf, "solve")


def test_pyomo_command(python, tmp_path):
    source = Path(models.__file__).read_text("utf-8")
    (tmp_path / "plan.py").write_text(f"{source}\nmodel = transport()\n", "utf-8")
    command = "-m pyomo.scripting.pyomo_main solve --solver=fastmcf --solver-suffix=dual"
    options = ["--solver-options=certificate=proof.json seed=1", "--results-format=json"]
    printed = python(*command.split(), *options, "plan.py")
    assert "Number of solutions: 1" in printed and "Function Value: 264" in printed
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert solution["Constraint"]["supply[b]"] == {"Dual": -3}
    assert (tmp_path / "proof.json").exists()
