"""Export to VIPR 1.0, the certificate format of Cheung, Gleixner and Steffy, for other checkers.

Every finite bound of a variable or a row becomes one constraint. The proof is one linear
combination of them, after one `rnd` step for each rounded bound that it uses. In a proof by
cases, each case is an `asm` step, each leaf a `lin` step, and each split an `uns` step.
"""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple, cast

from sympy import QQ

from verification.amendment import amended, row_step
from verification.certificate import MAX_TOLERANCE, Certificate
from verification.checker import boxes, check, reduced_costs
from verification.errors import NotExpressible
from verification.io.files import write_text
from verification.io.text import exact_text, fraction_text
from verification.lemma import Leaf, Lemma, Split
from verification.program import LinearProgram
from verification.tree import Fact, Facts
from verification.vector import Vector

_VARIABLE, _ROW = 0, 1
_NOT_IN_A_TOKEN = re.compile(r"[^!-$&-~]")  # blanks, the comment sign, and all beyond ASCII


class _Side(NamedTuple):
    """The lower (sign 1) or upper (sign -1) bound of a variable or a row."""

    kind: int
    position: int
    sign: int


def write_vipr(certificate: Certificate, path: str | os.PathLike[str]) -> None:
    """Check a certificate that is not of unboundedness, and write it as VIPR."""
    check(certificate, tolerance=MAX_TOLERANCE)  # adjustments are refused below, not warned of
    if certificate.status == "unbounded":
        raise NotExpressible("VIPR has no form for a proof of unboundedness")
    if certificate.adjustments:
        raise NotExpressible(
            "VIPR has no form for adjustments, and would state a problem that is not yours: "
            "give exact data, or solve with tolerance=0"
        )
    write_text(path, (line + "\n" for line in _Export(certificate).lines()))


