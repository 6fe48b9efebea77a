"""A search tree, and the lemma that can be read off it at any moment."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pyomo_mcf.solving.branching.lemmas import Limits
from pyomo_mcf.solving.branching.relaxation import Proof


@dataclass(slots=True, eq=False, repr=False)
class Node:
    """Until it has a better proof of its own, it has its parent's."""

    proof: Proof
    parent: Node | None = None
    is_upper: bool = False  # which case of its parent it is
    basis: Any = None  # that it starts from
    value: float = 0  # of its relaxation in floats
    children: tuple[Node, ...] = ()
    column: int = 0  # that it is split on
    level: Any = 0  # of that variable, which is fractional
    below: int = 0  # the whole number below that

    def split(self, column: int, level: Any, basis: Any) -> tuple[Node, ...]:
        self.column, self.level, self.below = column, level, int(level // 1)
        self.children = Node(self.proof, self, False, basis), Node(self.proof, self, True, basis)
        return self.children

    def limits(self) -> Limits:
        lower: dict[int, int] = {}
        upper: dict[int, int] = {}
        node = self
        while parent := node.parent:  # The deepest split on a variable is the tightest.
            (lower if node.is_upper else upper).setdefault(
                parent.column, parent.below + node.is_upper
            )
            node = parent
        return lower, upper

    def walk(self, suffices: Callable[[Any], bool]) -> Iterator[tuple[Node, bool]]:
        """The nodes in order, down to those whose bound suffices, and whether each is a leaf."""
        waiting = [self]
        while waiting:
            node = waiting.pop()
            is_leaf = not node.children or suffices(node.proof.bound)
            yield node, is_leaf
            waiting += () if is_leaf else node.children[::-1]
