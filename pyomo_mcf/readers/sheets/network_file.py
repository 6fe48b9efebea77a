"""A network from its arcs and its supplies, or from one matrix that has the amounts beside it."""

from __future__ import annotations

import shlex
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from pyomo_mcf.readers.network import NamedNetwork
from pyomo_mcf.readers.omissions import EVERYTHING, Reading, folded, omissions
from pyomo_mcf.readers.sheets.cells import Column, decimal_mark
from pyomo_mcf.readers.sheets.layouts import Layout, find_layout
from pyomo_mcf.readers.sheets.page import Page
from pyomo_mcf.readers.sheets.sheet import Dialect, has_numbers
from solver_core.exact import Rationals, assemble, integers, subtract, without_forbidden, zeros
from verification.io import UsageError, printable


def read_network(
    pages: Sequence[Page], supply_pages: Sequence[Page], said: Dialect
) -> tuple[NamedNetwork, list[tuple[str, str]], Dialect]:
    """The network, the labels of each arc's ends, and the dialect of the arcs.

    Without `supply_pages`, the supplies are looked for among the `pages`.
    """
    layout = find_layout(pages, supply_pages, said)
    arcs, amounts = [*layout.arcs.values()], [column for _, column in layout.amounts.values()]
    page, their_page = arcs[0].page, amounts[0].page
    others = [each for each in (*pages, *supply_pages) if each not in (page, their_page)]
    _warn_of_omissions(layout.readings, others, said)
    if page is their_page:
        mark = their_mark = decimal_mark(arcs + amounts, [], said.decimal)
    else:
        mark = decimal_mark(arcs, amounts, said.decimal)
        their_mark = decimal_mark(amounts, arcs, said.decimal)

    labels, tail, head, size = layout.labels, layout.tail, layout.head, len(layout.tail)
    absent = layout.arcs["cost"]._replace(cells=[""] * size)
    numbers = without_forbidden(
        _numbers(layout.arcs["cost"], mark, None, inf),
        _numbers(layout.arcs.get("lower", absent), mark, 0, -inf),
        _numbers(layout.arcs.get("capacity", absent), mark, inf, inf),
    )
    network = NamedNetwork.labelled(labels, tail, head, *numbers, _net(layout, their_mark))
    if column := layout.arcs.get("gain"):
        for k in np.flatnonzero((gain := _numbers(column, mark, 1)).numerators < 0).tolist():
            raise column.error(k, "is negative, but a gain is what arrives for each unit sent")
        network = network.with_gain(gain)
    if (
        not (network.supply.numerators.any() or network.lower.numerators.any())
        and (network.cost.numerators >= 0).all()
    ):
        their_page.warn(None, "no node has a supply or a demand, so the objective is 0")
    if layout.spare:  # A node that demands nothing must still count as one that receives.
        receives = np.isin(np.arange(len(labels)), layout.amounts["demand"][0])
        network = replace(network, spare=True, receives=receives)
    ends = [(labels[v], labels[w]) for v, w in zip(tail.tolist(), head.tolist(), strict=True)]
    separator = arcs[0].separator or ","
    return network, ends, replace(said, decimal=mark, separator=separator, marked=page.marked)


def _net(layout: Layout, mark: str) -> Rationals:
    """Each node's supply less its demand."""
    size = len(layout.labels)
    found = dict.fromkeys(("supply", "demand"), zeros(size))
    for role, (nodes, column) in layout.amounts.items():
        values = _numbers(column, mark, None if layout.spare else 0)
        if len(layout.amounts) == 2 and (role == "demand" or layout.spare):
            for k in np.flatnonzero(values.numerators < 0).tolist():
                other = "supplies" if role == "demand" else "demands"
                raise column.error(k, f"is negative: beside the {other}, write it as positive")
        found[role] = assemble(size, (nodes, values))
    return subtract(found["supply"], found["demand"])


def _numbers(column: Column, mark: str, empty: float | None, infinity: float = 0) -> Rationals:
    vector = column.numbers(mark, empty, infinity)
    missing = np.array([n is None for n in vector.numerators], bool)
    numerators = integers([n or 0 for n in vector.numerators])
    return Rationals(numerators, vector.denominator, missing if missing.any() else None)


def _warn_of_omissions(readings: list[Reading], unread: list[Page], said: Dialect) -> None:
    """One warning, for the columns that are not used and for the whole sheets."""
    headers = {folded(header) for reading in readings for header in reading.headers}
    # A comma parts several headers, unless it belongs to one.
    lists = ([text] if folded(text) in headers else text.split(",") for text in said.ignore)
    ignore = [name.strip() for names in lists for name in names]
    try:
        text = omissions(readings, ignore, _ignore_flags)
    except ValueError as error:
        raise UsageError(f"--ignore: {error}") from None
    names = [page.name for page in unread if any(has_numbers(row.cells) for row in page.headers)]
    if names and EVERYTHING not in ignore:
        advice = "To choose the sheets, or to silence this, pass --sheet NAME for each to be read."
        text += f" The numbers in {' and '.join(names)} are not used. {advice}"
    if text:
        warnings.warn(text.strip(), stacklevel=2)


def _ignore_flags(headers: list[Hashable]) -> str:
    return " ".join(f"--ignore {shlex.quote(printable(header))}" for header in headers)
