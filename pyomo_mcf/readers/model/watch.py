"""Which expressions of a model may mean something else than when they were walked.

Most nodes of a Pyomo expression never change. The walk notes each of the others as it meets them:

    a Param                     can take another value
    a named expression, a sum   can take other arguments
    anything else               (a fixed variable, an ExternalFunction, an Expr_if, an array)
                                is never trusted to be as it was

The two exceptions are the free variables and the Params that are whole coefficients. Those stay in
the terms as objects, and every reading looks at them afresh.

States are compared by identity, since 1 and 1.0 are equal but are not read alike. The earlier
objects are held, so no other can take their addresses.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import chain, compress, repeat
from operator import attrgetter, is_, is_not
from typing import Any

from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.expr.numeric_expr import SumExpression

from pyomo_mcf.readers.model.constants import PARAMS
from pyomo_mcf.readers.model.internals import summand_count, summands_of, value_of
from pyomo_mcf.readers.model.scalars import CONVERTIBLE
from pyomo_mcf.readers.model.terms import Terms

_ARGUMENTS = attrgetter("args")


def identical(first: Sequence[Any], second: Sequence[Any]) -> bool:
    return len(first) == len(second) and all(map(is_, first, second))


class Watch:
    """The state of the nodes that were met. Expression i met those from `start[i]` on."""

    def __init__(self, met: list[Any], start: list[int], terms: Terms) -> None:
        kinds = list(map(type, met))
        holding = {k for k in set(kinds) if issubclass(k, SumExpression | NamedExpressionData)}
        self._start = start
        self._places = [k for k, kind in enumerate(kinds) if kind in PARAMS]
        self._params = [met[k] for k in self._places]
        self._values = list(map(value_of, self._params))
        self._untrusted = [
            k
            for k, kind in enumerate(kinds)
            if (
                type(value_of(met[k])) not in CONVERTIBLE if kind in PARAMS else kind not in holding
            )
        ]
        self._holders = list(compress(met, map(holding.__contains__, kinds)))
        self._held = list(_arguments(self._holders))
        self._sums, self._has_constants = terms.sums, terms.has_constants
        self._counts = list(map(summand_count, self._sums))
        self._summands = list(map(list.copy, map(summands_of, self._sums)))

    def changes(self) -> tuple[list[int], Watch] | None:
        """The expressions to walk again, and the watch to keep afterwards. None means all."""
        if not (all(map(is_, _arguments(self._holders), self._held)) and self._has_same_sums()):
            return None
        later = copy(self)
        later._values = list(map(value_of, self._params))
        changed = list(map(is_not, later._values, self._values))
        if not CONVERTIBLE.issuperset(map(type, compress(later._values, changed))):
            return None
        places = chain(compress(self._places, changed), self._untrusted)
        return sorted({bisect_right(self._start, k) - 1 for k in places}), later

    def _has_same_sums(self) -> bool:
        if self._counts != list(map(summand_count, self._sums)):
            return False
        summands = list(map(summands_of, self._sums))
        if self._has_constants:
            return all(map(identical, self._summands, summands))
        # Lists compare identical entries without visiting them, which is ten times quicker. Only a
        # constant can equal another object: of other terms Pyomo refuses to say, and raises.
        try:
            return self._summands == summands
        except Exception:
            return False


def _arguments(nodes: list[Any]) -> Iterator[Any]:
    """Those of each node, followed by None so that a change in their number shows."""
    lists = chain.from_iterable(zip(map(_ARGUMENTS, nodes), repeat([None])))
    return chain.from_iterable(lists)
