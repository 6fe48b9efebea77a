"""Names of components, spelled out only on demand."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import chain, compress, count, pairwise, repeat
from operator import is_not
from typing import Any

from pyomo.core.base.component_namer import index_repr

from pyomo_mcf.readers.model.internals import index_of, owner_of

_PORTABLE = frozenset({int, float, str, bool, type(None)})


class Names(Sequence[str]):
    """Name i is `stems[i]` followed by `indices[i]` in brackets, unless that is `...`.

    It refers to no component, so it stays right whatever happens to the model afterwards.
    """

    def __init__(self, stems: list[str], indices: list[Any]) -> None:
        self._stems, self._indices = stems, indices

    @classmethod
    def of(cls, components: list[Any]) -> Sequence[str]:
        try:
            return cls.at(list(map(owner_of, components)), list(map(index_of, components)))
        except AttributeError:  # pyomo.kernel
            return [component.name or "<unattached>" for component in components]

    @classmethod
    def at(cls, owners: list[Any], indices: list[Any]) -> Names:
        """From the weak reference that each component has to its owner, and its index there."""
        indices = list(indices)
        stems: list[str] = []
        changes = compress(count(1), map(is_not, owners[1:], owners))
        for first, end in pairwise([0, *changes, len(owners)] if owners else []):
            owner = owners[first] and owners[first]()
            if owner is None:
                stem = "<deleted>"
            else:
                stem = owner.name
                if not owner.is_indexed():
                    indices[first] = ...
            stems += repeat(stem, end - first)
        return cls(stems, indices)

    def __len__(self) -> int:
        return len(self._stems)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return list(map(_spelled, self._stems[position], self._indices[position]))
        return _spelled(self._stems[position], self._indices[position])

    def __iter__(self) -> Iterator[str]:
        return map(_spelled, self._stems, self._indices)

    def __reduce__(self) -> tuple[Any, ...]:
        # An index may be any hashable object, and another process need not know its class.
        parts = chain.from_iterable(i if type(i) is tuple else (i,) for i in self._indices)
        if set(map(type, parts)) <= _PORTABLE | {type(...)}:
            return Names, (self._stems, self._indices)
        return list, (list(self),)


def stems_and_indices(names: Sequence[str]) -> tuple[list[str], list[Any]]:
    """Each name's component, and its index or None. Of a plain name, the index is only text."""
    if isinstance(names, Names):
        return names._stems, [None if index is ... else index for index in names._indices]
    parts = [re.fullmatch(r"(?s)(.*?)(?:\[([^\[]*)\])?", name) for name in names]
    return [part[1] for part in parts if part], [part[2] for part in parts if part]


def _spelled(stem: str, index: Any) -> str:
    if type(index) is int:
        return f"{stem}[{index}]"
    if type(index) is tuple and len(index) == 2 and type(index[0]) is type(index[1]) is int:
        return f"{stem}[{index[0]},{index[1]}]"
    return stem if index is ... else stem + index_repr(index)
