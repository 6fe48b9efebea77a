"""The table on a page. Its header is the early row that names most of the columns wanted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

from pyomo_mcf.readers.input_file import quoted
from pyomo_mcf.readers.omissions import Reading, bare, folded, one_line, shows_a_number
from pyomo_mcf.readers.sheets.cells import Column
from pyomo_mcf.readers.sheets.page import Header, Page, Unknown
from pyomo_mcf.wording import listing
from verification.io import UnreadableFile

# Each column's role, and the other headers that are read as it.
HEADERS = {
    "tail": ("from", "source", "origin"),
    "head": ("to", "target", "destination"),
    "cost": ("unit cost", "weight"),
    "capacity": ("upper", "upper bound"),
    "lower": ("lower bound",),
    "gain": (),
    "node": ("name", "id"),
    "supply": (),
    "demand": (),
    "flow": (),
    "variable": ("name",),
    "value": (),
}
_LABELS = ("tail", "head", "node", "variable")


@dataclass(frozen=True)
class Dialect:
    """What the user has said about their sheets, and then what a file has shown."""

    headers: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    ignore: Sequence[str] = ()
    sheets: Sequence[str] = ()  # In a workbook, only the sheets with these titles are read.
    separator: str = ","
    marked: bool = False  # Spreadsheets read UTF-8 only after a byte-order mark.

    def candidates(self, cells: Sequence[str], role: str) -> list[list[int]]:
        """The cells that could head this role, in groups of equal merit, with the best first."""
        short = list(map(bare, cells))
        if given := self.headers.get(role):
            same = [k for k, cell in enumerate(cells) if folded(cell) == folded(given)]
            spaced = folded(given).replace("_", " ")
            groups = [same or [k for k, cell in enumerate(short) if cell == spaced]]
        else:
            choices = [role], HEADERS[role]
            groups = [[k for k, cell in enumerate(short) if cell in each] for each in choices]
        return [group for group in groups if group]


class Sheet:
    """`columns` holds a column for each role that has a header."""

    def __init__(
        self,
        page: Page,
        header: Header,
        needed: Sequence[str],
        optional: Sequence[str],
        dialect: Dialect,
    ) -> None:
        self.page, self.header, self._named = page, header, dialect.headers
        if not header.cells:
            raise page.error(None, "the file is empty")
        self.titles = _titles(header)
        self.places = {}
        for role in [*needed, *optional]:
            groups = dialect.candidates(self.titles, role)
            advice = f"pass --columns {role}=HEADER"
            if groups and len(groups[0]) > 1:
                both = " and ".join(quoted(self.titles[k]) for k in groups[0])
                raise page.error(header.line, f"{both} could each be the {role}: {advice}")
            if groups:
                self.places[role] = [k for group in groups for k in group]
            elif role in needed or role in dialect.headers:
                raise page.error(
                    header.line,
                    f"no column is headed {quoted(dialect.headers.get(role, role))} among "
                    f"{listing(self.titles, quoted)}: add that header, or {advice}",
                )
        self.lines, self._rows = _without_remarks(header, *page.rows_below(header))
        self._roles = [*needed, *optional]
        read = {role: self.cells(found[0]) for role, found in self.places.items()}
        # A row with nothing in the columns that are read is a note in the margin.
        kept = list(map(any, zip(*read.values(), strict=True)))
        labels = [cells for role, cells in read.items() if role in _LABELS]
        if kept and not any(cells[0] for cells in labels) and not has_numbers(self._rows[0]):
            kept[0] = False  # It is a row of units.
        lines = list(compress(self.lines, kept))
        self.columns = {
            role: Column(role, page, header.separator, lines, list(compress(cells, kept)))
            for role, cells in read.items()
        }

    def cells(self, k: int) -> list[str]:
        cells = (row[k] if k < len(row) else "" for row in self._rows)
        return [cell.strip() if type(cell) is str else cell for cell in cells]

    def reading(self) -> Reading:
        def holds_numbers(k: int) -> bool:
            cells = self.cells(k)
            # pandas and R number the rows, in a first column with no header.
            counts = ([str(n + first) for n in range(len(cells))] for first in (0, 1))
            is_index = k == 0 and not self.header.cells[0] and cells in counts
            return has_numbers(cells) and not is_index

        remedy = f"pass --columns ROLE=HEADER (the roles are {', '.join(self._roles)})"
        return Reading(self.page.name, remedy, self.titles, self.places, holds_numbers, self._named)


def search(
    pages: Sequence[Page], wanted: Sequence[Sequence[str]], dialect: Dialect, what: str
) -> tuple[Page, Header, int]:
    """The page and the header with the most of what is wanted, and how much that is.

    Each entry of `wanted` lists roles of which any one will do.
    """

    def merit(header: Header) -> tuple[int, int]:
        """Among poor headers, the longest is the one to show in an error."""
        titles = _titles(header)
        count = sum(any(dialect.candidates(titles, role) for role in roles) for roles in wanted)
        return count, 0 if count == len(wanted) else sum(map(bool, header.cells))

    best = {page: max(page.headers, key=merit, default=Header(0, [])) for page in pages}
    require_one([page for page in pages if merit(best[page])[0] == len(wanted)], what)
    page = max(pages, key=lambda each: merit(best[each]))
    return page, best[page], merit(best[page])[0]


def require_one(pages: Sequence[Page], what: str) -> None:
    if len(pages) > 1:
        both = " and ".join(page.name for page in pages)
        advice = "pass --sheet NAME for each sheet that is to be read"
        raise UnreadableFile(f"{both} could each hold the {what}: {advice}")


def has_numbers(cells: Sequence[str]) -> bool:
    return shows_a_number(cells) or Unknown in map(type, cells)


def _titles(header: Header) -> list[str]:
    """A column without a header is called by its position."""
    return [one_line(cell) or f"column {k + 1}" for k, cell in enumerate(header.cells)]


def _without_remarks(
    header: Header, lines: list[int], rows: list[list[str]]
) -> tuple[list[int], list[list[str]]]:
    """Leave out repeats of the header, and notes at the end that follow an empty row."""
    stop = len(rows)
    for k in reversed(range(1, len(rows))):
        if sum(bool(cell.strip()) for cell in rows[k]) > 1 or has_numbers(rows[k]):
            break
        if lines[k] > lines[k - 1] + 1:
            stop = k
    kept = [k for k in range(stop) if rows[k] != header.cells]
    return [lines[k] for k in kept], [rows[k] for k in kept]
