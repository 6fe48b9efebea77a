"""The problem file that a command's arguments name."""

from __future__ import annotations

import re
from argparse import Namespace

from pyomo_mcf.errors import NotANetworkError
from pyomo_mcf.readers.formats import OpenedProblem, open_problem
from pyomo_mcf.readers.sheets import HEADERS, Dialect
from solver_core.run import Deadline
from verification.io import UsageError


def named_problem(path: str, given: Namespace, deadline: Deadline | None = None) -> OpenedProblem:
    if [path, given.supply, getattr(given, "solution", None)].count("-") > 1:
        raise UsageError("two files cannot share standard input")
    mark = {"point": ".", "comma": ","}.get(given.decimal)
    dialect = Dialect(_headers(given.columns), mark, given.ignore, given.sheet)
    return open_problem(path, given.supply, dialect, deadline or Deadline())


def _headers(lists: list[str]) -> dict[str, str]:
    """A comma parts two pairs only before the next name, so a header may hold one."""
    headers: dict[str, str] = {}
    for pair in (pair for text in lists if text for pair in re.split(r",(?=[^,=]*=)", text)):
        name, _, header = map(str.strip, pair.partition("="))
        if name not in HEADERS or not header:
            raise UsageError(
                f"--columns takes pairs such as tail=From,cost=Miles, not {pair!r}. "
                f"The names are {', '.join(HEADERS)}"
            )
        if headers.setdefault(name, header) != header:
            raise UsageError(
                f"--columns names two for the {name}: {headers[name]!r} and {header!r}"
            )
    return headers


def refused(path: str, refusal: NotANetworkError) -> UsageError:
    """On one line, and without the advice to pass `fallback`, which the command does not have."""
    sentences = re.split(r"(?<=\.)\s+", " ".join(refusal.reason.split()))
    return UsageError(f"{path}: {' '.join(s for s in sentences if 'fallback' not in s)}")
