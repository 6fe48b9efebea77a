"""Which package may import what. The checker's worth rests on its independence."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

ARRAYS = {"numpy", "scipy", "numba"}
EXTRAS = {"matplotlib", "networkx", "distributed", "pandas", "openpyxl"}
ALLOWED = {
    "verification": {"sympy"},
    "solver_core": ARRAYS,
    "pyomo_mcf": {"verification", "solver_core", "pyomo", "sympy", "highspy", *ARRAYS, *EXTRAS},
}
# The only inner modules of the other two packages that pyomo_mcf may import.
DOORS = {
    "solver_core.coupled",
    "solver_core.exact",
    "solver_core.run",
    "solver_core.warm_up",
    "verification.checker",
    "verification.io",
}
# The rooms of a package, from the top. Each may import only those on later lines.
ROOMS = {
    "solver_core": """
        api
        noise warm_up
        sifting
        solve
        scaling handover coupled
        inputs solution ipm locator reduction rounding
        laplacian simplex paths problem
        graph run
        kernels exact""",
    "pyomo_mcf": """
        cli scenarios tables
        plugin reports
        readers solving
        errors wording importing version""",
    "pyomo_mcf.solving": """
        pipeline
        branching
        detection diagnosis noise ranging routes
        mapping_back quantities
        plans
        general
        networks
        presolve starts
        problem
        blocks long_fractions options""",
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


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(p): p for package in ALLOWED for p in (ROOT / package).rglob("*.py")}


def imports_of(module):
    """The project's modules that it imports, even inside a function or only for typing."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in MODULES else node.module for name in inner}
    return found & MODULES.keys()


IMPORTS = {module: imports_of(module) for module in MODULES}


def test_pyomo_mcf_enters_the_other_packages_by_their_doors():
    inner = {
        node.module if isinstance(node, ast.ImportFrom) else node.names[0].name
        for _, node in nodes("pyomo_mcf")
        if imported(node) & {"solver_core", "verification"}
    }
    assert inner - ALLOWED.keys() == DOORS


@pytest.mark.parametrize("package", ROOMS)
def test_a_room_imports_only_the_rooms_below_it(package):
    lines = ROOMS[package].strip().splitlines()
    floor = {room: depth for depth, line in enumerate(lines) for room in line.split()}
    inside = [module for module in MODULES if module.startswith(f"{package}.")]
    room = {module: module.removeprefix(f"{package}.").partition(".")[0] for module in inside}
    assert set(room.values()) == floor.keys()
    assert not [
        f"{module} imports {other}"
        for module in inside
        for other in IMPORTS[module] & room.keys()
        if room[other] != room[module] and floor[room[other]] <= floor[room[module]]
    ]


def test_imports_go_round_in_no_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(MODULES)


def test_a_folders_init_holds_no_logic():
    assert not [
        place
        for package in ALLOWED
        for place, node in nodes(package)
        if Path(place.partition(":")[0]).name == "__init__.py"
        and len(Path(place).parts) > 2
        and isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Call)
    ]


def test_the_tests_mirror_the_source():
    folders = [p.parent for package in ALLOWED for p in (ROOT / "tests" / package).rglob("*.py")]
    assert not {f for f in folders if not (ROOT / f.relative_to(ROOT / "tests")).is_dir()}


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


def test_only_the_general_path_imports_highs():
    places = [place for place, node in nodes("pyomo_mcf") if "highspy" in imported(node)]
    assert {Path(place).parent.name for place in places} == {"general"}


def private_names(tree):
    """Those that a module reaches for in other objects, less those that it defines itself."""
    used, defined = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            own = isinstance(node.ctx, ast.Store) and names(node.value) & {"self"}
            (defined if own else used).add(node.attr)
        elif isinstance(node, ast.Constant):  # for getattr and its like
            used.add(str(node.value))
        else:
            defined |= names(node)
    return {name for name in used - defined if re.fullmatch(r"_[a-z]\w*", name)}


def test_one_module_has_all_that_is_private_to_pyomo():
    rooms = tuple(f"pyomo_mcf.{room}." for room in ("plugin", "readers.model", "reports"))
    found = {
        module: private_names(ast.parse(path.read_text(encoding="utf-8")))
        - {"_replace", "_asdict", "_fastmcf_hook"}
        for module, path in MODULES.items()
        if module.startswith(rooms)
    }
    assert "_value" in found.pop("pyomo_mcf.readers.model.internals")
    assert not {module: names for module, names in found.items() if names}


def test_the_checker_has_no_assert_and_evaluates_no_text():
    evaluators = {"eval", "exec", "sympify", "parse_expr", "pickle", "__import__", "import_module"}
    assert not [
        place
        for place, node in nodes("verification")
        if isinstance(node, ast.Assert) or (names(node) | imported(node)) & evaluators
    ]
