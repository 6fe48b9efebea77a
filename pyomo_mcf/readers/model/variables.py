"""What a reading takes from the variables themselves, gathered from their private slots.

The public `lb` and `ub` evaluate in floats, and take twenty times as long.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from operator import is_
from typing import Any

from pyomo.core.kernel.variable import IVariable

from pyomo_mcf.readers.model.names import Names
from pyomo_mcf.readers.model.scalars import Data


class Variables:
    """Once made, it never changes. The Params and the domains that it holds still may."""

    def __init__(self, members: list[Any]) -> None:
        self.members = members
        self.lower = Data.of([v._lb for v in members])
        self.upper = Data.of([v._ub for v in members])
        self._places: tuple[list[Any], list[Any]] | None = None
        try:
            self.domains = [v._domain for v in members]
            self._places = [v._component for v in members], [v._index for v in members]
        except AttributeError:  # pyomo.kernel
            self.domains = [
                v.domain_type if isinstance(v, IVariable) else v.domain for v in members
            ]
        self.share_a_domain = bool(members) and all(map(is_, self.domains, repeat(self.domains[0])))

    def again(self) -> Variables | None:
        """The variables as they are now, or None if one has been fixed."""
        if self._are_unchanged():
            return self
        return None if any(v._fixed for v in self.members) else Variables(self.members)

    def _are_unchanged(self) -> bool:
        if self._places is None:
            return False
        slots = self.lower.items, self.upper.items, self.domains, *self._places
        for v, lower, upper, domain, owner, index in zip(self.members, *slots, strict=True):
            if v._fixed or v._lb is not lower or v._ub is not upper or v._domain is not domain:
                return False
            if v._component is not owner or v._index is not index:
                return False
        return True

    def names(self) -> Sequence[str]:
        return Names.of(self.members) if self._places is None else Names.at(*self._places)
