"""From a fractional relaxation to a certificate: search its blocks in turn, within the limits.

The blocks that are whole already keep their values and their duals. The last lemma adds those
duals to the bound of each block that was searched.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, cast

import numpy as np

from pyomo_mcf.solving.branching.exact import cost_at
from pyomo_mcf.solving.branching.lemmas import form_of, leaf_of
from pyomo_mcf.solving.branching.messages import Limit, standing
from pyomo_mcf.solving.branching.relaxation import Proof
from pyomo_mcf.solving.branching.search import BlockSearch
from pyomo_mcf.solving.general.highs import Highs, apart
from pyomo_mcf.solving.long_fractions import floats
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.presolve.integrality import fractional, round_inward
from pyomo_mcf.solving.problem import Problem, answer_of, vector
from solver_core.exact import Array, Rationals, assemble, joined, negated, take
from solver_core.run import Deadline, Run, TimeLimitReached, passing_line
from verification import Certificate, Vector
from verification.checker import MAX_CHECK_TERMS, MAX_MULTIPLIERS, MAX_TREE_NODES, Lemma
from verification.io import as_plain, as_rational, counted

MOST_WORK = 1.5e8  # This takes a few minutes. It applies unless the user sets a limit.
_SHARE = 0.4  # of the checker's limits. A tree of this size takes about a gigabyte.
_TURN = 100_000  # A block works so much before the next one's turn.
_REVIEW = 1000  # The limits are looked at after this much work for each block.
_REPORT = 1e6  # This much work passes between two lines of the log, unless a plan is found.
_CHECK_SECONDS = 1e-7  # for each term


class Branched(NamedTuple):
    certificate: Certificate | None  # unchecked; None if a limit came before any plan
    limit: Limit | None  # that ended the search, if one did
    point: Array  # The best values in floats, with NaN in each block that has none.
    doubtful: Array  # The integer variables of the blocks whose best point is doubtful.


def branch(
    relaxed: Certificate, options: Options, run: Run, hint: Array | None, noise: float = 0
) -> Branched:
    """`relaxed` is the relaxation's optimum. For `noise`, see `Incumbent`."""
    with run.phase("branching"), passing_line() as show:
        schedule = Schedule(relaxed, options, run, noise)

        def search() -> None:
            with np.errstate(all="ignore"):
                schedule.search(hint)

        def watch() -> None:
            if not run.logging and schedule.spent("units") > _REPORT:
                show(schedule.last_line)

        apart(search, schedule.highs.run.deadline.expire, watch)
        return schedule.outcome()


