"""How Pyomo comes to know the name "fastmcf". Each case needs an interpreter of its own."""

import json
import os
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

import pyomo_mcf

PLUGIN = Path(pyomo_mcf.__file__).parent / "plugin"
SEARCH_PATH = os.pathsep.join([str(PLUGIN.parents[1]), *filter(None, sys.path)])


def python(*arguments, folder=None):
    """With -S, so that no installed .pth file does the work."""
    done = subprocess.run(
        [sys.executable, "-S", *arguments],
        env={**os.environ, "PYTHONPATH": SEARCH_PATH},
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.fixture
def start_up(tmp_path):
    """Code that does what `site` does with the two files that the wheel installs."""
    shutil.copy(PLUGIN / "fastmcf.pth", tmp_path)
    shutil.copy(PLUGIN / "hook.py", tmp_path / "_fastmcf_hook.py")
    return (
        f"import site, sys; sys.path.insert(0, {str(tmp_path)!r}); site.addsitedir(sys.path[0])\n"
    )


def test_start_up_imports_only_the_hook(start_up):
    code = (
        f"import site, sys; before = set(sys.modules)\n{start_up}print(*set(sys.modules) - before)"
    )
    assert [m for m in python("-c", code).split() if "encodings" not in m] == ["_fastmcf_hook"]


def test_hook_registers_without_importing_the_solver(start_up):
    code = """
import importlib.util
assert importlib.util.find_spec("pyomo.opt")
import pyomo.environ as pyo
assert "fastmcf" in pyo.SolverFactory
assert not {"pyomo_mcf", "numba"} & set(sys.modules)
assert "hook" not in repr(sys.modules["pyomo.opt.base.solvers"].__loader__)
print(pyo.SolverFactory("fastmcf").solve(pyo.ConcreteModel()).certificate.status)
"""
    assert python("-c", start_up + code) == "optimal\n"


def test_damaged_hook_cannot_break_start_up(start_up, tmp_path):
    (tmp_path / "_fastmcf_hook.py").write_text("def install(")
    assert python("-c", start_up + "print('started')") == "started\n"


@pytest.mark.parametrize(
    "imports",
    [
        "import pyomo_mcf; assert not {'pyomo', 'numpy'} & set(sys.modules); import pyomo.opt",
        "import pyomo.environ; assert 'fastmcf' not in pyomo.opt.SolverFactory; import pyomo_mcf",
    ],
)
def test_importing_the_package_registers(imports):
    code = f"import sys; {imports}; print('fastmcf' in pyomo.opt.SolverFactory)"
    assert python("-c", code) == "True\n"


def test_every_public_name_resolves():
    assert all(callable(getattr(pyomo_mcf, name)) for name in pyomo_mcf.__all__)
    assert not hasattr(pyomo_mcf, "solve")


@pytest.mark.skipif(
    not any(Path(folder, "fastmcf.pth").exists() for folder in site.getsitepackages()),
    reason="the entry point exists only once the package is installed",
)
def test_pyomo_command(tmp_path):
    (tmp_path / "plan.py").write_text(
        "from tests.support.models import transport\nmodel = transport()\n"
    )
    command = "-m pyomo.scripting.pyomo_main solve --solver=fastmcf --solver-suffix=dual"
    options = ["--solver-options=certificate=proof.json seed=1", "--results-format=json"]
    printed = python(*command.split(), *options, "plan.py", folder=tmp_path)
    assert "Number of solutions: 1" in printed and "Function Value: 264" in printed
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert solution["Constraint"]["supply[b]"] == {"Dual": -3}
    assert (tmp_path / "proof.json").exists()
