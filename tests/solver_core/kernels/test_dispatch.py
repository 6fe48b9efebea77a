"""Who waits for the compiler, in fresh processes that share a cache which starts empty."""

from pyomo_mcf.cli import main
from solver_core.kernels import dispatch

PRELUDE = """
import gc, sys
from benchmarks.applications import APPLICATIONS
from benchmarks.families import make
from solver_core import min_cost_flow
from solver_core.kernels import Kernel, dispatch

def solve(family, arcs, **options):
    assert min_cost_flow(**make(family, arcs)._asdict(), **options).status == "optimal"

def kernels():
    return [each for each in gc.get_objects() if isinstance(each, Kernel)]

def loaded():
    return sum(bool(each.compiled.signatures) for each in kernels())
"""
LOOP = """
solve('grid', 100)
assert 'numba' not in sys.modules
dispatch.PATIENCE_SECONDS = 0.2
while not dispatch.cache()._children:
    solve('grid', 100)
child = dispatch.cache()._children['ipm']

other_process = type(dispatch.cache())(b''.join(dispatch._SOURCES))
other_process.fill_in_background('ipm')
assert not other_process._children

solve('grid', 100)
assert child.poll() is None and not loaded()
assert child.wait() == 0
solve('grid', 100)
assert loaded()
"""
EVERY_KERNEL_IS_CACHED = """
for family, arcs in ('transport', 100_000), ('planning', 300_000), ('sparse', 1_000_000):
    solve(family, arcs); solve(family, arcs, method='ipm')
for family in 'roads', 'evacuation', 'tracking', 'rmf', 'flat_plan':
    min_cost_flow(**APPLICATIONS[family](0, 100_000)._asdict())
from solver_core.warm_up import _calls
assert {kernel for kernel, _ in _calls('ipm')} == set(kernels())
"""
SMALL = "dispatch.PATIENCE_SECONDS = 1e9; solve('grid', 100); solve('grid', 100); "


def test_small_solves_never_compile_and_yet_end_up_compiled(python, tmp_path):
    def notices(code):
        return python(PRELUDE + code).stderr.count("is compiling")

    assert notices(LOOP) == 0
    assert notices(EVERY_KERNEL_IS_CACHED) == 0
    assert notices(SMALL + "solve('grid', 20, method='locator'); assert loaded()") == 0

    # Damage that keeps a file's size shows only on loading. Then that kernel alone runs plain.
    (file,) = (tmp_path / "cache").rglob("*._linearize.*.nbc")
    file.write_bytes(bytes(file.stat().st_size))
    assert notices(SMALL + "assert loaded()") == 0
    assert notices(SMALL + "assert not loaded()") == 0

    # A large solve mends the cache, even where it has no use for the kernel that is lost.
    (file,) = (tmp_path / "cache").rglob("*._deal.nbi")
    file.write_bytes(b"")
    python(PRELUDE + "solve('sparse', 10_000); dispatch.cache().wait_for_background()")
    assert file.stat().st_size and notices(SMALL + "assert loaded()") == 0


FIRST_LARGE_SOLVE = """
import io, time
class Terminal(io.StringIO):
    isatty = lambda self: True

    def write(self, text):  # Time runs out as the second kernel is compiled, on any machine.
        if 'Compiling kernel 2' in text:
            time.monotonic = lambda real=time.monotonic: real() + 1000
        return super().write(text)

sys.stderr = Terminal()
stopped = min_cost_flow(**make('transport', 30_000)._asdict(), timelimit=500)
child = dispatch.cache()._children['ipm']
assert child.poll() is None and 0 < loaded() < 10
child.kill()
print(stopped.status, stopped.stats.why_stopped(), sys.stderr.getvalue())
"""


def test_a_first_large_solve_has_help_shows_progress_and_says_where_the_time_went(python):
    said = python(PRELUDE + FIRST_LARGE_SOLVE).stdout
    assert said.startswith("stopped Stopped at the time limit, after")
    assert said.count("s of compiling") == 2 and "Compiling kernel 1, label" in said


def test_the_command_fills_the_cache_or_says_that_it_cannot(monkeypatch, capsys):
    assert main(["compile"]) == 0 and dispatch.cache().is_complete("ipm")
    assert str(dispatch.cache().folder) in capsys.readouterr().out
    monkeypatch.setattr(dispatch.cache(), "jit_disabled", True)
    assert main(["compile"]) == 1 and "not saved" in capsys.readouterr().err


def test_numba_can_be_switched_off(python, tmp_path):
    code = """
dispatch.PATIENCE_SECONDS = 0
solve('grid', 100); solve('grid', 100)
dispatch.SMALL_SECONDS = 0
solve('grid', 100)
with dispatch.force(compiled=True):
    solve('grid', 100)
"""
    assert not python(PRELUDE + code, NUMBA_DISABLE_JIT="1").stderr
    assert not [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]
