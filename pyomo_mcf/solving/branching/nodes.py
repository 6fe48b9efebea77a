"""A search tree, and the lemma that can be read off it at any moment."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from pyomo_mcf.solving.branching.relaxation import Limits, Proof


class Node:
    """Until it has a better proof of its own, it has its parent's."""

    __slots__ = (
        "basis",
        "below",
        "children",
        "column",
        "is_upper",
        "level",
        "parent",
        "proof",
        "value",
    )

    def __init__(self, proof: Proof, parent: Node | None = None, is_upper: bool = False) -> None:
        self.proof, self.parent, self.is_upper = proof, parent, is_upper
        self.children: tuple[Node, ...] = ()
        self.column = 0  # that it is split on
        self.level: Any = 0  # of that variable, which is fractional
        self.below = 0  # the whole number below that
        self.value = 0.0  # of its relaxation in floats
        self.basis: Any = None  # that it starts from

    def split(self, column: int, level: Any, basis: Any) -> tuple[Node, ...]:
        self.column, self.level, self.below = column, level, int(level // 1)
        self.children = Node(self.proof, self, False), Node(self.proof, self, True)
        for child in self.children:
            child.basis = basis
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
