"""A problem file of any format. Its contents decide the format, and failing that its name."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple

from pyomo_mcf.readers import dimacs
from pyomo_mcf.readers.input_file import FORMATS, InputFile
from pyomo_mcf.readers.programs import read_lp, read_mps
from pyomo_mcf.readers.sheets import (
    CsvPage,
    Dialect,
    Page,
    SolutionSheet,
    is_workbook,
    open_pages,
    read_network,
)
from solver_core.run import Deadline, collector_paused
from verification import LinearProgram, Vector
from verification.io import UsageError, counted

_SIGNS = {
    "DIMACS": rb"\n[ \t]*p[ \t]+(min|max|asn)[ \t]+\+?\d",
    "MPS": rb"\n[ \t]*ROWS[ \t]*\n",
}
_LP_START = rb"(\s|\\[^\r\n]*[\r\n])*(max|min)(imi[sz]e|imum)?\s"
_SUFFIXES = {".mps": "MPS", ".fmps": "MPS", ".lp": "LP", ".csv": "CSV", ".tsv": "CSV"}
_SUFFIXES |= dict.fromkeys([".min", ".max", ".asn", ".dmx", ".dimacs"], "DIMACS")
_SNIFFED = 1 << 20  # bytes


class OpenedProblem(NamedTuple):
    """A program, with the means to write and read its solutions in the matching format."""

    kind: str
    size: str
    program: LinearProgram
    solution_text: Callable[[Vector, Any], Iterator[str]]  # of the values and the objective
    read_solution: Callable[[str], tuple[Vector, Any]]  # The objective is None if not stated.
    imbalance: Callable[[], str] = str  # more lines for the message, if it is infeasible


@collector_paused()
def open_problem(path: str, supply: str | None, said: Dialect, deadline: Deadline) -> OpenedProblem:
    """Raises UnreadableFile or OSError. `supply` is the second file of a network on sheets."""
    if is_workbook(path):
        return _network(path, open_pages(path, said.sheets, deadline), supply, said, deadline)
    file = InputFile(path)
    kind = _format(file, supply is not None)
    if kind == "CSV":
        return _network(path, [CsvPage(file, deadline)], supply, said, deadline)
    for flag, is_given in {
        "--supply": supply is not None,
        "--columns": said.headers.keys() - {"variable", "value"},  # These head a solution.
        "--ignore": said.ignore,
        "--sheet": said.sheets,
    }.items():
        if is_given:
            raise file.error(None, f"{flag} goes with CSV files and workbooks, not with {kind}")
    if kind == "DIMACS":
        found = dimacs.read_problem(file, deadline)
        size = f"{counted(found.node_count, 'node')}, {counted(len(found.tail), 'arc')}"
        write, read = (
            partial(dimacs.solution_text, found),
            partial(dimacs.read_solution, problem=found),
        )
        return OpenedProblem(f"a DIMACS {found.kind} problem", size, found.program, write, read)
    program = (read_mps if kind == "MPS" else read_lp)(file, deadline)
    names = [(name,) for name in program.variable_names]
    sheet = SolutionSheet(("variable", "value"), names, said, said)
    return _with_sheet(f"an {kind} file", program, sheet)


def _network(
    path: str, pages: list[Page], supply: str | None, said: Dialect, deadline: Deadline
) -> OpenedProblem:
    more = []
    if supply is not None and not (supply == path and is_workbook(path)):
        more = open_pages(supply, said.sheets, deadline)
    for title in set(said.sheets) - {page.title for page in pages + more}:
        raise UsageError(f"--sheet: no workbook that is given has a sheet {title!r}")
    network, ends, dialect = read_network(pages, more, said)
    sheet = SolutionSheet(("tail", "head", "flow"), ends, said, dialect)
    return _with_sheet("a network", network.program, sheet)._replace(imbalance=network.imbalance)


def _with_sheet(kind: str, program: LinearProgram, sheet: SolutionSheet) -> OpenedProblem:
    return OpenedProblem(
        kind,
        program.size(),
        program,
        lambda values, _: sheet.text(values),
        lambda path: (sheet.read(path), None),
    )


def _format(file: InputFile, has_supply: bool) -> str:
    start = file.plain_bytes()[:_SNIFFED]
    for kind, sign in _SIGNS.items():
        if re.search(sign, b"\n" + start.replace(b"\r", b"\n"), re.IGNORECASE):
            return kind
    if has_supply:
        return "CSV"
    if named := _SUFFIXES.get(PurePath(file.name.lower().removesuffix(".gz")).suffix):
        return named
    if re.match(_LP_START, start, re.IGNORECASE):
        return "LP"
    if re.match(rb"\s*([cpna]\s|\Z)", start, re.IGNORECASE):  # Its reader will say what is wrong.
        return "DIMACS"
    raise file.error(None, f"the format is not known. fastmcf reads {FORMATS}")
