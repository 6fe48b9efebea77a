"""What a reading takes from the variables themselves."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from operator import is_
from typing import Any

from pyomo.core.kernel.variable import IVariable

from pyomo_mcf.readers.model import internals
from pyomo_mcf.readers.model.names import Names
from pyomo_mcf.readers.model.scalars import Data


class Variables:
    """Once made, it never changes. The Params and the domains that it holds still may."""

    def __init__(self, members: list[Any]) -> None:
        self.members = members
        self.lower = Data.of(list(map(internals.lower_of, members)))
        self.upper = Data.of(list(map(internals.upper_of, members)))
        self._places: tuple[list[Any], list[Any]] | None = None
        try:
            self.domains = list(map(internals.domain_of, members))
            owners = list(map(internals.owner_of, members))
            self._places = owners, list(map(internals.index_of, members))
        except AttributeError:  # pyomo.kernel
            self.domains = [
                v.domain_type if isinstance(v, IVariable) else v.domain for v in members
            ]
        self.share_a_domain = bool(members) and all(map(is_, self.domains, repeat(self.domains[0])))

    def again(self) -> Variables | None:
        """The variables as they are now, or None if one has been fixed."""
        if self._are_unchanged():
            return self
        return None if any(map(internals.is_fixed, self.members)) else Variables(self.members)

    def _are_unchanged(self) -> bool:
        if self._places is None:
            return False
        slots = self.lower.items, self.upper.items, self.domains, *self._places
        return internals.still_have(self.members, *slots)

    def names(self) -> Sequence[str]:
        return Names.of(self.members) if self._places is None else Names.at(*self._places)
