"""The object that `SolverFactory("fastmcf")` returns."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

from pyomo.opt import OptSolver, SolverResults

from pyomo_mcf.errors import NotANetworkError
from pyomo_mcf.plugin.fallback import solve_elsewhere
from pyomo_mcf.plugin.log import opened_log
from pyomo_mcf.plugin.memory import Memory, warn_of_old_values
from pyomo_mcf.plugin.read_and_solve import VERSION, read_and_solve, split_options, warn_of_foreign
from pyomo_mcf.plugin.results import deliver
from pyomo_mcf.readers.model.internals import capabilities, parse_options
from pyomo_mcf.solving.options import NAMES
from solver_core.run import Deadline

# Keywords of Pyomo's that are not options. Only `warmstart` means anything to fastmcf itself.
_FOR_THE_FALLBACK = ("keepfiles", "symbolic_solver_labels", "warmstart")
_UNUSED = (
    "available",
    "column_order",
    "file_determinism",
    "io_options",
    "output_fixed_variable_bounds",
    "row_order",
    "select",
    "skip_trivial_constraints",
    "solnfile",
    "solver_io",
    "warmstart_file",
)


class FastMCF(OptSolver):
    """Solves linear and integer programs exactly. Threads may share one, even with warm starts."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "fastmcf", **keywords})
        self.options.update({name: keywords[name] for name in NAMES if name in keywords})
        capabilities(self).linear = capabilities(self).integer = True
        self._already_warned_of: set[str] = set()
        self._memory = Memory()

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return (*VERSION, 0)  # Pyomo's versions have four parts

    def executable(self) -> str:
        """The program that the solver runs in. Frameworks take None to mean that it is missing."""
        return sys.executable

    def set_executable(self, name: Any = None, validate: bool = True) -> None:
        """Frameworks may call this on any solver. Ours has no program of its own to choose."""

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        logfile: Any = None,
        load_solutions: bool = True,
        suffixes: Any = None,
        report_timing: bool = False,
        options: Mapping[str, Any] | str | None = None,
        options_string: str | None = None,
        **keywords: Any,
    ) -> SolverResults:
        """Solve `model`, and load the best plan if it has one.

        Options come from `self.options`, `options`, `options_string` and keywords, and the last
        one counts. docs/pyomo.md lists them.
        The results have a `certificate` and `stats`. Raises NotANetworkError, unless a `fallback`
        takes the model. With `warmstart=True` it begins from this object's last solve, and finds
        for itself what has changed.
        """
        passed_on = {key: keywords.pop(key) for key in _FOR_THE_FALLBACK if key in keywords}
        given = dict(self.options)
        for source in (options, keywords.pop("solver_options", None), options_string):
            given.update(parse_options(source) if isinstance(source, str) else source or {})
        given.update({k: v for k, v in keywords.items() if v is not None and k not in _UNUSED})
        ours, foreign = split_options(given)
        suffixes = [suffixes] if isinstance(suffixes, str) else list(suffixes or ())
        deadline = Deadline(ours.timelimit)

        refusal, warm = None, bool(passed_on.get("warmstart"))
        with opened_log(tee, logfile) as log:
            try:
                reading, outcome = read_and_solve(model, ours, deadline, log, self._memory, warm)
            except NotANetworkError as error:
                if ours.fallback is None:
                    raise
                refusal = error
                if log:
                    log(f"{error.reason}\nFalling back to {ours.fallback}, uncertified.")
        if refusal is not None:
            passed_on.update(tee=tee, logfile=logfile, load_solutions=load_solutions)
            passed_on.update(suffixes=suffixes, report_timing=report_timing, options=foreign)
            seconds = deadline.remaining()
            return solve_elsewhere(str(ours.fallback), model, refusal, seconds, passed_on)

        warn_of_foreign([name for name in foreign if name not in self._already_warned_of])
        self._already_warned_of.update(foreign)
        results = deliver(model, reading, outcome, load_solutions, suffixes)
        if load_solutions:
            warn_of_old_values(model, outcome)
        if report_timing:
            for phase, seconds in outcome.stats.seconds.items():
                print(f"      {seconds:6.2f} seconds required for {phase}")
        return results
