"""Whatever becomes of the cache, the result is right and the notice is true."""

import sys

import pytest

KERNEL = """
from solver_core.constant import STEP
from solver_core.kernels import lean_kernel
from solver_core.kernels.prefetch import prefetch

@lean_kernel
def step(value, array):
    prefetch(array, 0)
    return value + STEP
"""
CALL = """
import numpy
from solver_core.kernels import force
from solver_core.probe import step

with force(compiled=True):
    print(step(1, numpy.ones(1)))
assert step.compiled.signatures
"""
FULL_DISK = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
"""
READ_ONLY = """
import tempfile
def refuse(*arguments, **keywords):
    raise PermissionError
tempfile.TemporaryFile = refuse  # Numba tries each folder with this.
"""


@pytest.fixture
def call(python, tmp_path):
    """Call a kernel. Return its result, whether it was compiled, and whether it was lost."""
    (tmp_path / "solver_core/probe.py").write_text(KERNEL)
    (tmp_path / "solver_core/constant.py").write_text("STEP = 1")

    def run(prelude="", **variables):
        process = python(prelude + CALL, PYTHONDONTWRITEBYTECODE="1", **variables)
        notices = (text in process.stderr for text in ("is compiling", "cannot save"))
        return int(process.stdout), *notices

    return run


def test_the_cache_follows_the_text_of_every_file_and_the_processor(call, tmp_path):
    assert call() == (2, True, False)
    for source in (tmp_path / "solver_core").rglob("*.py"):
        source.touch()
    assert call() == (2, False, False)
    (tmp_path / "solver_core/constant.py").write_text("STEP = 7")
    assert call() == (8, True, False)
    assert call(NUMBA_CPU_NAME="generic") == (8, True, False)
    assert call() == (8, False, False)


def test_a_damaged_file_is_compiled_again_and_replaced(call, tmp_path):
    def blank_the_middle(data):
        middle = len(data) // 4
        return data[:middle] + bytes(100) + data[middle + 100 :]

    call()
    for pattern, damage in [
        ("*.nbi", lambda data: b""),
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbc", blank_the_middle),
    ]:
        (file,) = (tmp_path / "cache").rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert call() == (2, True, False)
    assert call() == (2, False, False)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on the size of files.")
def test_a_full_disk_means_compiling_in_memory(call):
    assert call(FULL_DISK) == (2, True, True)
    assert call() == (2, True, False)


def test_no_writable_folder_means_compiling_in_memory(call):
    assert call(READ_ONLY) == (2, True, True)


LACKING = """
import numba, numba.core.caching, numba.extending, types
numba.njit(lambda: 0)()  # Numba itself has now imported all that it needs.
module = types.SimpleNamespace(**vars(numba.{0}))
del module.{1}
numba.{0} = __import__("sys").modules["numba.{0}"] = module
"""
OTHER_OPTIONS = """
import numba
numba.njit(lambda: 0)()
def njit(**options):
    return numba.jit(**{name.replace("_nrt", "_gone"): value for name, value in options.items()})
numba.njit = njit
"""


@pytest.mark.parametrize(
    "prelude",
    [
        LACKING.format("core.caching", "IndexDataCacheFile"),
        LACKING.format("core.caching", "NullCache"),
        LACKING.format("core.serialize", "dumps"),
        LACKING.format("core.cgutils", "voidptr_t"),
        OTHER_OPTIONS,
    ],
    ids=range(5),
)
def test_a_numba_that_lacks_a_private_name_costs_only_time(call, prelude):
    assert call(prelude)[0] == 2
