"""Branch and cut on one block.

The open node with the least bound is taken, and the search *dives* from it while that looks
promising. A node is *closed* when its proven bound leaves no room for a better plan.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np

from pyomo_mcf.solving.branching.cuts import cut_rounds
from pyomo_mcf.solving.branching.exact import ExactRelaxation
from pyomo_mcf.solving.branching.implied import imply_bounds
from pyomo_mcf.solving.branching.incumbent import Cutoff, Incumbent
from pyomo_mcf.solving.branching.lemmas import Lemmas, Limits, form_of
from pyomo_mcf.solving.branching.nodes import Node
from pyomo_mcf.solving.branching.pseudocosts import Pseudocosts
from pyomo_mcf.solving.branching.relaxation import Proof, Relaxation, Work, in_floats
from pyomo_mcf.solving.general.highs import Highs
from pyomo_mcf.solving.long_fractions import floats, rough
from pyomo_mcf.solving.presolve.integrality import fractional
from pyomo_mcf.solving.problem import Problem
from solver_core.exact import Array
from verification import Vector
from verification.checker import Leaf, Split

WHOLE = 1e-6  # In floats, a value this near a whole number is taken for it.
DIVE = 0.5  # A dive ends when its bound has gone this share of the way to the best plan's cost.
TRIAL_PIVOTS = 50
FEW = 2  # With so few integer variables, the whole tree costs less than a round of cuts.
# After so much work, HiGHS is asked for a plan, with so many nodes of its own.
PROPOSALS = ((3e6, 1), (1.5e7, 500), (6e7, 5000))
URGENCY = 3  # It is asked this much sooner with no plan at all, or else later during the cuts.


class BlockSearch:
    relaxation: Relaxation | None = None

    def __init__(self, problem: Problem, proof: Proof, highs: Highs, noise: float) -> None:
        """`proof` is that of the relaxation's optimum."""
        self.problem, self.highs, self.work = problem, highs, Work()
        self.lemmas, self.program = Lemmas(problem), in_floats(problem)
        self.exact = ExactRelaxation(self.lemmas, np.arange(problem.matrix.rows), highs, self.work)
        self.objective = form_of(problem.cost)
        columns, costs = self.objective
        self.step = Fraction(0)  # The cost of every plan is a multiple of this.
        if problem.integer[columns].all():
            self.step = Fraction(math.gcd(*costs.numerators), costs.denominator)
        self.incumbent = Incumbent(self.exact, self.program, self.step, noise)
        self.root = Node(proof)
        self._node: Node | None = self.root
        self._open: list[tuple[float, Any, int, Node]] = []  # Floats make most comparisons quick.
        self._order, self._proposals = count(0, -1), list(PROPOSALS)
        self._pseudocosts = Pseudocosts(problem.matrix.columns)
        self._whole_box: Limits = {}, {}

    def steps(self) -> Iterator[None]:
        """The search, in steps between which it may be stopped."""
        asked = 0.0  # the work when HiGHS last answered; we do as much again before the next call
        for usual, phase in (1 / URGENCY, self._prepare()), (1, self._grow()):
            for _ in phase:
                haste = URGENCY if self.incumbent.point is None else usual
                due = max(self._proposals[0][0], 2 * asked) if self._proposals else math.inf
                if haste * self.work.units >= due:
                    self.ask_highs()
                    asked = self.work.units
                yield

    @property
    def bound(self) -> Any:
        waiting = [self._node, *(node for *_, node in self._open[:1])] if self._node else []
        least = min([self.incumbent.cost, *(node.proof.bound for node in waiting)])
        return (
            least if least == math.inf else self._rounded(Fraction(least) - self.incumbent.margin)
        )

    def _prepare(self) -> Iterator[None]:
        """Imply bounds, and cut."""
        lemmas = self.lemmas
        self.work.units += 20 * len(self.problem.matrix.row)
        yield
        self.work.terms += 3 * imply_bounds(lemmas, self.highs.run.deadline)  # None is skipped.
        for limits, ends in zip(self._whole_box, (lemmas.lower, lemmas.upper), strict=True):
            limits.update((j, ends[j]) for j in lemmas.integer if ends[j] is not None)
        relaxation = self.relaxation = Relaxation.of(lemmas, self.program, self.highs, self.work)
        if not relaxation or not math.isfinite(relaxation.solve_first()):
            return
        for y in cut_rounds(relaxation) if len(lemmas.integer) > FEW else ():
            self._improve(self.root, relaxation.proof(y))
            if self._is_closed(self.root):
                break
            yield
        self.exact = ExactRelaxation(lemmas, relaxation.facts, self.highs, self.work)

    def _grow(self) -> Iterator[None]:
        while self._node:
            self._node = self._next(self._visit(self._node))
            self.work.nodes += 1
            if self._node:
                yield

    @property
    def has_yet_to_ask(self) -> bool:
        return len(self._proposals) == len(PROPOSALS) and self.bound < self.incumbent.cost

    def ask_highs(self) -> None:
        if self._proposals:
            self.incumbent.ask_highs(self._proposals.pop(0)[1])

    def _visit(self, node: Node) -> tuple[Node, ...]:
        """Close the node, or split it and return the new open nodes, the most promising first."""
        start, node.basis = node.basis, None
        if self._is_closed(node):
            return ()
        limits, relaxation = node.limits(), self.relaxation
        if not relaxation:
            return self._visit_exactly(node, limits)
        value = node.value = relaxation.solve(limits, start)
        if parent := node.parent:
            self._pseudocosts.record(
                parent.column, node.is_upper, parent.level, value - parent.value
            )
        if value == math.inf and (farkas := relaxation.live.farkas()) is not None:
            self._improve(node, self._certain(relaxation.proof(farkas, absurd=True), limits))
        elif math.isfinite(value):
            x, y = relaxation.solution()
            self._improve(node, proof := self._certain(relaxation.proof(y), limits))
            if self._is_closed(node):
                return ()
            if not len(columns := self._fractional(x)):
                self.incumbent.offer(x)
            elif proof.bound > -math.inf and not self.incumbent.cutoff.is_met(value):
                return self._split(node, limits, x, columns)
        return () if self._is_closed(node) else self._visit_exactly(node, limits)

    def _split(self, node: Node, limits: Limits, x: Array, columns: Array) -> tuple[Node, ...]:
        assert self.relaxation
        relaxation, basis = self.relaxation, self.relaxation.live.basis()

        def trial(j: int, is_upper: bool) -> float:
            lower, upper = limits
            case = (
                (lower | {j: math.ceil(x[j])}, upper)
                if is_upper
                else (lower, upper | {j: math.floor(x[j])})
            )
            value = relaxation.solve(case, basis, TRIAL_PIVOTS)
            self._pseudocosts.record(j, is_upper, x[j], value - node.value)
            return math.inf if self.incumbent.cutoff.is_met(value) else value - node.value

        j = self._pseudocosts.choose(columns, x[columns], trial)
        children, best = node.split(j, float(x[j]), basis), self.incumbent.point
        goes_up = x[j] % 1 > 0.3 if best is None else best[j] > x[j]
        return children[::-1] if goes_up else children

    def _visit_exactly(self, node: Node, limits: Limits) -> tuple[Node, ...]:
        live = self.relaxation.live if self.relaxation else None
        box = self._whole_box[0] | limits[0], self._whole_box[1] | limits[1]
        proof, x = self.exact.solve(box, live.places() if live else None)
        self._improve(node, proof)
        if x is None or self._is_closed(node):
            return ()
        if not len(columns := fractional(x, self.problem.integer)):
            self.incumbent.take(x, floats(x.numerators, x.denominator))
            return ()
        # Floats take these values for whole, so all are split on before the next exact solve.
        levels = sorted(((x.entry(j), j) for j in columns.tolist()), key=lambda e: -_miss(e[0]))
        basis, others = live and live.basis(), []
        for level, j in levels if _miss(levels[0][0]) < WHOLE else levels[:1]:
            node.value = math.nan
            node, other = node.split(j, level, basis)[:: 1 if level % 1 < 0.5 else -1]
            others.append(other)
        return node, *others

    def _next(self, children: tuple[Node, ...]) -> Node | None:
        if children:
            bound, cost = rough(children[0].proof.bound), rough(self.incumbent.cost)
            least = min(bound, self._open[0][0] if self._open else bound)
            dives = cost == math.inf or bound <= least + DIVE * (cost - least)
            for child in children[dives:]:
                heappush(self._open, (bound, child.proof.bound, next(self._order), child))
            if dives:
                return children[0]
        while self._open:
            if not self._is_closed(node := heappop(self._open)[-1]):
                return node
        return None

    def _fractional(self, x: Array) -> Array:
        integer = self.incumbent.integer
        return integer[abs(x[integer] - np.rint(x[integer])) > WHOLE]

    def _certain(self, proof: Proof, limits: Limits) -> Proof:
        """Where terms must cancel exactly, floats cannot tell whether they do."""
        if proof.bound > -math.inf:
            return proof
        self.work.units += 100 + 2 * len(proof.leaf.facts) + 0.3 * len(self.problem.integer)
        bound = self.lemmas.bound_within(limits, *self.objective, proof.leaf)
        return proof if bound is None else Proof(bound, proof.leaf)

    def _improve(self, node: Node, proof: Proof) -> None:
        if proof.bound > node.proof.bound:
            node.proof, matrix = proof, self.problem.matrix
            self.work.multipliers += len(proof.leaf.facts)
            self.work.terms += self.relaxation.matrix.nnz if self.relaxation else len(matrix.row)
            self.work.terms += matrix.columns

    def _is_closed(self, node: Node) -> bool:
        return self.incumbent.cutoff.is_met(node.proof.bound)

    def _rounded(self, bound: Any) -> Any:
        if bound == math.inf:
            return bound
        return math.ceil(Fraction(bound) / self.step) * self.step if self.step else Fraction(bound)

    def conclude(self) -> Any:
        """Add the lemma that the tree proves, and return its bound, which may be infinite."""
        walk, lemmas = self.root.walk, self.lemmas
        least = min(
            node.proof.bound for node, is_leaf in walk(self.incumbent.cutoff.is_met) if is_leaf
        )
        goal = self._rounded(min(least, self.incumbent.cost))
        tree: list[Split | Leaf] = []
        least = goal
        for node, is_leaf in walk(Cutoff(goal, self.step).is_met):
            tree.append(node.proof.leaf if is_leaf else Split([node.column], [1], node.below))
            least = min(least, node.proof.bound) if is_leaf else least
        if goal == math.inf:
            lemmas.keep([], Vector([]), 1, tree)
            return goal
        fact = lemmas.keep(*self.objective, Fraction(least), tree)
        if least < goal:
            lemmas.round_up(*self.objective, goal, Leaf([fact], [1]))
        return goal


def _miss(level: Fraction) -> Fraction:
    return abs(level - round(level))
