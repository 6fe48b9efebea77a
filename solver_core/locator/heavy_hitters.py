"""The l2 heavy-hitter sketch Q, and recovery of the large entries of x from Q x.

Each repetition of this count sketch adds every entry, with a random sign, to a random one of
4 / epsilon^2 buckets. A large entry makes most of its buckets heavy. So the entries are indexed by
pairs of their buckets, and recovery looks only where two heavy buckets meet.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from solver_core.locator.context import Context
from solver_core.locator.graph import ranges


class HeavyHitterSketch:
    """For vectors of norm about 1 or less, and entries of size epsilon or more."""

    def __init__(self, context: Context) -> None:
        arcs, parameters = context.graph.arcs, context.parameters
        self._work = context.work
        self.repetitions = parameters.repetitions
        # The rest of a unit vector then adds about epsilon / 2 to each bucket.
        self.buckets = min(math.ceil(4 / parameters.epsilon**2), 4 * arcs)
        self.rows = self.repetitions * self.buckets

        bucket = context.random.integers(self.buckets, size=(arcs, self.repetitions))
        self._index = {}
        # Any majority of the repetitions has two among this many.
        for i, j in itertools.combinations(range(self.repetitions // 2 + 2), 2):
            key = bucket[:, i] * self.buckets + bucket[:, j]
            order = np.argsort(key, kind="stable")
            self._index[i, j] = key[order], order
            context.deadline.check()
        # Column e of Q has sign[e, j] in row[e, j].
        self.row = bucket + np.arange(self.repetitions) * self.buckets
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
        heavy = [
            np.flatnonzero(row >= threshold) for row in np.abs(sketch).reshape(-1, self.buckets)
        ]
        candidates = []
        for (i, j), (keys, order) in self._index.items():
            wanted = (heavy[i][:, None] * self.buckets + heavy[j]).ravel()
            first, last = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, "right")
            candidates.append(order[ranges(first, last - first)])
            self._work.sketch_entries += len(wanted) + len(candidates[-1])
        entries = np.unique(np.concatenate(candidates))
        self._work.sketch_entries += self.rows + len(entries) * self.repetitions

        estimates = np.sort(sketch[self.row[entries]] * self.sign[entries], axis=1)
        size = np.abs(estimates[:, self.repetitions // 2])
        largest = np.argsort(-size, kind="stable")[:most]
        return np.sort(entries[largest[size[largest] >= threshold]])
