"""The columns of a table of arcs or of supplies, found by their headers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from pyomo_mcf.readers.omissions import Reading
from pyomo_mcf.tables.columns import each_once, holds_numbers, is_column, is_pandas
from pyomo_mcf.wording import listing

Names = Mapping[str, Hashable]  # For some roles, the user's own header or attribute.


def read_frame(
    table: Any, what: str, names: Names, needed: Sequence[str], optional: Sequence[str]
) -> tuple[dict[str, Any], Reading]:
    """The table's columns under our names. A header's letter case and outer spaces are free."""
    headers, table = _headers(table, what)
    places = {}
    for name in [*needed, *optional]:
        wanted = names.get(name, name)
        same = [k for k, each in enumerate(headers) if each == wanted]
        alike = [k for k, each in enumerate(headers) if _plain(each) == _plain(wanted)]
        advice = f'Name the right one, as in columns={{"{name}": ...}}.'
        if same or len(alike) == 1:
            places[name] = same if same and name in names else list(dict.fromkeys(same + alike))
        elif alike:
            both = " and ".join(repr(headers[k]) for k in alike)
            raise ValueError(f"In {what}, {both} could each be the {name}. {advice}")
        elif name in needed or name in names:
            raise ValueError(
                f"{what} has no column {wanted!r}, but it has {listing(headers, repr)}. {advice}"
            )
    columns = {name: table[headers[found[0]]] for name, found in places.items()}
    _require_aligned(columns)
    remedy = f"pass columns={{role: header}} (the roles are {', '.join([*needed, *optional])})"
    return columns, Reading(
        what, remedy, headers, places, lambda k: holds_numbers(table[headers[k]]), names
    )


def _plain(header: Hashable) -> str:
    return str(header).strip().lower()


def _headers(table: Any, what: str) -> tuple[list[Hashable], Any]:
    """The headers, and the table in a form that has a column for each. An index may be one too."""
    headers = getattr(table, "column_names" if hasattr(table, "num_rows") else "columns", table)
    has_columns = headers is not table or hasattr(table, "keys")
    if not has_columns or hasattr(table, "collect_async"):
        raise ValueError(
            f"{what} must be a DataFrame or a dict of columns, not {type(table).__name__}."
        )
    if not is_pandas(table):
        return each_once(list(headers), f"The header of {what}"), table
    columns, index = list(table.items()), table.index
    for k, name in enumerate(index.names):
        level = index.get_level_values(k)
        # After set_index(drop=False), a level only repeats its column.
        if name is not None and not (name in table and level.equals(type(level)(table[name]))):
            columns.append((name, level))
    return each_once([header for header, _ in columns], f"The header of {what}"), dict(columns)


def _require_aligned(columns: dict[str, Any]) -> None:
    leader, first = next(iter(columns.items()))
    for name, column in columns.items():
        if not is_column(column):
            raise ValueError(
                f"The column {name} must be a sequence of one dimension, "
                f"not {type(column).__name__}."
            )
        if len(column) != len(first):
            raise ValueError(f"{name} has {len(column)} entries, but {leader} has {len(first)}.")
        if is_pandas(column) and is_pandas(first) and not column.index.equals(first.index):
            raise ValueError(f"{name} and {leader} are Series that differ in their index.")
