"""Which blocks of a matrix are network matrices, and which are the transposes of one.

The recognisers run from the cheapest up, each at once on all the blocks that are still open. Any
part of a network matrix is one too, so a large block that is none is often ruled out by a sample.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyomo_mcf.solving.blocks import Blocks
from pyomo_mcf.solving.networks.structure.consecutive import intervals
from pyomo_mcf.solving.networks.structure.incidence import incidence
from pyomo_mcf.solving.networks.structure.nested import nested
from pyomo_mcf.solving.networks.structure.realization import NoTree, realize
from pyomo_mcf.solving.networks.structure.tree import Attempt, Pattern, Tree, trace
from pyomo_mcf.solving.problem import Matrix
from solver_core.exact import Array
from solver_core.run import Deadline

LARGE = 30_000  # With more nonzeros, a search that fails is a noticeable part of a solve.
_SAMPLED = 8  # A sample has one column in so many.


@dataclass(eq=False)
class Orientation:
    """The matrix or its transpose, and the blocks of it that have been found to be networks."""

    pattern: Pattern
    blocks: Blocks
    deadline: Deadline
    leaning: Array | None = None  # see `incidence`
    found: Array = field(init=False)
    tree: Tree = field(init=False)
    # For a block with no tree: rows near the obstacle, or none if the search was cut off.
    obstacles: dict[int, list[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.found = np.zeros(self.blocks.count, dtype=bool)
        self.tree = Tree.blank(self.pattern.rows, self.pattern.columns)

    def attempt(self, recogniser: Recogniser, among: Array) -> Array:
        """Try the recogniser on these blocks, and return those that it recognised."""
        self.deadline.check()
        attempt = recogniser(self, among)
        if attempt is None:
            return np.zeros_like(among)
        tree, wrong = attempt
        found = among & ~self.blocks.holding(wrong)
        self.tree.adopt(tree, found[self.blocks.of_row], found[self.blocks.of_column])
        self.found |= found
        return found

    def _part(self, among: Array) -> Pattern:
        if among.all():
            return self.pattern
        return self.pattern.only(among[self.blocks.of_row][self.pattern.row])

    def as_incidence(self, among: Array) -> Attempt | None:
        crowded = self.pattern.column_sizes > 2
        if not (among := among & ~self.blocks.holding(crowded)).any():
            return None
        tree, wrong = incidence(self._part(among), self.leaning)
        return tree, wrong | crowded

    def as_intervals(self, among: Array) -> Attempt | None:
        return intervals(self._part(among), self.blocks)

    def as_nested(self, among: Array) -> Attempt | None:
        return nested(self._part(among), self.deadline)

    def by_realization(self, among: Array) -> Attempt | None:
        part = self._part(among)
        block = self.blocks.of_row[part.row]
        order = np.argsort(block, kind="stable")
        parent = np.full(part.rows, part.rows)
        realized = False
        for entries in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
            rows, row = np.unique(part.row[entries], return_inverse=True)
            column = np.unique(part.column[entries], return_inverse=True)[1]
            try:
                parents = realize(row, column, len(rows), self.deadline)
            except NoTree as obstacle:
                self.obstacles[int(block[entries[0]])] = rows[obstacle.rows].tolist()
            else:
                parent[rows], realized = np.append(rows, part.rows)[parents], True
        return trace(part, parent) if realized else None


Recogniser = Callable[[Orientation, Array], Attempt | None]

# The recogniser, whether it reads the transpose, and what the log calls its finding.
Entry = tuple[Recogniser, bool, str]

PLAIN: list[Entry] = [
    (Orientation.as_incidence, False, "node balances"),
    (Orientation.as_incidence, True, "difference constraints"),
]
QUICK: list[Entry] = [
    *PLAIN,
    (Orientation.as_intervals, False, "consecutive ones in each column"),
    (Orientation.as_nested, False, "nested rows (throughputs, groups or running totals)"),
    (Orientation.as_intervals, True, "consecutive ones in each row"),
    (Orientation.as_nested, True, "difference constraints with shifts"),
]
GENERAL: list[Entry] = [
    (Orientation.by_realization, False, "a network matrix, by graph realization"),
    (Orientation.by_realization, True, "a transposed network matrix, by graph realization"),
]


class Structure:
    """What was found in each block of a matrix. Only blocks of +1 and -1 are tried."""

    def __init__(
        self,
        matrix: Matrix,
        blocks: Blocks,
        deadline: Deadline,
        leaning: Array | None = None,
        recognisers: Sequence[Entry] = (*QUICK, *GENERAL),
    ) -> None:
        pattern = Pattern.of(matrix)
        self.direct = Orientation(pattern, blocks, deadline, leaning)
        self.transposed = Orientation(pattern.transposed(), blocks.transposed(), deadline)
        self.findings: Counter[str] = Counter()  # how many rows of each description
        among = ~blocks.holding(matrix.column[~matrix.unit])
        for tried, (recogniser, transposed, description) in enumerate(recognisers):
            if tried == len(PLAIN) and len(matrix.row) > LARGE and among.any():
                among &= ~blocks.holding(_ruled_out(matrix, among[blocks.of_column], deadline))
            if not among.any():
                break
            found = (self.transposed if transposed else self.direct).attempt(recogniser, among)
            among &= ~found
            self.findings[description] = int(found[blocks.of_row].sum())
        self.unrecognised: Array = ~(self.direct.found | self.transposed.found)


def _ruled_out(matrix: Matrix, among: Array, deadline: Deadline) -> Array:
    """Those among the longest of these columns that make no network, even without the others."""
    longest = np.argsort(-matrix.column_sizes * among, kind="stable")
    columns = np.zeros_like(among)
    columns[longest[: np.count_nonzero(among) // _SAMPLED]] = True
    rows = np.bincount(matrix.row[columns[matrix.column]], minlength=matrix.rows) > 1
    sample = matrix.restricted(rows, columns)
    failed = Structure(sample, sample.blocks, deadline).unrecognised
    return np.flatnonzero(columns)[failed[sample.blocks.of_column]]
