"""Rounds of cuts at the root. A cut is found in floats, and its bound is what its tree proves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from pyomo_mcf.solving.branching.equations import NEAR, Candidate, Point
from pyomo_mcf.solving.branching.lemmas import Lemmas, Tree
from pyomo_mcf.solving.branching.relaxation import Relaxation
from pyomo_mcf.solving.branching.rounding import rounding_cuts
from pyomo_mcf.solving.branching.switches import switch_cuts
from solver_core.exact import Array
from verification import Vector

MOST_ROUNDS, MOST_WORK = 60, 2e7
STALL = 0.01  # The rounds end when the last three have made this share of the gain, or less.
MOST_CUTS = 100  # of each kind in a round; a large block may have more
_GRID = 10**12  # the denominator of a cut


def cut_rounds(relaxation: Relaxation) -> Iterator[Array]:
    """Yield the relaxation's duals after each round. In the end it has only cuts that bind."""
    values: list[float] = []
    value = relaxation.solve(({}, {}))
    while math.isfinite(value):
        x, y = relaxation.solution()
        yield y
        values.append(value)
        point = Point(relaxation, x)
        has_stalled = len(values) > 3 and value - values[-4] <= STALL * (value - values[0])
        is_over = has_stalled or len(values) > MOST_ROUNDS or relaxation.work.units > MOST_WORK
        cuts = [] if is_over else _new_cuts(point)
        relaxation.drop_cuts(point.room[len(x) :] > NEAR)
        if not cuts:
            return
        relaxation.add_cuts(cuts)
        value = relaxation.solve(({}, {}))
    if value != math.inf:  # The cuts are too much for HiGHS.
        relaxation.drop_cuts(relaxation.facts >= 0)


def _new_cuts(point: Point) -> list[int]:
    most = MOST_CUTS + point.columns // 20
    facts = [fact for cut in switch_cuts(point, most) for fact in _proven(point, cut)]
    if len(facts) < MOST_CUTS:  # While those are plentiful, the dearer kind can wait.
        facts += [fact for cut in rounding_cuts(point, most) for fact in _proven(point, cut)]
    return facts


def _proven(point: Point, cut: Candidate) -> list[int]:
    """The number of the cut's lemma, unless it is lost to rounding."""
    lemmas, (columns, normal, tree) = point.relaxation.lemmas, cut
    outward = np.where(point.is_high[columns], -1, 1)
    whole = outward * np.ceil(outward * normal * _GRID - 0.05)
    pairs = zip(columns.tolist(), map(int, whole.tolist()), strict=True)
    terms = {j: a for j, a in pairs if abs(a) > 1000}  # HiGHS would drop the others.
    if point.is_open:
        _make_room(lemmas, terms, tree)
    form = [j for j, a in terms.items() if a], Vector([a for a in terms.values() if a], _GRID)
    bounds = [lemmas.bound(*form, leaf) for leaf in lemmas.leaves(tree)]
    point.relaxation.work.units += 300 + 10 * sum(len(part[0]) for part in tree)
    if None in bounds:
        return []
    bound = math.floor(min(bounds) * _GRID)
    if bound - point.x[form[0]] @ np.array(form[1].numerators, float) < NEAR * _GRID / 10:
        return []
    return [lemmas.keep(*form, Fraction(bound, _GRID), tree)]


def _make_room(lemmas: Lemmas, terms: dict[int, int], tree: Tree) -> None:
    """Weaken each coefficient that would leave its variable over on a side with no bound."""
    for leaf in lemmas.leaves(tree):
        rest, _, scale = lemmas.less(list(terms), Vector(list(terms.values()), _GRID), leaf)
        for j, weight in rest.items():
            if weight and (lemmas.lower if weight > 0 else lemmas.upper)[j] is None:
                change = -(-abs(weight) * _GRID // scale)
                terms[j] = terms.get(j, 0) + (-change if weight > 0 else change)