class _Export:
    def __init__(self, certificate: Certificate) -> None:
        self.certificate = certificate
        self.program = certificate.problem
        self.rounded = amended(certificate)
        self.rounds = (set(certificate.rounded_variables), set(certificate.rounded_rows))
        self.number: dict[_Side, int] = {}  # of the constraint that states a side
        self.constraints: list[str] = []
        self.derivations: list[str] = []
        self._already_rounded: dict[_Side, tuple[int, Any]] = {}

    def lines(self) -> Iterator[str]:
        certificate, program = self.certificate, self.program
        # VIPR's objective has no constant, so one more variable, fixed at 1, carries it.
        constant = len(program.cost) if program.offset else None
        extra = [] if constant is None else [f"{constant} {exact_text(program.offset)}"]
        self._state(_VARIABLE)
        constant_number = len(self.constraints)
        if extra:
            self.constraints.append(f"constant E 1 1 {constant} 1")
        bound_count = len(self.constraints)
        self._state(_ROW)

        yield "VER 1.0"
        yield f"VAR {len(program.cost) + len(extra)}"
        yield from (_token(f"{j}:{name}") for j, name in enumerate(program.variable_names))
        yield from ["constant"] * len(extra)
        integer = sorted(set(program.integer))
        yield f"INT {len(integer)}"
        yield " ".join(map(str, integer))
        yield f"OBJ {program.sense}"
        yield _sparse(_entries(program.cost) + extra)
        yield f"CON {len(self.constraints)} {bound_count}"
        yield from self.constraints

        sign = 1 if program.sense == "min" else -1
        if certificate.lemmas:
            terms = {_Cases(self).last(): sign if certificate.primal is not None else 1}
        elif certificate.status == "optimal":
            dual = cast(Vector, certificate.dual)
            terms = self.terms(_multipliers(reduced_costs(program, dual), dual, sign))
        else:
            terms = self.terms(self._absurd_multipliers())
        if certificate.primal is None:
            yield "RTP infeas"
            yield "SOL 0"
            claim = "absurd G 1 0"
        else:
            bound, value = exact_text(certificate.bound), exact_text(certificate.objective)
            yield "RTP range " + " ".join([bound, value][::sign])
            yield "SOL 1"
            yield "optimum " + _sparse(
                _entries(certificate.primal) + [f"{constant} 1"] * len(extra)
            )
            terms |= {constant_number: program.offset} if extra else {}
            claim = f"bound {'G' if sign > 0 else 'L'} {bound} OBJ"
        yield f"DER {len(self.derivations) + 1}"
        yield from self.derivations
        yield f"{claim} {{ lin {_pairs(terms.items())} }} -1"

    def derive(self, name: str, constraint: str, reason: str) -> int:
        number = len(self.constraints) + len(self.derivations)
        self.derivations.append(f"{number}:{name} {constraint} {{ {reason} }} -1")
        return number

    def _state(self, kind: int) -> None:
        """Add the bounds of all variables, or of all rows, as the user wrote them."""
        program = self.program
        lower, upper, _ = boxes(program)[kind]
        names = (program.variable_names, program.row_names)[kind]
        for i, name in enumerate(names):
            low, high = lower.numerators[i], upper.numerators[i]
            if low is None or high is None or i in self.rounds[kind]:  # rnd needs an inequality
                equation = False
            else:
                equation = low * upper.denominator == high * lower.denominator
            sides = [("G", [1], lower), ("L", [-1], upper)]
            body = self._body(kind, i, program.coefficient.denominator)
            for sense, signs, bounds in [("E", [1, -1], lower)] if equation else sides:
                if bounds.numerators[i] is not None:
                    number = len(self.constraints)
                    self.number.update((_Side(kind, i, sign), number) for sign in signs)
                    value = fraction_text(bounds.numerators[i], bounds.denominator)
                    self.constraints.append(f"{_token(f'{number}:{name}')} {sense} {value} {body}")

    def _body(self, kind: int, index: int, denominator: int) -> str:
        if kind == _VARIABLE:
            return f"1 {index} 1"
        entries = sorted(self.program.row(index).items())
        return _sparse([f"{j} {fraction_text(a, denominator)}" for j, a in entries])

    def _absurd_multipliers(self) -> dict[_Side, Any]:
        """Multipliers that sum the bounds to 0 >= 1."""
        for kind, box in enumerate(boxes(self.rounded)):
            if (i := box.crossed()) is not None:
                weights = {_Side(kind, i, 1): QQ(1), _Side(kind, i, -1): QQ(-1)}
                break
        else:
            farkas = cast(Vector, self.certificate.farkas)
            zero = Vector([0] * len(self.program.cost))
            weights = _multipliers(reduced_costs(self.program, farkas, zero), farkas, 1)
        gap = sum(weight * _bound(self.rounded, side) for side, weight in weights.items())
        return {side: weight / gap for side, weight in weights.items()}

    def terms(self, multipliers: dict[_Side, Any]) -> dict[int, Any]:
        """The same multipliers, by the numbers of their constraints."""
        terms: dict[int, Any] = defaultdict(int)
        for side, weight in sorted(multipliers.items()):
            is_rounded = side.position in self.rounds[side.kind]
            number, step = self._round(side) if is_rounded else (self.number[side], 1)
            terms[number] += weight * step
        return terms

    def _round(self, side: _Side) -> tuple[int, Any]:
        """Derive a rounded bound, divided by its step. Return its number and the step."""
        if side not in self._already_rounded:
            denominator = self.program.coefficient.denominator
            numerator = row_step(self.program, side.position) if side.kind == _ROW else denominator
            step = QQ(numerator, denominator)
            bound = exact_text(_bound(self.rounded, side) / step)
            body = self._body(side.kind, side.position, numerator)
            reason = f"rnd 1 {self.number[side]} {exact_text(1 / step)}"
            number = self.derive(
                "rounded", f"{'G' if side.sign > 0 else 'L'} {bound} {body}", reason
            )
            self._already_rounded[side] = number, step
        return self._already_rounded[side]


