"""The check of a proof by cases: exact, and with no recursion.

A *fact* is a linear form with a lower bound, an upper bound or both. The facts are numbered: the
rows come first, then the lemmas proven so far, and then the cases that lead to the present leaf. A
fact about a single variable also narrows the *box* of the variables' bounds, unless it is a row.

A leaf is checked by the identity in checker.py, with the facts in place of the rows. Every whole
point lies in one case of a split, so a lemma that holds at each leaf of its tree holds everywhere.
Only then does it become a fact, and a case stops being one as soon as its subtree ends.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sympy import QQ

from verification.errors import InvalidCertificate
from verification.io.text import brief_text
from verification.lemma import Leaf, Lemma, Split
from verification.products import in_qq
from verification.program import LinearProgram
from verification.vector import Vector

_NOTHING = Vector([])


class Fact(NamedTuple):
    """lower <= the sum of a x[j] over the entries (j, a) <= upper, all over the denominator."""

    entries: list[tuple[int, Any]]
    lower: Any
    upper: Any
    denominator: int


class Facts:
    def __init__(self, program: LinearProgram) -> None:
        self.program, self.integer = program, set(program.integer)
        self.lower, self.upper = _times(program.lower, 1), _times(program.upper, 1)
        scale = program.coefficient.denominator
        sides = zip(_times(program.row_lower, scale), _times(program.row_upper, scale), strict=True)
        self.known = [Fact([*program.row(i).items()], *pair, scale) for i, pair in enumerate(sides)]
        self._narrowed: dict[int, tuple[list[Any], int, Any]] = {}  # the bound that a fact replaced

    def add(self, fact: Fact) -> None:
        """It has one bound."""
        if len(fact.entries) == 1:
            [(j, a)], is_lower = fact.entries, fact.upper is None
            new = _plain(QQ.one * (fact.lower if is_lower else fact.upper) / a)
            ends, sign = (self.lower, 1) if is_lower == (a > 0) else (self.upper, -1)
            if ends[j] is None or sign * new > sign * ends[j]:
                self._narrowed[len(self.known)] = ends, j, ends[j]
                ends[j] = new
        self.known.append(fact)

    def forget_last(self) -> None:
        self.known.pop()
        if replaced := self._narrowed.pop(len(self.known), None):
            ends, j, before = replaced
            ends[j] = before

    def assume(self, split: Split, is_upper: bool) -> None:
        lower, upper = (split.value + 1, None) if is_upper else (None, split.value)
        self.add(Fact([*zip(split.columns, split.coefficients, strict=True)], lower, upper, 1))

    def accept(self, lemma: Lemma) -> None:
        values = lemma.coefficients
        entries = [*zip(lemma.columns, values.numerators, strict=True)]
        bound = _plain(in_qq(lemma.bound) * values.denominator)
        self.add(Fact(entries, bound, None, values.denominator))

    def less(self, columns: Sequence[int], values: Vector, leaf: Leaf) -> tuple[Any, Any, int]:
        """A form less the leaf's sum of facts, by column; that sum's lower bound; their scale."""
        facts = [self.known[k] for k in leaf.facts]
        common = math.lcm(values.denominator, *{fact.denominator for fact in facts})
        scale, total = common // values.denominator * leaf.denominator, 0
        rest = {j: a * scale for j, a in zip(columns, values.numerators, strict=True)}
        for k, weight, fact in zip(leaf.facts, leaf.weights, facts, strict=True):
            entries, lower, upper, denominator = fact
            if (side := lower if weight > 0 else upper if weight else 0) is None:
                raise InvalidCertificate(f"fact {k} has a multiplier on a side with no bound")
            weight *= common // denominator
            total += weight * side
            for j, a in entries:
                rest[j] = rest.get(j, 0) - weight * a
        return rest, total, common * leaf.denominator

    def least(self, columns: Sequence[int], values: Vector, leaf: Leaf) -> Any:
        """The lower bound that the leaf gives a form, in QQ."""
        rest, total, scale = self.less(columns, values, leaf)
        for j, weight in rest.items():
            if (end := self.lower[j] if weight > 0 else self.upper[j] if weight else 0) is None:
                label = self.program.variable_label(j)
                raise InvalidCertificate(f"{label} is left over, on a side with no bound")
            if end:
                total += weight * end
        return QQ.one * total / scale

    def require(self, columns: Sequence[int], values: Vector, bound: Any, leaf: Leaf) -> None:
        if leaf.absurd:
            if (least := self.least((), _NOTHING, leaf)) <= 0:
                raise InvalidCertificate(f"0 >= {brief_text(least)} is no contradiction")
        elif (least := self.least(columns, values, leaf)) < bound:
            raise InvalidCertificate(f"the bound is {brief_text(least)}, not {brief_text(bound)}")

    def leaves(self, tree: Sequence[Split | Leaf]) -> Iterator[Leaf]:
        """Each leaf in turn, while the cases that lead to it are facts."""
        path: list[Split | None] = []  # None stands for a split whose upper case has begun.
        for count, node in enumerate(tree, 1):
            if isinstance(node, Split):
                for j in set(node.columns) - self.integer:
                    label = self.program.variable_label(j)
                    raise InvalidCertificate(f"a split is on {label}, which is not integer")
                self.assume(node, is_upper=False)
                path.append(node)
                continue
            yield node
            while path:
                self.forget_last()
                if split := path.pop():
                    self.assume(split, is_upper=True)
                    path.append(None)
                    break
            else:
                if count < len(tree):
                    raise InvalidCertificate("the tree goes on after its last case")
                return
        raise InvalidCertificate("the tree ends before every case has a leaf")


def check_lemmas(program: LinearProgram, lemmas: Sequence[Lemma], bound: Any) -> None:
    """The last lemma must bound the objective so or, with no `bound`, be absurd."""
    facts = Facts(program)
    try:
        for number, lemma in enumerate(lemmas):
            place, claim = f"lemma {number}", in_qq(lemma.bound)
            for leaf in facts.leaves(lemma.tree):
                if max(leaf.facts, default=-1) >= len(facts.known):
                    raise InvalidCertificate(f"fact {max(leaf.facts)} is used before it is known")
                facts.require(lemma.columns, lemma.coefficients, claim, leaf)
            facts.accept(lemma)
        place, sign = "the conclusion from the last lemma", 1 if program.sense == "min" else -1
        cost = Vector([sign * c for c in program.cost.numerators], program.cost.denominator)
        last = Leaf([len(facts.known) - 1], [1], absurd=bound is None)
        claim = sign * (in_qq(bound or 0) - in_qq(program.offset))
        facts.require(range(len(cost)), cost, claim, last)
    except InvalidCertificate as fault:
        raise InvalidCertificate(f"in {place}, {fault}") from None


def _times(bounds: Vector, scale: int) -> list[Any]:
    if scale == bounds.denominator:
        return list(bounds.numerators)
    ratio = QQ(scale, bounds.denominator)
    return [n and _plain(n * ratio) for n in bounds.numerators]


def _plain(number: Any) -> Any:
    """An int if it is whole, since those are quicker."""
    return int(number.numerator) if number.denominator == 1 else number