class Schedule:
    def __init__(self, relaxed: Certificate, options: Options, run: Run, noise: float) -> None:
        self.relaxed, self.options, self.run, self.noise = relaxed, options, run, noise
        self.sign = 1 if relaxed.problem.sense == "min" else -1
        self.offset = self.sign * Fraction(as_plain(relaxed.problem.offset))
        self.problem = problem = round_inward(Problem.of(relaxed.problem))[0]
        self.x, y = (answer_of(cast(Vector, each)) for each in (relaxed.primal, relaxed.dual))
        self.y = y if self.sign > 0 else negated(y)
        self.seconds = run.deadline.remaining()
        own = self.seconds and self.seconds - min(0.1 * self.seconds, 5)
        self.highs = Highs(Run(seed=options.seed, deadline=Deadline(own)), 1)
        self.limit: Limit | None = None
        self.last_line = ""
        self._reported: tuple[Any, float] = math.inf, -math.inf  # its cost, and the work by then
        self.searches: list[BlockSearch] = []
        self.rest = cost_at(problem, self.x)  # the cost of the blocks that are not searched
        blocks = problem.matrix.blocks
        self.waiting = np.unique(blocks.of_column[fractional(self.x, problem.integer)]).tolist()

    def search(self, hint: Array | None) -> None:
        try:
            for block in self.waiting:
                self._begin(block, hint)
            self._take_turns()
            was_brief = self.limit == "nodes" and self.options.node_limit != 0
            for search in self.searches if self.limit else ():
                if search.incumbent.point is None or (was_brief and search.has_yet_to_ask):
                    search.ask_highs()
            self._report()
        except TimeLimitReached:
            self.limit = "time"

    def _begin(self, block: int, hint: Array | None) -> None:
        blocks = self.problem.matrix.blocks
        rows, columns = blocks.of_row == block, blocks.of_column == block
        problem, x = self.problem.restricted(rows, columns), take(self.x, columns)
        leaf = leaf_of(np.arange(problem.matrix.rows), take(self.y, rows))
        search = BlockSearch(problem, Proof(cost_at(problem, x), leaf), self.highs, self.noise)
        self.searches.append(search)
        self.rest -= search.root.proof.bound
        if hint is not None and np.isfinite(hint[columns][problem.integer]).all():
            search.incumbent.offer(np.nan_to_num(hint[columns]))
        if search.incumbent.point is None and not problem.integer.all():
            # Opening whatever is partly open is often feasible, and a short solve needs a plan.
            point, partly = floats(x.numerators, x.denominator), fractional(x, problem.integer)
            point[partly] = np.ceil(point[partly])
            search.incumbent.offer(point)

    def _take_turns(self) -> None:
        turns = deque((search, search.steps()) for search in self.searches)
        most_nodes = math.inf if self.options.node_limit is None else self.options.node_limit
        nodes = work = reviewed = 0.0
        while turns and not self.limit:
            search, steps = turns.popleft()
            before = replace(search.work)
            while nodes + search.work.nodes - before.nodes < most_nodes:
                self.highs.run.deadline.check()
                if next(steps, True) or search.work.units > before.units + _TURN:
                    break
            nodes += search.work.nodes - before.nodes
            work += search.work.units - before.units
            if search.bound == math.inf:
                return
            if search.bound < search.incumbent.cost:
                turns.append((search, steps))
            else:
                search.relaxation = None  # This frees HiGHS's memory.
            if turns and work > reviewed + _REVIEW * len(self.searches):
                reviewed, self.limit = work, self._review()
            if turns and nodes >= most_nodes:
                self.limit = self._review() or "nodes"

    def _review(self) -> Limit | None:
        cost, bound = self._totals()
        if cost < self._reported[0] or self.spent("units") >= self._reported[1] + _REPORT:
            self._report()
        return self._limit(cost, bound)

    def _limit(self, cost: Any, bound: Any) -> Limit | None:
        options, remaining = self.options, self.highs.run.deadline.remaining()
        if cost < math.inf and cost - bound <= Fraction(options.mip_gap) * abs(cost):
            return "gap"
        if remaining is not None and self.seconds is not None:
            is_doubtful = any(search.incumbent.is_doubtful for search in self.searches)
            if remaining < max(
                _CHECK_SECONDS * self.spent("terms"), is_doubtful * self.seconds / 2
            ):
                return "time"
        elif options.node_limit is None and self.spent("units") > MOST_WORK:
            return "work"
        sizes = {
            "nodes": MAX_TREE_NODES / 2,
            "multipliers": MAX_MULTIPLIERS,
            "terms": MAX_CHECK_TERMS,
        }
        is_full = any(self.spent(name) > _SHARE * most for name, most in sizes.items())
        return "size" if is_full else None

    def spent(self, name: str) -> Any:
        return sum(getattr(search.work, name) for search in self.searches)

    def _totals(self) -> tuple[Any, Any]:
        """The best plan's cost and the bound, with the objective's constant."""
        known = self.offset + self.rest
        costs = [search.incumbent.cost for search in self.searches]
        cost = math.inf if math.inf in costs else known + sum(costs)
        bounds = [search.bound for search in self.searches]
        return cost, math.inf if math.inf in bounds else known + sum(bounds)

    def _report(self) -> None:
        cost, bound = self._totals()
        if bound == math.inf:
            return
        self._reported = cost, self.spent("units")
        plan = None if cost == math.inf else self.sign * cost
        self.last_line = (
            f"{counted(self.spent('nodes'), 'node')}: {standing(plan, self.sign * bound)}"
        )
        self.run.log(self.last_line)

    def outcome(self) -> Branched:
        stats, searches = self.run.stats, self.searches
        stats.add(replace(self.highs.run.stats, seconds={}))
        stats.nodes += self.spent("nodes")
        stats.credit("branching")
        point, doubtful = np.full(len(self.x), np.nan), np.zeros(len(self.x), bool)
        for search in searches:
            if search.incumbent.point is not None:
                point[search.problem.column_ids] = search.incumbent.point
                doubtful[search.problem.column_ids] = search.incumbent.is_doubtful
        certificate = None
        if refuted := [search for search in searches if search.bound == math.inf]:
            certificate, self.limit, doubtful[:] = self._refutation(refuted[0]), None, False
        elif len(searches) == len(self.waiting) and all(
            s.incumbent.plan is not None for s in searches
        ):
            certificate = self._certificate()
            self.limit = None if certificate.status == "optimal" else self.limit
        return Branched(
            certificate, self.limit, point, np.flatnonzero(doubtful & self.problem.integer)
        )

    def _refutation(self, search: BlockSearch) -> Certificate:
        search.conclude()
        lemmas = tuple(search.lemmas.exported(self.problem.matrix.rows))
        nothing: dict[str, Any] = dict.fromkeys(("objective", "primal", "dual"))
        return replace(self.relaxed, status="infeasible", lemmas=lemmas, **nothing)

    def _certificate(self) -> Certificate:
        problem, rows = self.problem, self.problem.matrix.rows
        lemmas: list[Lemma] = []
        facts, bound, is_whole = [], self.rest, np.ones(rows, bool)
        for search in self.searches:
            bound += search.conclude()
            lemmas += search.lemmas.exported(rows + len(lemmas))
            facts.append(rows + len(lemmas) - 1)
            is_whole[~search.problem.row_ids] = False
        if len(self.searches) < problem.matrix.blocks.count or len(facts) > 1:
            weights = joined(take(self.y, is_whole), Rationals(np.ones(len(facts), np.int64)))
            leaf = leaf_of(np.append(np.flatnonzero(is_whole), facts), weights)
            lemmas.append(Lemma(*form_of(problem.cost), as_rational(bound), [leaf]))
        plans = [(s.problem.column_ids, cast(Rationals, s.incumbent.plan)) for s in self.searches]
        x = assemble(len(self.x), (slice(None), self.x), *plans)
        cost = self.rest + sum(search.incumbent.cost for search in self.searches)
        return replace(
            self.relaxed,
            status="optimal" if bound == cost else "feasible",
            objective=as_rational(self.sign * (self.offset + cost)),
            bound=as_rational(self.sign * (self.offset + bound)),
            primal=vector(x),
            dual=None,
            lemmas=tuple(lemmas),
        )
