"""Bounds that the rows imply, each as a lemma.

Duals that are cut short leave a little of each basic variable over, and only a bound on that
variable can take it up. Cuts are stronger with tight bounds too.
"""

from __future__ import annotations

import math
from heapq import heapify, heappop, heappush
from typing import Any

from sympy import QQ

from pyomo_mcf.solving.branching.lemmas import Lemmas
from solver_core.run import Deadline
from verification import Vector
from verification.checker import Leaf

_GRID = 10**9  # An implied bound is rounded outward to this, so that chains of them stay short.
_NOISE = QQ(1, 10**6)  # A bound this little past a whole number is not rounded to the next.
_PASSES, _LEAST_WORK = 20, 100_000  # This limits the entries that are visited.
_KEEPING = 10  # To keep a bound counts as so many.
_MOST_TERMS = 20_000_000  # The checker reads a whole row for each bound.


def imply_bounds(lemmas: Lemmas, deadline: Deadline) -> int:
    """Short rows go first, and a row is seen again when one of its variables is narrowed.

    Returns the number of terms in the proofs.
    """
    rows = lemmas.known[:]
    rows_of: list[list[int]] = [[] for _ in lemmas.lower]
    for i, row in enumerate(rows):
        for j, _ in row.entries:
            rows_of[j].append(i)
    waiting, is_waiting = [(len(row.entries), i) for i, row in enumerate(rows)], [True] * len(rows)
    heapify(waiting)
    work, terms = _PASSES * sum(map(len, rows_of)) + _LEAST_WORK, 0
    while waiting and work > 0:
        deadline.check()
        length, i = heappop(waiting)
        is_waiting[i], work = False, work - length
        for sign in (1, -1):
            for j, a, least in _least_terms(lemmas, i, sign):
                if work > 0 and terms < _MOST_TERMS and _narrow(lemmas, j, a, least, i, sign):
                    work, terms = work - _KEEPING - len(rows_of[j]), terms + length
                    for other in rows_of[j]:
                        if not is_waiting[other] and other != i:
                            is_waiting[other] = True
                            heappush(waiting, (len(rows[other].entries), other))
    return terms


def _least_terms(lemmas: Lemmas, i: int, sign: int) -> list[tuple[int, Any, Any]]:
    """Each a x[j] >= least that the row's lower (sign 1) or upper bound gives, as (j, a, least)."""
    entries, lower, upper, _ = lemmas.known[i]
    if (side := lower if sign > 0 else upper) is None:
        return []
    terms = [(j, sign * a, (lemmas.upper if sign * a > 0 else lemmas.lower)[j]) for j, a in entries]
    unlimited = [term for term in terms if term[2] is None]
    if len(unlimited) > 1:
        return []
    missing = sign * side - sum(a * end for _, a, end in terms if end)
    return [(j, a, missing + a * (end or 0)) for j, a, end in unlimited or terms]


def _narrow(lemmas: Lemmas, j: int, a: Any, least: Any, i: int, sign: int) -> bool:
    """Keep a x[j] >= least as a lemma, if it gains enough to be worth one."""
    way, ends = (1, (lemmas.lower, lemmas.upper)) if a > 0 else (-1, (lemmas.upper, lemmas.lower))
    old, far = (None if end[j] is None else way * end[j] for end in ends)
    if old is not None and least <= old * abs(a):
        return False
    new, is_integer = QQ.one * least / abs(a), j in lemmas.integer
    new = math.ceil(new - _NOISE) if is_integer else QQ(math.floor(new * _GRID), _GRID)
    if far is not None and new > far:  # The relaxation will find this conflict.
        return False
    if old is not None and (new - old) * 4 <= (
        0 if is_integer else abs(old) if far is None else far - old
    ):
        return False
    proof = Leaf([i], [sign * lemmas.known[i].denominator], abs(a))
    if is_integer:
        lemmas.round_up([j], Vector([way]), QQ(new), proof)
    else:
        lemmas.keep([j], Vector([way]), new, [proof])
    return True