class _Cases(Facts):
    """Follows the checker through the lemmas, and writes down each of its steps."""

    def __init__(self, export: _Export) -> None:
        super().__init__(export.rounded)
        self.export = export
        self.numbers: dict[int, int] = {}  # of the constraint for each fact that is not a row
        self.narrowing: dict[int, list[int]] = defaultdict(list)  # the facts on a variable alone
        self.claim = ""  # of the present lemma
        self.proven = 0  # the step that gives it, in the case that was finished last
        self.path: list[list[int]] = []  # for each open split, the arguments of `uns` so far

    def last(self) -> int:
        for lemma in self.export.certificate.lemmas:
            values = map(lemma.coefficients.__getitem__, range(len(lemma.columns)))
            self.claim = (
                f"G {exact_text(lemma.bound)} {_pairs(zip(lemma.columns, values, strict=True))}"
            )
            for leaf in self.leaves(lemma.tree):
                claim = "G 1 0" if leaf.absurd else self.claim
                self.proven = self.export.derive("leaf", claim, f"lin {self._sum(lemma, leaf)}")
            if len(lemma.tree) == 1 and leaf.absurd:  # Later steps need it in its own form.
                self.proven = self.export.derive("lemma", self.claim, f"lin 1 {self.proven} 1")
            self.numbers[len(self.known)] = self.proven
            self.accept(lemma)
        return self.proven

    def add(self, fact: Fact) -> None:
        if len(fact.entries) == 1:
            self.narrowing[fact.entries[0][0]].append(len(self.known))
        super().add(fact)

    def assume(self, split: Split, is_upper: bool) -> None:
        side = f"G {exact_text(split.value + 1)}" if is_upper else f"L {exact_text(split.value)}"
        body = _pairs(zip(split.columns, split.coefficients, strict=True))
        self.numbers[len(self.known)] = self.export.derive("case", f"{side} {body}", "asm")
        self.path += [] if is_upper else [[]]
        super().assume(split, is_upper)

    def forget_last(self) -> None:
        if len(entries := self.known[-1].entries) == 1:
            self.narrowing[entries[0][0]].pop()
        super().forget_last()
        self.path[-1] += self.proven, self.numbers[len(self.known)]
        if len(self.path[-1]) == 4:
            reason = "uns " + " ".join(map(str, self.path.pop()))
            self.proven = self.export.derive("split", self.claim, reason)

    def _sum(self, lemma: Lemma, leaf: Leaf) -> str:
        """The leaf's multipliers, and those of the bounds that make up the rest."""
        form = ((), Vector([])) if leaf.absurd else (lemma.columns, lemma.coefficients)
        rest, _, scale = self.less(*form, leaf)
        unit = 1 / self.least(*form, leaf) if leaf.absurd else QQ.one
        sides: dict[_Side, Any] = defaultdict(int)
        derived: list[tuple[int, Any]] = []
        for k, weight in zip(leaf.facts, leaf.weights, strict=True):
            if k >= len(self.program.row_lower):
                derived.append((k, unit * weight / leaf.denominator))
            elif weight:
                sides[_Side(_ROW, k, 1 if weight > 0 else -1)] += unit * weight / leaf.denominator
        for j, weight in filter(itemgetter(1), rest.items()):
            if (source := self._source(j, weight > 0)) is None:
                sides[_Side(_VARIABLE, j, 1 if weight > 0 else -1)] = unit * weight / scale
            else:
                [(_, a)], _, _, denominator = self.known[source]
                derived.append((source, unit * weight * denominator / (scale * a)))
        terms = self.export.terms(sides)
        for k, weight in derived:
            terms[self.numbers[k]] += weight
        return _pairs(terms.items())

    def _source(self, j: int, is_lower: bool) -> int | None:
        """The fact that gives a variable its present bound, unless that is its own."""
        end = (self.lower if is_lower else self.upper)[j]
        for k in reversed(self.narrowing[j]):
            [(_, a)], lower, upper, _ = self.known[k]
            if (lower if is_lower == (a > 0) else upper) == a * end:
                return k
        return None


def _multipliers(reduced: Vector, dual: Vector, sign: int) -> dict[_Side, Any]:
    return {
        _Side(kind, i, sign if weight > 0 else -sign): QQ.one * weight / vector.denominator
        for kind, vector in ((_VARIABLE, reduced), (_ROW, dual))
        for i, weight in enumerate(vector.numerators)
        if weight
    }


def _bound(program: LinearProgram, side: _Side) -> Any:
    box = boxes(program)[side.kind]
    bounds = box.lower if side.sign > 0 else box.upper
    return QQ(bounds.numerators[side.position], bounds.denominator)


def _entries(vector: Vector) -> list[str]:
    numerators = enumerate(vector.numerators)
    return [f"{j} {fraction_text(n, vector.denominator)}" for j, n in numerators if n]


def _pairs(entries: Iterable[tuple[int, Any]]) -> str:
    return _sparse([f"{k} {exact_text(value)}" for k, value in sorted(entries) if value])


def _sparse(entries: list[str]) -> str:
    return " ".join([str(len(entries)), *entries])


def _token(name: str) -> str:
    return _NOT_IN_A_TOKEN.sub("_", name)
