"""A column of a sheet, read as labels or as numbers in the formats that spreadsheets show."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, cast
from unicodedata import normalize

from pyomo_mcf.readers.input_file import InputFile, quoted
from pyomo_mcf.readers.numerals import exact_vector, parse_number
from pyomo_mcf.readers.omissions import CURRENCY
from pyomo_mcf.readers.sheets.page import Page, Stored, Unknown
from verification import Vector

EMPTY = ("", "NA")  # R writes the second.
DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2212"
# East Asian keyboards type digits and signs in full width.
_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {
    ord(d): ord("-") for d in DASHES
}
_CURRENCY = re.compile(rf"(?<![\w.,]){CURRENCY}(?=[^a-zA-Z]*\d|\W*$)|(?<=[\d)]){CURRENCY}(?=\W*$)")
_PLAIN = re.compile(r"-?[\d.,]*\d")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Column(NamedTuple):
    role: str
    page: Page
    separator: str
    lines: Sequence[int]
    cells: list[str]

    def error(self, k: int, cause: str) -> Exception:
        return self.page.error(self.lines[k], f"the {self.role} {cause}")

    def labels(self) -> list[str]:
        for k, cell in enumerate(self.cells):
            if not cell or type(cell) is Unknown:
                raise self.error(k, cell or "is empty: fill it in, or delete a row of totals")
        return [normalize("NFC", str(label)) for label in self.cells]  # Accents have two spellings.

    def numbers(self, mark: str, empty: Any = None, infinity: float = 0) -> Vector:
        """An empty cell means `empty`. The one `infinity` that is allowed becomes None."""
        known: dict[tuple[type, str], Any] = {}
        values = []
        for k, text in enumerate(self.cells):
            if (key := (type(text), text)) not in known:
                try:
                    known[key] = _value(text, mark, empty, infinity)
                except ValueError as error:
                    raise self.error(k, str(error)) from None
            values.append(known[key])
        if len(signs := dict.fromkeys(_currencies(text for _, text in known))) > 1:
            both = " and ".join(signs)
            self.page.warn(None, f"the {self.role} is in {both}, which are read as one currency")
        return exact_vector(cast(InputFile, self.page), f"{self.role} fields", values)


def decimal_mark(own: Sequence[Column], others: Sequence[Column], said: str | None) -> str:
    """That of the `own` columns, which share a page. 1,250 may mean 1.25 or 1250.

    The user must tell, or some other number. A file with another separator was saved with other
    settings, so it is no evidence.
    """
    separator = own[0].separator
    alike = [*own, *(column for column in others if column.separator == separator)]
    if mark := said or next(filter(None, (_mark(text) for *_, text in _marked(alike))), None):
        return mark
    doubtful = [each for each in _marked(own) if _EITHER_WAY.fullmatch(_plain(each[2]))]
    for column, k, text in sorted(doubtful, key=lambda each: "," not in _plain(each[2]))[:1]:
        cause = f"{quoted(text)} may have a decimal mark or a thousands separator"
        advice = "pass --decimal point or --decimal comma"
        if "," in _plain(text) or separator == ";":
            raise column.error(k, f"{cause}: {advice}")
        if separator != ",":  # Commas part the cells only where the point is the decimal mark.
            guess = f"It is read as {text}, with a decimal point; to settle that, {advice}"
            column.page.warn(column.lines[k], f"the {column.role} {cause}. {guess}")
    return "," if separator == ";" else "."


def _marked(columns: Sequence[Column]) -> Iterator[tuple[Column, int, str]]:
    for column in columns:
        for k, text in enumerate(column.cells):
            if type(text) is str and not text.isdigit() and re.search("[.,\uff0e\uff0c]", text):
                yield column, k, text


def _mark(text: str) -> str | None:
    """The decimal mark that a number reveals, if it reveals one."""
    plain = _plain(text)
    last = max(".,", key=plain.rfind)
    if last not in plain or _EITHER_WAY.fullmatch(plain) or not re.search(r"\d", plain):
        return None
    return last if plain.count(last) == 1 else _other(last)


def _other(mark: str) -> str:
    return "." if mark == "," else ","


def _currencies(texts: Iterator[str]) -> Iterator[str]:
    for text in texts:
        if not _PLAIN.fullmatch(text):
            yield from _CURRENCY.findall(text)


def _plain(text: str) -> str:
    """Without its currency, and with a minus in front where accountants write (5) or 5-."""
    if _PLAIN.fullmatch(text):
        return text
    text = " ".join(_CURRENCY.sub("", text.translate(_ASCII), count=1).split())
    if negative := re.fullmatch(r"\( ?(\d[^()]*?) ?\)|(\d.*?) ?-", text):
        return f"-{negative[1] or negative[2]}"
    return re.sub(r"^([-+]) ", r"\1", text)


def _value(text: str, mark: str, empty: Any, infinity: float) -> Any:
    """Raises a ValueError with a phrase that follows the name of the column."""
    if type(text) is Unknown:
        raise ValueError(text)
    if type(text) is Stored:
        value = parse_number(text)
    elif text in EMPTY:
        value = empty
    elif (plain := _plain(text)) != "-":
        value = _number(plain, mark, text)
    elif empty == 0 or _CURRENCY.search(text):  # The accounting format shows zero as a dash.
        value = 0
    else:
        raise ValueError(f"{quoted(text)} may mean zero or none: write 0 or inf")
    if value is None or (type(value) is float and value != infinity):
        raise ValueError("is empty" if value is None else f"cannot be {value}")
    return value


def _number(plain: str, mark: str, text: str) -> Any:
    gap = rf"[{_other(mark)} '\u2019]"
    # Digits are grouped in threes, or in India in twos before the last three.
    groups = rf"(\d{{0,2}}({gap}\d{{3}})+|\d?(,\d\d)+,\d{{3}})"
    if re.fullmatch(rf"[-+]?[1-9]{groups}([{mark}]\d*)?", plain):
        plain = re.sub(gap, "", plain)
    if _other(mark) in plain and re.fullmatch(r"[-+\d.,eE]+", plain):
        raise ValueError(f"{quoted(text)} does not fit the decimal mark of the file, '{mark}'")
    plain = plain.replace(mark, ".")
    try:
        return parse_number(plain)
    except ValueError as error:
        raise ValueError(str(error).replace(quoted(plain), quoted(text))) from None
