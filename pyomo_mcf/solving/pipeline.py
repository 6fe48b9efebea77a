"""A linear program in, a checked answer out. `Pipeline.prove` is the whole way."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from pyomo_mcf.solving.branching.messages import Limit, verdict
from pyomo_mcf.solving.detection import detect
from pyomo_mcf.solving.diagnosis import describe_conflict, describe_ray
from pyomo_mcf.solving.general.noise_rule import NoiseRule
from pyomo_mcf.solving.mapping_back import Reformulation
from pyomo_mcf.solving.networks.coupling import Coupling
from pyomo_mcf.solving.networks.labelled import LabelledNetwork
from pyomo_mcf.solving.noise.meant import Settled, as_meant
from pyomo_mcf.solving.noise.messages import noise_warning, tolerance_hint
from pyomo_mcf.solving.noise.noisy_program import Inexact, NoisyProgram
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.presolve.integrality import is_fractional
from pyomo_mcf.solving.problem import Answer, Problem
from pyomo_mcf.solving.routes import Route, noisy_route, routes_of, routes_text
from pyomo_mcf.solving.starts import Starts, shape
from solver_core import Solution, Statistics, min_cost_flow
from solver_core.run import Deadline, Run, TimeLimitReached, collector_paused
from verification import Certificate, InvalidCertificate, LinearProgram, check
from verification.checker import MAX_TOLERANCE, Status

Log = Callable[[str], None]


class ProofError(RuntimeError):
    """An answer failed its check. That is a fault in fastmcf, never in the model."""


@dataclass(frozen=True)
class Outcome:
    status: Status | Literal["stopped"]
    certificate: Certificate | None  # checked; None when stopped
    message: str  # in the model's own names
    stats: Statistics
    warning: str | None = None  # of float noise, or of a gap; the caller shows it
    limit: Limit | None = None  # that ended a search

    @property
    def ending(self) -> str:
        """The status, or else the limit that left a gap. One that was asked for counts as none."""
        if self.status in ("feasible", "stopped"):
            return "optimal" if self.limit == "gap" else self.limit or "time"
        return self.status

    @property
    def has_plan(self) -> bool:
        return self.status in ("optimal", "feasible")


def solve_program(
    program: LinearProgram,
    options: Options,
    *,
    inexact: Inexact | None = None,
    log: Log | None = None,
    deadline: Deadline | None = None,
    starts: Starts | None = None,
    found: Certificate | None = None,
) -> Outcome:
    """Solve and certify `program`. Only the data that `inexact` marks as floats may be moved.

    `found` is an unchecked optimum, perhaps with adjustments, that replaces the first solve.
    Raises NotANetworkError, or ProofError if the checker refuses the answer.
    """
    pipeline = Pipeline(options, deadline, log, starts)
    try:
        certificate, message = pipeline.prove(program, inexact, found)
    except TimeLimitReached:
        stats, limit = pipeline.stats, pipeline.limit
        message = verdict(None, limit, stats.nodes) if limit else stats.why_stopped()
        pipeline.report(message)
        return Outcome("stopped", None, message, stats, None, limit)
    limit, warnings = pipeline.limit, [noise_warning(certificate, pipeline.hinges)]
    if limit not in (None, "gap"):
        warnings.append(f"fastmcf has not proven its plan optimal. {message.splitlines()[0]}")
    warning = "\n".join(filter(None, warnings)) or None
    return Outcome(certificate.status, certificate, message, pipeline.stats, warning, limit)


class Pipeline:
    """Solves one program, then any variants of it, under one deadline and one set of statistics."""

    reformulation: Reformulation  # of the program itself, once `solve` has run
    solutions: list[Solution]  # one for each of its networks
    hinges = False  # whether the answer of `prove` rests on noise that could not be absorbed
    limit: Limit | None = None  # that ended its search
    requires_whole = True  # If not, `solve` answers for the relaxation.

    def __init__(
        self,
        options: Options,
        deadline: Deadline | None = None,
        log: Log | None = None,
        starts: Starts | None = None,
    ) -> None:
        self.options, self.log, self.stats = options, log, Statistics()
        self.starts = starts or Starts()
        self.deadline = Deadline(options.timelimit) if deadline is None else deadline
        self.run = Run(seed=options.seed, deadline=self.deadline, write=log, stats=self.stats)
        self.phase = self.run.phase
        self._other_routes: list[Route] = []

    def prove(
        self, program: LinearProgram, inexact: Inexact | None, found: Certificate | None = None
    ) -> tuple[Certificate, str]:
        """A checked certificate, and its message. Raises TimeLimitReached at any limit."""
        self.requires_whole = not self.options.branch
        settled = Settled(found) if found else self._settled(program, inexact)
        certificate, self.hinges = settled.certificate, settled.hinges
        if settled.block is not None:
            self.stats.blocks = [*self._other_routes, noisy_route(settled.block)]
        routes = routes_text(self.stats.blocks)
        if is_fractional(certificate):
            certificate = self._branched(certificate, inexact)
            settled = replace(settled, before=None)
        self.requires_whole = True

        if certificate.lemmas:
            self.report(message := verdict(certificate, self.limit, self.stats.nodes))
            return self.checked(certificate), message + routes
        if certificate.status == "optimal":
            return self.checked(certificate), f"Optimal, with an exact proof.{routes}"

        with self.phase("diagnosis"):
            if certificate.ray is None:
                certificate, message = describe_conflict(certificate, self.deadline)
            else:
                message = describe_ray(program, certificate.ray)
        self.checked(certificate)
        if inexact is not None and settled.before is not None:
            noise_at = partial(NoisyProgram, program, inexact, solve=self.solve_variant)
            message += tolerance_hint(noise_at, self.options.tolerance, settled.before, certificate)
        self.report(message)
        return certificate, message + routes

    def _settled(self, program: LinearProgram, inexact: Inexact | None) -> Settled:
        if inexact is None:
            return Settled(self.solve_first(program, None))
        return as_meant(NoisyProgram(program, inexact, self.options.tolerance), self)

    def _branched(self, relaxed: Certificate, inexact: Inexact | None) -> Certificate:
        # Imported here, so that a pure network does not load HiGHS.
        from pyomo_mcf.solving.branching.settling import solve_whole

        def settle(variant: LinearProgram) -> Certificate:
            other = Pipeline(replace(self.options, general=True), self.deadline)
            other.requires_whole = False
            return other._settled(variant, inexact).certificate

        floats = inexact and NoisyProgram(relaxed.problem, inexact, self.options.tolerance)
        found = solve_whole(relaxed, floats, self, settle, self.starts.plan)
        self.limit = found.limit
        if found.certificate is None:
            raise TimeLimitReached
        if found.certificate.lemmas:  # The search has left time for the check.
            self.run.deadline = Deadline()
        return found.certificate

    def solve(
        self, program: LinearProgram, general: bool = True, rule: NoiseRule | None = None
    ) -> Certificate:
        """An unchecked answer: presolve and recognise, solve each part, and map back."""
        with self.phase("detection"):
            self.reformulation = detect(program, self.deadline, general, self.starts)
            # A variant's routes are slow to explain, and only the log shows them.
            wanted = self.log or not self.stats.blocks
            routes = routes_of(self.reformulation, self.deadline) if wanted else []
        self.stats.blocks = self.stats.blocks or routes
        if self.log:
            self.report(self.reformulation.summary() + routes_text(routes))
        self.solutions = [self._run_engine(network) for network in self.reformulation.networks]
        for part in self.reformulation.general:
            part.solved = self._run_general(part.coupling, rule)
        with self.phase("mapping back"):
            return self.reformulation.certificate(
                self.solutions, self._run_engine, self.requires_whole
            )

    def solve_first(self, program: LinearProgram, rule: NoiseRule | None) -> Certificate:
        return self.solve(program, bool(self.options.general), rule)

    def solve_variant(
        self,
        variant: LinearProgram,
        purpose: str = "for float noise",
        rule: NoiseRule | None = None,
    ) -> Certificate:
        """Solve a program made from the first, whose reformulation and solutions are kept."""
        self.report(f"solving again, {purpose}")
        kept = self.reformulation, self.solutions
        try:
            return self.solve(variant, rule=rule)
        finally:
            self.reformulation, self.solutions = kept

    def solve_other_blocks(self, variant: LinearProgram) -> Certificate:
        """As `solve_variant`, but its routes will be told if the answer comes from it."""
        kept, self.stats.blocks = self.stats.blocks, self._other_routes
        try:
            return self.solve_variant(variant)
        finally:
            self._other_routes, self.stats.blocks = self.stats.blocks, kept

    def solve_block(self, problem: Problem, rule: NoiseRule) -> Answer:
        self.report("solving again, with no presolve, to absorb noise in float coefficients")
        return self._run_general(Coupling(problem), rule)

    @property
    def has_cancelled(self) -> bool:
        return self.reformulation.has_cancelled

    def checked(self, certificate: Certificate) -> Certificate:
        with self.phase("check"):
            try:  # The user chose the tolerance, and is warned of the moves in other words.
                report = check(
                    certificate, tolerance=MAX_TOLERANCE if certificate.adjustments else None
                )
            except InvalidCertificate as error:
                raise ProofError(
                    f"fastmcf's answer ({certificate.status}) failed its own check and is "
                    f"withheld: {error}. This is a bug; please report it with the model."
                ) from error
        if self.log:
            self.report(report.text(brief=True))
        return certificate

    def report(self, text: str) -> None:
        if self.log:
            for line in text.splitlines():
                self.log(line)

    def _run_engine(self, network: LabelledNetwork) -> Solution:
        self.deadline.check()
        key = shape(network.kind, len(network.supply), network.tail, network.head)
        solution = min_cost_flow(
            *network.arguments,
            self.options.method,
            start=self.starts.recall(key),
            threads=self.options.threads,
            seed=self.options.seed,
            tolerance=0,  # noise is judged on the user's data, not on numbers derived from them
            timelimit=self.deadline.remaining(),
            log=self.log,
        )
        self.stats.add(solution.stats)
        if solution.status == "stopped":
            raise TimeLimitReached
        if solution.status == "optimal":
            self.starts.keep(key, solution)
        return solution

    def _run_general(self, coupling: Coupling, rule: NoiseRule | None) -> Answer:
        # Imported here, so that a pure network does not load HiGHS.
        from pyomo_mcf.solving.general.highs import Highs
        from pyomo_mcf.solving.general.refinement import solve_general

        with collector_paused():
            return solve_general(coupling, Highs(self.run, self.options.threads), self.starts, rule)
