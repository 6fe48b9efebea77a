"""Which variable to split on: reliability branching (Achterberg, Koch and Martin, 2005)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from solver_core.exact import Array

RELIABLE = 4  # A variable is tried out until each of its cases has been seen so often.
PATIENCE = 4  # The trials at a node end when so many in a row find no better variable.
MOST_TRIALS = 30


class Pseudocosts:
    """How much the bound has risen, for each unit that a split moved a variable down or up."""

    def __init__(self, columns: int) -> None:
        self._total, self._count = np.zeros((2, 2, columns))

    def record(self, column: int, is_upper: bool, level: float, rise: float) -> None:
        if math.isfinite(rise) and (way := -level % 1 if is_upper else level % 1) > 0:
            self._total[int(is_upper), column] += max(rise, 0) / way
            self._count[int(is_upper), column] += 1

    def choose(
        self, columns: Array, levels: Array, trial: Callable[[int, bool], float] | None
    ) -> int:
        """`trial` gives the rise in one case of a split, which is infinite if that closes it."""
        count = self._count[:, columns]
        usual = (self._total.sum() + 1e-6) / (self._count.sum() + 1)
        rate = np.where(count > 0, self._total[:, columns] / count.clip(1), usual)
        least = 1e-6 * usual
        score = (rate * [levels % 1, -levels % 1]).clip(least).prod(axis=0)
        is_unsure = count.min(axis=0) < RELIABLE
        if trial is None or len(columns) == 1 or not is_unsure.any():
            return int(columns[score.argmax()])
        order = np.argsort(-score, kind="stable")
        best, best_score, idle = order[0], -math.inf, 0
        for k in order[:MOST_TRIALS].tolist():
            if is_unsure[k]:
                rises = [trial(int(columns[k]), is_upper) for is_upper in (False, True)]
                score[k] = max(least, rises[0]) * max(least, rises[1])
            best, best_score, idle = (
                (k, score[k], 0) if score[k] > best_score else (best, best_score, idle + 1)
            )
            if idle == PATIENCE or best_score == math.inf:
                break
        return int(columns[best])
