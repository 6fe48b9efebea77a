"""Which package may import what. The checker's worth rests on its independence."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

ARRAYS = {"numpy", "scipy", "numba"}
EXTRAS = {"matplotlib", "networkx", "distributed"}
ALLOWED = {
    "verification": {"sympy"},
    "solver_core": ARRAYS,
    "pyomo_mcf": {"verification", "solver_core", "pyomo", "sympy", *ARRAYS, *EXTRAS},
}
OTHER_SOLVERS = {"linprog", "milp", "maximum_flow", "linear_sum_assignment", "network_simplex"}


def nodes(package):
    paths = sorted((ROOT / package).rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield f"{path.relative_to(ROOT)}:{getattr(node, 'lineno', 0)}", node


def imported(node):
    if isinstance(node, ast.Import):
        return {alias.name.partition(".")[0] for alias in node.names}
    if isinstance(node, ast.ImportFrom) and not node.level:
        return {node.module.partition(".")[0]}
    return set()


def names(node):
    return {getattr(node, field, None) for field in ("id", "attr", "name")}


@pytest.mark.parametrize("package", ALLOWED)
def test_a_package_imports_only_what_it_may(package):
    allowed = ALLOWED[package] | {package} | sys.stdlib_module_names
    forbidden = [
        f"{place} imports {module}"
        for place, node in nodes(package)
        for module in imported(node)
        if module not in allowed
    ]
    assert not forbidden


def test_the_public_names_load_without_the_optional_extras():
    hide = f"import sys; sys.modules.update(dict.fromkeys({sorted(EXTRAS)}))"
    code = f"{hide}; from pyomo_mcf import *; import pyomo_mcf.cli.solve"
    result = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("package", ALLOWED)
def test_no_other_solver_does_the_work(package):
    assert not [place for place, node in nodes(package) if names(node) & OTHER_SOLVERS]


def test_the_checker_has_no_assert_and_evaluates_no_text():
    evaluators = {"eval", "exec", "sympify", "parse_expr", "pickle", "__import__", "import_module"}
    assert not [
        place
        for place, node in nodes("verification")
        if isinstance(node, ast.Assert) or (names(node) | imported(node)) & evaluators
    ]
