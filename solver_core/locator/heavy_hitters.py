"""The l2 heavy-hitter sketch Q, and recovery of the large entries of x from Q x.

Each repetition of this count sketch adds every entry, with a random sign, to one of p buckets,
where p is a prime and p^2 >= m. Entry e has a random label (a, b) modulo p, and repetition j puts
it in bucket a + j b. Two labels share at most one bucket, and two buckets determine a label, so
recovery tries pairs of heavy buckets and never scans the entries.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from solver_core.locator.context import Context


class HeavyHitterSketch:
    """For vectors of norm about 1 or less, and entries of size epsilon or more."""

    def __init__(self, context: Context) -> None:
        arcs, parameters = context.graph.arcs, context.parameters
        self._work = context.work
        self.repetitions = parameters.repetitions
        # With 4 / epsilon^2 buckets, the rest of a unit vector adds about epsilon / 2 to each.
        wanted = max(min(4 / parameters.epsilon**2, arcs), math.sqrt(arcs), self.repetitions)
        self.buckets = p = _next_prime(math.ceil(wanted))
        self.rows = self.repetitions * p

        label = context.random.choice(p * p, arcs, replace=False)
        self._entry = np.argsort(label)
        self._labels = label[self._entry]
        turn = np.arange(self.repetitions)
        # Column e of Q has sign[e, j] in row[e, j].
        self.row = (label[:, None] // p + turn * (label[:, None] % p)) % p + turn * p
        self.sign = np.where(context.random.random(self.row.shape) < 0.5, 1.0, -1.0)

    def each_row(self, mask: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rows of Q in order, restricted to the mask: their entries and signs."""
        entries = np.flatnonzero(mask)
        for turn in range(self.repetitions):
            bucket = self.row[entries, turn] - turn * self.buckets
            ends = np.cumsum(np.bincount(bucket, minlength=self.buckets))
            for members in np.split(entries[np.argsort(bucket, kind="stable")], ends[:-1]):
                yield members, self.sign[members, turn]

    def recover(self, sketch: np.ndarray, threshold: float, most: int) -> np.ndarray:
        """The entries whose median estimate reaches the threshold; the `most` largest of them."""
        p = self.buckets
        # Most buckets of such an entry are heavy, so two are among this many.
        searched = self.repetitions // 2 + 2
        heavy = [np.flatnonzero(np.abs(row) >= threshold) for row in sketch.reshape(-1, p)]
        pairs = []
        for i, j in itertools.combinations(range(searched), 2):
            b = (heavy[j][:, None] - heavy[i]) * pow(j - i, -1, p) % p
            pairs.append(((heavy[i] - i * b) % p * p + b).ravel())
        labels = np.concatenate(pairs)
        place = np.minimum(np.searchsorted(self._labels, labels), len(self._labels) - 1)
        entries = np.unique(self._entry[place[self._labels[place] == labels]])
        self._work.sketch_entries += self.rows + len(labels) + len(entries) * self.repetitions

        estimates = np.sort(sketch[self.row[entries]] * self.sign[entries], axis=1)
        size = np.abs(estimates[:, self.repetitions // 2])
        largest = np.argsort(-size, kind="stable")[:most]
        return np.sort(entries[largest[size[largest] >= threshold]])


def _next_prime(least: int) -> int:
    return next(
        n for n in itertools.count(least) if all(n % d for d in range(2, math.isqrt(n) + 1))
    )
