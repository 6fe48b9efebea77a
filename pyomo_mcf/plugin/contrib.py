"""fastmcf behind the newer interface, `pyomo.contrib.solver`, as of Pyomo 6.10.1."""

from __future__ import annotations

import io
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timezone
from functools import cached_property
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common import util
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig, SolverConfig
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core.staleflag import StaleFlagManager

from pyomo_mcf.errors import NotANetworkError
from pyomo_mcf.plugin.fallback import announce
from pyomo_mcf.plugin.loading import (
    NO_DUALS,
    Values,
    import_suffixes,
    load,
    load_suffixes,
    warn_of_no_duals,
)
from pyomo_mcf.plugin.log import log_to, warn
from pyomo_mcf.plugin.memory import Memory
from pyomo_mcf.plugin.read_and_solve import VERSION, read_and_solve, split_options, warn_of_foreign
from pyomo_mcf.plugin.results import summary
from pyomo_mcf.readers.model import Reading
from pyomo_mcf.solving.pipeline import Outcome
from solver_core.run import Deadline

_CONDITIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    "time": TerminationCondition.maxTimeLimit,
    "nodes": TerminationCondition.iterationLimit,
    "work": TerminationCondition.iterationLimit,
    "size": TerminationCondition.iterationLimit,
}
_OWN_OPTIONS = {
    "method": "'auto', 'ipm', 'simplex' or 'locator'.",
    "seed": "Seeds the randomised linear algebra.",
    "tolerance": "How far, relatively, float data may move to absorb their noise.",
    "general": "Whether to prove linear programs that are not networks, too.",
    "fallback": "The solver, of this same interface, for a model that is not a network.",
    "certificate": "A file to save the proof in.",
    "branch": "Whether to branch if the relaxation is fractional.",
    "mip_gap": "The same as rel_gap.",
    "node_limit": "The most nodes to search.",
}


def _configuration() -> SolverConfig:
    config = BranchAndBoundConfig()  # Its abs_gap is met, but never ends a search early.
    for name, description in _OWN_OPTIONS.items():
        config.declare(name, ConfigValue(default=None, description=description))
    config.declare("warmstart", ConfigValue(False, Bool, "Whether to begin from the last solve."))
    return config


class FastMCF(SolverBase):
    """The proof and the statistics are in `results.extra_info`."""

    CONFIG = _configuration()
    name = "fastmcf"

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._memory = Memory()

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return VERSION

    def solve(self, model: Any, **keywords: Any) -> Results:
        began, start = datetime.now(timezone.utc), time.perf_counter()
        config = self.config(value=keywords, preserve_implicit=True)
        given = {name: config[name] for name in _OWN_OPTIONS}
        given.update(threads=config.threads or None, timelimit=config.time_limit)
        theirs = config.solver_options.value()
        options, foreign = split_options({"rel_gap": config.rel_gap, **given, **theirs})
        foreign = {name: value for name, value in foreign.items() if name in theirs}
        transcript, deadline = io.StringIO(), Deadline(options.timelimit)
        log = log_to([transcript, *config.tee])
        timer = config.timer = config.timer or HierarchicalTimer()
        StaleFlagManager.mark_all_as_stale()
        try:
            with _timed(timer, "solve"):
                reading, outcome = read_and_solve(
                    model, options, deadline, log, self._memory, config.warmstart
                )
        except NotANetworkError as refusal:
            other = options.fallback and SolverFactory(options.fallback)
            if not (other and other.available()):
                raise
            common = {name: config[name] for name in BranchAndBoundConfig() if name in other.config}
            common.update(time_limit=deadline.remaining(), solver_options=foreign)
            message = announce(other.name, model, refusal)
            results = other.solve(model, **common)
            results.extra_info.certificate = None
            results.extra_info.message = message
            return results

        warn_of_foreign(list(foreign))
        if outcome.warning:
            warn(outcome.warning)
        results = _results(model, reading, outcome)
        results.solver_name, results.solver_version = self.name, VERSION
        results.solver_config, results.solver_log = config, transcript.getvalue()
        if outcome.ending != "optimal" and config.raise_exception_on_nonoptimal_result:
            raise util.NoOptimalSolutionError()
        if config.load_solutions:
            if not outcome.has_plan:
                raise util.NoFeasibleSolutionError()
            with _timed(timer, "load solution"):
                results.solution_loader.load_solution()
        results.timing_info.start_timestamp, results.timing_info.timer = began, timer
        results.timing_info.wall_time = time.perf_counter() - start
        return results


