"""Solutions as CSV: a row for each variable, with its labels and then its value."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from unicodedata import normalize

from pyomo_mcf.readers.input_file import quoted
from pyomo_mcf.readers.numerals import value_text
from pyomo_mcf.readers.sheets.cells import decimal_mark
from pyomo_mcf.readers.sheets.sheet import Dialect, Sheet, search
from pyomo_mcf.readers.sheets.workbook import open_pages
from solver_core.run import Deadline
from verification import Vector

# Where a cell may begin, whichever separator a spreadsheet assumes, with a formula's first sign.
_FORMULA = re.compile(r"(^|[,;\t\r\n])(?=[\s\"]*[-+=@\uff0b\uff0d\uff1d\uff20])")


@dataclass(frozen=True, eq=False)
class SolutionSheet:
    header: tuple[str, ...]
    labels: Sequence[tuple[str, ...]]  # of each variable
    said: Dialect  # what the user has said, which holds for reading
    dialect: Dialect  # that of the problem's file, for writing

    def text(self, values: Vector) -> Iterator[str]:
        """In the dialect of the problem's own file, so that the same spreadsheet can open it."""
        separator, mark = self.dialect.separator, self.dialect.decimal or "."
        yield "\ufeff" * self.dialect.marked + separator.join(self.header) + "\n"
        texts: dict[object, str] = {}
        for k, (labels, numerator) in enumerate(zip(self.labels, values.numerators, strict=True)):
            if numerator not in texts:
                texts[numerator] = value_text(values[k]).replace(".", mark)
            cells = [*map(_harmless, labels), texts[numerator]]
            yield separator.join(_cell(cell, separator) for cell in cells) + "\n"

    def read(self, path: str) -> Vector:
        """A variable without a row is zero. Those with the same labels take their rows in order."""
        *names, amount = self.header
        pages = open_pages(path, self.said.sheets, Deadline())
        page, header, _ = search(pages, [[role] for role in self.header], self.said, "solution")
        sheet = Sheet(page, header, self.header, [], self.said)
        column = sheet.columns[amount]
        given = column.numbers(decimal_mark([column], [], self.said.decimal))
        waiting: dict[tuple[str, ...], list[int]] = {}
        for k in reversed(range(len(self.labels))):
            waiting.setdefault(_key(self.labels[k]), []).append(k)
        numerators = [0] * len(self.labels)
        for line, n, *labels in zip(
            sheet.lines,
            given.numerators,
            *(sheet.columns[name].labels() for name in names),
            strict=True,
        ):
            places = waiting.get(_key(labels))
            if not places:
                cause = "is not in the problem" if places is None else "has a value already"
                raise page.error(line, f"{' to '.join(map(quoted, labels))} {cause}")
            numerators[places.pop()] = n
        return Vector(numerators, given.denominator)


def _key(labels: Sequence[str]) -> tuple[str, ...]:
    return tuple(_harmless(normalize("NFC", label)) for label in labels)


def _harmless(label: str) -> str:
    """An apostrophe makes a spreadsheet take what follows as text."""
    return _FORMULA.sub(r"\1'", label)


def _cell(text: str, separator: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(f'[{separator}"\n]', text) else text
