"""The sweep: read each model here, solve its program elsewhere, load the answers in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sized
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import dataclass
from typing import Any

from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from pyomo_mcf.plugin.log import warn
from pyomo_mcf.plugin.results import annotate, deliver, set_message
from pyomo_mcf.readers.model import Reading, read_model
from pyomo_mcf.scenarios.progress import Progress
from pyomo_mcf.scenarios.task import pack, solve_packed, unpack
from pyomo_mcf.scenarios.workers import LocalWorkers, usable_cores
from pyomo_mcf.solving.options import NAMES, Options, our_name

_OPTIONS = [name for name in NAMES if name not in ("fallback", "certificate")]
_IN_FLIGHT_PER_WORKER = 4  # enough that one slow scenario rarely leaves workers idle


def solve_many(
    models: Iterable[Any],
    executor: Executor | None = None,
    *,
    in_flight: int | None = None,
    load_solutions: bool = True,
    progress: bool = True,
    **options: Any,
) -> list[SolverResults]:
    """Solve and certify every model, and return their results in the same order.

    `models` may be lazy: at most `in_flight` of them are held at a time. `executor` is any
    `concurrent.futures.Executor` or a Dask client; by default, one local process for each core.
    `options` are the solver's, and apply to each model. A scenario that fails has termination
    condition `error` and its exception in `results.error`; the others are unaffected.
    """
    if hasattr(models, "is_component_type") or hasattr(models, "ctype"):
        raise TypeError("solve_many takes an iterable of models, not one model")
    options = {our_name(name) or name: value for name, value in options.items()}
    if unknown := sorted(options.keys() - set(_OPTIONS)):
        raise ValueError(f"solve_many has no option {unknown[0]!r}; it has {', '.join(_OPTIONS)}")
    settings = Options(**{"threads": 1, **options})  # the scenarios already fill the cores
    if in_flight is None:
        in_flight = _IN_FLIGHT_PER_WORKER * _workers(executor)
    elif not isinstance(in_flight, int) or in_flight < 1:
        raise ValueError(f"in_flight must be a whole number, 1 or more, not {in_flight!r}")

    results: list[SolverResults] = []
    window: deque[_Scenario] = deque()
    total = len(models) if isinstance(models, Sized) else None
    with LocalWorkers(usable_cores()) as local, Progress(total, progress) as bar:
        dispatcher = _Dispatcher(executor, local)

        def finish_oldest() -> None:
            results.append(_finish(window[0], dispatcher, load_solutions))
            window.popleft()
            bar.advance(failed=results[-1].error is not None)

        try:
            for index, model in enumerate(models):
                window.append(_start(index, model, settings, dispatcher))
                if len(window) == in_flight:
                    finish_oldest()
            while window:
                finish_oldest()
        finally:
            for scenario in window:
                scenario.future.cancel()
    return results


def _workers(executor: Any) -> int:
    client = getattr(executor, "_client", executor)
    if hasattr(client, "nthreads"):  # Dask, whose cluster may not have started its workers yet
        return max(sum(client.nthreads().values()), usable_cores())
    return getattr(executor, "_max_workers", None) or usable_cores()


class _Dispatcher:
    """Sends tasks to the user's executor, or to local workers if there is none or it breaks."""

    def __init__(self, executor: Any, local: Executor):
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
        self.local = local
        self.executor = local if executor is None else executor

    def submit(self, task: bytes) -> Future[bytes]:
        try:
            return self.executor.submit(solve_packed, task)
        except BrokenExecutor as error:
            return self.resubmit(task, error)

    def resubmit(self, task: bytes, error: BrokenExecutor) -> Future[bytes]:
        if self.executor is not self.local:
            self.executor = self.local
            warn(f"The executor broke ({error}). Local processes solve the remaining scenarios.")
        return self.local.submit(solve_packed, task)


@dataclass
class _Scenario:
    model: Any
    future: Future[bytes]
    reading: Reading | None = None  # None if it could not be read; then the future holds why
    task: bytes = b""


def _start(index: int, model: Any, options: Options, dispatcher: _Dispatcher) -> _Scenario:
    try:
        reading = read_model(model)
        task = pack(index, reading.program, reading.inexact, options)
        return _Scenario(model, dispatcher.submit(task), reading, task)
    except Exception as error:
        failed: Future[bytes] = Future()
        failed.set_exception(error)
        return _Scenario(model, failed)


def _finish(scenario: _Scenario, dispatcher: _Dispatcher, load_solutions: bool) -> SolverResults:
    try:
        try:
            answer = scenario.future.result()
        except BrokenExecutor as error:
            answer = dispatcher.resubmit(scenario.task, error).result()
        assert scenario.reading is not None
        outcome = unpack(answer, scenario.reading.program)
        results = deliver(scenario.model, scenario.reading, outcome, load_solutions)
    except Exception as error:
        return _failure(error)
    vars(results).update(error=None)
    return results


def _failure(error: BaseException) -> SolverResults:
    results = SolverResults()
    results.solver.name = "fastmcf"
    results.solver.status = SolverStatus.error
    results.solver.termination_condition = TerminationCondition.error
    set_message(results, f"{type(error).__name__}: {error}")
    annotate(results, certificate=None, stats=None)
    vars(results).update(error=error.with_traceback(None))  # its frames would keep the model alive
    return results
