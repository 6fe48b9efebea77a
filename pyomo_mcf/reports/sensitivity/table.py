"""The ranges that `sensitivity` returns, and their display. No rounding ever widens one."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

from pyomo_mcf.solving.ranging import Interval
from pyomo_mcf.wording import clipped, html_text
from solver_core.exact import exact
from verification.io import as_plain

_SHOWN = 60  # ranges of each kind
_HEADINGS = {True: ("variable", "value", "cost"), False: ("constraint", "dual", "side")}


@dataclass(frozen=True)
class Range:
    """Every number is an int or a Fraction, except that an end may be an infinite float."""

    kind: str  # "cost", or the side of a constraint: "==", ">=" or "<="
    value: Any  # the variable's value, or the constraint's dual, which holds throughout
    current: Any  # the cost, or the right-hand side
    low: Any
    high: Any
    widest: bool  # whether it is known to fail beyond both ends
    step: Any = None  # With integer variables, a side may move only by multiples of this.

    @classmethod
    def of(cls, found: Interval, constant: Any = 0) -> Range:
        return cls(
            found.kind,
            as_plain(found.value),
            as_plain(found.current + constant),
            -math.inf if found.low is None else as_plain(found.low + constant),
            math.inf if found.high is None else as_plain(found.high + constant),
            found.widest,
            found.step and as_plain(found.step),
        )

    def in_floats(self) -> tuple[float, float, float, float]:
        """The value, the current datum and the ends. Those are rounded inward."""
        current = _float(self.current)
        low, high = min(_float(self.low, 1), current), max(_float(self.high, -1), current)
        return _float(self.value), current, low, high


class Sensitivity(Mapping[str, Range]):
    """A `Range` by name or by component. An indexed component gives a dict by index."""

    def __init__(self, ranges: dict[str, Range], notes: list[str]) -> None:
        self._ranges, self.notes = ranges, notes

    def __getitem__(self, item: Any) -> Any:
        if hasattr(item, "items") and getattr(item, "is_indexed", lambda: True)():
            members = {index: self[each] for index, each in item.items() if each in self}
            if members:
                return members
        return self._ranges[getattr(item, "name", item)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._ranges)

    def __len__(self) -> int:
        return len(self._ranges)

    def to_pandas(self) -> Any:
        """A row for each range, in floats."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        rows = [
            (each.kind, *each.in_floats(), each.widest, _float(each.step or 0))
            for each in self._ranges.values()
        ]
        columns = ["kind", "value", "current", "low", "high", "widest", "step"]
        return pandas.DataFrame(rows, pandas.Index(list(self), name="name"), columns)

    def __repr__(self) -> str:
        parts = [*map(self._table, _HEADINGS), "\n".join(self.notes)]
        return "\n\n".join(filter(None, parts)) or "There is nothing to range."

    def _repr_html_(self) -> str:
        return html_text(repr(self))

    def _table(self, of_costs: bool) -> str:
        chosen = {name: r for name, r in self._ranges.items() if (r.kind == "cost") == of_costs}
        rows = [[*_HEADINGS[of_costs], "low", "high", ""]]
        for name, each in islice(chosen.items(), _SHOWN):
            numbers = each.value, each.current, each.low, each.high
            value, current, low, high = map(_text, numbers, each.in_floats())
            steps = f" in steps of {each.step}" if each.step and each.low != each.high else ""
            current = current if of_costs else f"{each.kind} {current}"
            rows.append([clipped(name), value, current, low, high, "*" * (not each.widest) + steps])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), remark]).rstrip()
            for name, *cells, remark in rows
        ]
        if len(chosen) > _SHOWN:
            lines.append(f"and {len(chosen) - _SHOWN:,} more: see to_pandas()")
        return "\n".join(lines) if chosen else ""


def _float(number: Any, way: int = 0) -> float:
    """The nearest float, or the nearest whose decimal is not short of `number` in that way."""
    if isinstance(number, float):
        return number
    near = float(max(-(10**308), min(number, 10**308)))
    return math.nextafter(near, way * math.inf) if way * (exact(near) - number) < 0 else near


def _text(number: Any, rounded: float) -> str:
    """A short fraction where no decimal is exact."""
    if not isinstance(number, float) and exact(rounded) != number:
        fraction = Fraction(number)
        if fraction.denominator < 10**6 and abs(fraction.numerator) < 10**24:
            return str(fraction)
    return repr(rounded).removesuffix(".0")
