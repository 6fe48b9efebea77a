"""How Pyomo comes to know the name "fastmcf". Each case needs an interpreter of its own."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from pyomo.version import version_info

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

    def run(*arguments, fails=False):
        done = subprocess.run(
            [sys.executable, "-S", *arguments],
            env={**os.environ, "PYTHONPATH": os.pathsep.join([str(installed), *LIBRARIES])},
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert bool(done.returncode) == bool(done.stderr) == fails, done.stderr
        return done.stderr if fails else done.stdout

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


def test_registering_adds_no_module_to_pyomos_import(python):
    code = "import sys, pyomo.environ; print(*sys.modules)"
    added = set(python("-c", START_UP + code).split()) - set(python("-c", code).split())
    assert {m for m in added if not m.startswith(("encodings", "site", "_site"))} == {
        "_fastmcf_hook"
    }


BENDERS = "from pyomo.contrib.benders.benders_cuts import solver_dual_sign_convention as signs"


@pytest.mark.parametrize("imports", [START_UP + BENDERS, f"{BENDERS}; import pyomo_mcf"])
def test_benders_cuts_know_the_sign_of_our_duals(python, imports):
    code = "import pyomo.opt as o; print(signs[o.SolverFactory('fastmcf').name] == signs['glpk'])"
    assert python("-c", f"{imports}\n{code}") == "True\n"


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


NEWER_FACTORY = "from pyomo.contrib.solver.common.factory import SolverFactory"


@pytest.mark.parametrize(
    ("theirs", "code"),
    [
        ("verification.py", "import pyomo.environ as p; p.SolverFactory('fastmcf').solve(None)"),
        ("solver_core.py", "import solver_core; from pyomo_mcf import explain"),
        ("verification/__init__.py", "import pyomo_mcf; pyomo_mcf.solve_many"),
        ("solver_core/__init__.py", "from pyomo_mcf.cli import *; sys.exit(main(['check', 'a']))"),
        pytest.param(
            "verification.py",
            f"{NEWER_FACTORY}; SolverFactory('fastmcf')",
            marks=pytest.mark.skipif(version_info[:3] < (6, 10, 1), reason="not registered there"),
        ),
    ],
)
def test_a_users_module_that_hides_ours_is_named(python, tmp_path, theirs, code):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).touch()
    culprit = tmp_path / Path(theirs).parts[0]
    error = python("-c", START_UP + code, fails=True)
    assert f"named '{culprit.stem}', but Python finds {culprit} under" in error


def test_a_plain_folder_of_our_name_hides_nothing(python, tmp_path):
    (tmp_path / "verification").mkdir()
    python("-c", "from pyomo_mcf import check")


def test_every_public_name_resolves():
    assert all(callable(getattr(pyomo_mcf, name)) for name in pyomo_mcf.__all__)
    assert not hasattr(pyomo_mcf, "solve") and set(pyomo_mcf.__all__) < set(dir(pyomo_mcf))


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
