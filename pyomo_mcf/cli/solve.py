"""`fastmcf solve`."""

from __future__ import annotations

import json
import sys
import time
from argparse import Namespace
from dataclasses import asdict, replace
from typing import Any, TextIO

from pyomo_mcf.cli.problem import named_problem, refused
from pyomo_mcf.cli.progress import progress, tell
from pyomo_mcf.errors import NotANetworkError
from pyomo_mcf.readers.formats import OpenedProblem
from pyomo_mcf.readers.numerals import is_decimal, value_text
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.pipeline import Outcome, ProofError, solve_program
from solver_core import Statistics
from solver_core.run import Deadline, TimeLimitReached
from verification import Certificate, write_vipr
from verification.io import (
    NotExpressible,
    UsageError,
    exact_text,
    guarded,
    require_outputs,
    write_text,
)

_EXIT_STATUS = {"optimal": 0, "infeasible": 3, "unbounded": 4}
_STOPPED = 5
_OUR_FAULT = 1
_HUGE = 10**20


def run(given: Namespace) -> int:
    try:
        return guarded(lambda: _solve(given))
    except ProofError as error:
        tell(f"error: {error}")
        return _OUR_FAULT


def _solve(given: Namespace) -> int:
    options = _options(given)
    deadline = Deadline(options.timelimit)
    try:
        with progress(given.verbose) as log:
            if log and not given.verbose:
                log(f"Reading {given.file}")
            started = time.perf_counter()
            problem = named_problem(given.file, given, deadline)
            seconds = time.perf_counter() - started
            if log:
                log(f"Read {problem.kind} in {seconds:.2f} s: {problem.size}")
            outcome = solve_program(problem.program, options, log=log, deadline=deadline)
        outcome.stats.seconds["read"] = seconds
        if outcome.status == "infeasible":
            outcome = replace(outcome, message=outcome.message + problem.imbalance())
        if outcome.certificate is not None:
            if "DIMACS" not in problem.kind:
                _warn_of_huge_values(outcome.certificate)
            _write_files(given, problem, outcome.certificate)
    except NotANetworkError as refusal:
        raise refused(given.file, refusal) from None
    except TimeLimitReached:
        outcome = _stopped("Stopped at the time limit")
    except KeyboardInterrupt:
        outcome = _stopped("Interrupted")

    if given.json:
        print(json.dumps(_as_object(outcome)))
    else:
        _print_summary(outcome, sys.stderr if given.output == "-" else sys.stdout)
    return _EXIT_STATUS.get(outcome.ending, _STOPPED)


def _options(given: Namespace) -> Options:
    """Refuse bad arguments now, and not after a long solve."""
    if given.json and given.output == "-":
        raise UsageError("--json and --output - cannot share standard output")
    if (given.output or "").lower().endswith(".xlsx"):
        raise UsageError("--output writes CSV, which a spreadsheet opens: end its name in .csv")
    output = None if given.output == "-" else given.output
    require_outputs([output, given.certificate, given.vipr], inputs=[given.file, given.supply])
    try:
        return Options(
            method=given.method,
            threads=given.threads,
            seed=given.seed,
            timelimit=given.timelimit,
            general=not given.networks_only,
            branch=given.branch,
            mip_gap=given.mip_gap,
            node_limit=given.node_limit,
        )
    except ValueError as error:
        raise UsageError(str(error)) from None


def _warn_of_huge_values(certificate: Certificate) -> None:
    """Files for other solvers write 1e30 to mean no bound, and here it means itself."""
    program, primal = certificate.problem, certificate.primal
    if certificate.objective is None or primal is None:
        return
    if max(map(abs, primal.numerators), default=0) >= _HUGE * primal.denominator // 1000:
        for bounds in (program.lower, program.upper, program.row_lower, program.row_upper):
            if any(n and abs(n) >= _HUGE * bounds.denominator for n in bounds.numerators):
                tell("warning: bounds of 1e20 or more are read as written; for no bound, write inf")
                return


def _write_files(given: Namespace, problem: OpenedProblem, certificate: Certificate) -> None:
    if given.certificate is not None:
        certificate.save(given.certificate)
    if given.vipr is not None:
        try:
            write_vipr(certificate, given.vipr)
        except NotExpressible as reason:
            tell(f"{given.vipr} is not written: {reason}")
    if given.output is None:
        return
    if certificate.primal is None or certificate.objective is None:
        tell(f"no flows are written: the problem is {certificate.status}")
        return
    lines = problem.solution_text(certificate.primal, certificate.objective)
    if given.output == "-":
        sys.stdout.writelines(lines)
    else:
        write_text(given.output, lines)


def _stopped(cause: str) -> Outcome:
    return Outcome("stopped", None, f"{cause}. Nothing is proven.", Statistics())


def _as_object(outcome: Outcome) -> dict[str, Any]:
    values = {name: getattr(outcome.certificate, name, None) for name in ("objective", "bound")}
    return {
        "status": outcome.status,
        **{name: None if value is None else exact_text(value) for name, value in values.items()},
        "certified": outcome.certificate is not None,
        "message": outcome.message,
        "stats": asdict(outcome.stats),
    }


def _print_summary(outcome: Outcome, stream: TextIO) -> None:
    print(f"status: {outcome.status}", file=stream)
    for name in ("objective", "bound") if outcome.status == "feasible" else ("objective",):
        if (value := getattr(outcome.certificate, name, None)) is not None:
            note = "" if is_decimal(value) else " (rounded)"
            print(f"{name}: {value_text(value)}{note}", file=stream)
    print(f"certified: {'yes' if outcome.certificate else 'no'}", file=stream)
    if outcome.status != "optimal":
        print(outcome.message, file=stream)