@contextmanager
def _timed(timer: HierarchicalTimer, phase: str) -> Iterator[None]:
    timer.start(phase)
    try:
        yield
    finally:
        timer.stop(phase)


def _results(model: Any, reading: Reading | None, outcome: Outcome) -> Results:
    results = _Results()
    results.termination_condition = _CONDITIONS[outcome.ending]
    results.solution_loader = _Loader(model, reading, outcome)
    certificate, extra = outcome.certificate, results.extra_info
    extra.certificate, extra.stats, extra.message = certificate, outcome.stats, outcome.message
    if reading is not None and certificate is not None and certificate.objective is not None:
        is_optimal = outcome.ending == "optimal"
        results.solution_status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
        if reading.objective is not None:
            results.incumbent_objective = float(certificate.objective)
            results.objective_bound = float(certificate.bound or 0)
    elif reading is not None and outcome.status == "unbounded":
        results.objective_bound = math.inf if reading.program.sense == "max" else -math.inf
    return results


class _Results(Results):
    def exact(self, item: Any) -> Any:
        """A variable's value, a constraint's dual or the objective, as an int or a Fraction."""
        return self.solution_loader.exact_results.exact(item)

    def to_pandas(self) -> Any:
        """A row for each variable and constraint. A variable's `dual` is its reduced cost."""
        return self.solution_loader.exact_results.to_pandas()


class _Loader(SolutionLoader):
    def __init__(self, model: Any, reading: Reading | None, outcome: Outcome) -> None:
        self._model, self._reading, self._outcome = model, reading, outcome

    @cached_property
    def exact_results(self) -> Any:
        return summary(self._model, self._reading, self._outcome)

    def _values(self, suffixes: Any = (), error: Any = util.NoSolutionError) -> Values:
        certificate = self._outcome.certificate
        if self._reading is None or certificate is None or not self._outcome.has_plan:
            raise error()
        if isinstance(suffixes, dict):  # These are the model's own, which need not be filled.
            warn_of_no_duals(certificate, suffixes)
        elif suffixes and certificate.dual is None:
            raise error() from ValueError(NO_DUALS)
        return Values.of(self._reading, certificate, suffixes)

    def get_number_of_solutions(self) -> int:
        return int(self._outcome.has_plan)

    def load_solution(self) -> None:
        suffixes = import_suffixes(self._model, descend=True)
        load(self._values(suffixes), suffixes)

    def load_import_suffixes(self) -> None:
        if suffixes := import_suffixes(self._model, descend=True):
            load_suffixes(self._values(suffixes, util.NoDualsError), suffixes)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        values = self._values()
        wanted = None if vars_to_load is None else list(vars_to_load)
        fixed = [(v, v.value) for v in wanted or () if v.fixed]  # These were read as data.
        return _chosen([*zip(values.variables, values.primal, strict=True), *fixed], wanted)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return _chosen(self._values(["rc"], util.NoReducedCostsError).pairs("rc"), vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        duals = self._values(["dual"], util.NoDualsError).pairs("dual")
        return dict(_chosen(duals, cons_to_load))


def _chosen(pairs: Any, wanted: Sequence[Any] | None) -> ComponentMap:
    everything = ComponentMap(pairs)
    return everything if wanted is None else ComponentMap((c, everything[c]) for c in wanted)
