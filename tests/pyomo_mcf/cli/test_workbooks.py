import datetime
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from pyomo_mcf.readers.sheets import workbook

ARCS = [
    ["From", "To", "Cost\n(EUR)", "Capacity"],
    ["Leeds", 2134, 1.125, 3],
    ["Leeds", "Hull", 9, None],
    [2134, "Hull", 0.3, "4,5"],
]
SUPPLIES = [["Node", "Supply"], ["Leeds", 5], ["Hull", -5]]
OPTIMUM = "objective: 22.275\n"


def save(path="plan.xlsx", merged=(), **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        book["Lanes"].merge_cells(cells)
    book.save(path)


def rewrite(*changes, method=zipfile.ZIP_DEFLATED):
    """Edit the XML, to make what other programs write."""
    with zipfile.ZipFile("plan.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        assert any(old in data for data in parts.values())
        parts = {name: data.replace(old, new) for name, data in parts.items()}
    with zipfile.ZipFile("plan.xlsx", "w", method) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)


def with_capacity(value):
    return [ARCS[0], [*ARCS[1][:3], value], *ARCS[2:]]


def test_one_workbook_holds_both_tables(fastmcf):
    titled = [["Freight plan"], [], *([None, *row] for row in ARCS)]
    save(Notes=[["Ask Ann"]], Sites=SUPPLIES, Lanes=titled)
    result = fastmcf("solve", "plan.xlsx", "-o", "flows.csv", "--certificate", "proof")
    assert OPTIMUM in result.out and not result.err
    assert Path("flows.csv").read_text().splitlines()[1].startswith("Leeds,2134,3")
    assert fastmcf("check", "proof", "--problem", "plan.xlsx").status == 0
    assert fastmcf("check", "--problem", "plan.xlsx", "--solution", "flows.csv").status == 0
    flows = [["Leeds", 2134, 3], ["Leeds", "Hull", 2], [2134, "Hull", 3]]
    save("flows.xlsx", Flows=[["tail", "head", "flow"], *flows])
    assert fastmcf("check", "--problem", "plan.xlsx", "--solution", "flows.xlsx").status == 0


@pytest.mark.parametrize("supply", ["supplies.xlsx", "supplies.csv", "plan.xlsx"])
def test_the_supplies_may_be_in_another_file(fastmcf, supply):
    save(Lanes=ARCS, **({"Sites": SUPPLIES} if supply == "plan.xlsx" else {}))
    save("supplies.xlsx", Sites=SUPPLIES)
    Path("supplies.csv").write_text("Node;Supply\nLeeds;5\nHull;-5\n")
    result = fastmcf("solve", "plan.xlsx", "--supply", supply)
    assert OPTIMUM in result.out and not result.err


def test_a_matrix_and_a_tableau(fastmcf):
    matrix = [[None, "x", "New\nYork"], ["A", 1, 7], ["B", 4, 2]]
    save(
        Costs=matrix,
        Sites=[["Name", "Supply"], ["A", 20], ["B", 30], ["x", -20], ["New York", -30]],
    )
    assert "objective: 80\n" in fastmcf("solve", "plan.xlsx").out
    save(Plan=[["Name", "x", "y", "Supply"], ["A", 1, 7, 30], ["B", 4, 2, 25], ["Demand", 20, 30]])
    assert "objective: 105\n" in fastmcf("solve", "plan.xlsx").out


def test_sheets_are_chosen_by_the_user_and_none_is_dropped_in_silence(fastmcf):
    save(May=ARCS, June=ARCS[:1] + ARCS[2:], Sites=SUPPLIES)
    assert (
        "sheet 'June' could each hold the arcs: pass --sheet" in fastmcf("solve", "plan.xlsx").err
    )
    result = fastmcf("solve", "plan.xlsx", "--sheet", "June", "--sheet", "Sites")
    assert "objective: 45\n" in result.out and not result.err
    save(Lanes=[[*ARCS[0], "Toll"], [*ARCS[1], 2], *ARCS[2:]], Sites=SUPPLIES, Limits=[["x", 1]])
    said = fastmcf("solve", "plan.xlsx").err
    assert said.count("warning") == 1 and "'Toll' is not read" in said and "sheet 'Limits'" in said
    assert not fastmcf("solve", "plan.xlsx", "--ignore", "*").err


def test_a_formula_counts_only_with_a_value_that_was_computed(fastmcf):
    save(Lanes=with_capacity("=1+2"), Sites=SUPPLIES)
    refusal = "sheet 'Lanes', row 2: the capacity is a formula with no saved value"
    assert refusal in fastmcf("solve", "plan.xlsx").err
    with zipfile.ZipFile("plan.xlsx") as archive:
        source = archive.read("xl/worksheets/sheet2.xml")
    empty = source[source.index(b"</f>") :].partition(b"</c>")[0]
    rewrite((empty, b"</f><v>0</v>"))
    assert refusal in fastmcf("solve", "plan.xlsx").err
    rewrite((b'fullCalcOnLoad="1"', b""))
    assert "objective: 45\n" in fastmcf("solve", "plan.xlsx").out
    rewrite((b"</f><v>0</v>", b"</f><v>3</v>"))
    assert OPTIMUM in fastmcf("solve", "plan.xlsx").out


def test_a_merged_label_holds_for_each_row_but_a_merged_number_is_refused(fastmcf):
    save(merged=["A2:A3"], Lanes=ARCS, Sites=SUPPLIES)
    assert OPTIMUM in fastmcf("solve", "plan.xlsx").out
    save(merged=["D2:D3"], Lanes=ARCS, Sites=SUPPLIES)
    assert (
        "row 3: the capacity is merged with others, in D2:D3" in fastmcf("solve", "plan.xlsx").err
    )


def test_noisy_digits_and_escaped_line_ends_are_read_as_a_spreadsheet_shows_them(fastmcf):
    save(Lanes=ARCS, Sites=SUPPLIES)
    rewrite((b"<v>0.3</v>", b"<v>0.30000000000000004</v>"), (b"Cost\n", b"Cost_x000D_\n"))
    assert OPTIMUM in fastmcf("solve", "plan.xlsx").out


def test_a_stated_size_that_is_too_small_hides_no_cell(fastmcf):
    save(Lanes=ARCS, Sites=SUPPLIES)
    rewrite((b'ref="A1:D4"', b'ref="A1:C3"'))
    assert OPTIMUM in fastmcf("solve", "plan.xlsx").out


@pytest.mark.parametrize("value", ["#DIV/0!", True, datetime.date(2026, 3, 1)])
def test_a_cell_that_is_no_number_is_named(fastmcf, value):
    save(Lanes=with_capacity(value), Sites=SUPPLIES)
    said = fastmcf("solve", "plan.xlsx").err
    assert "plan.xlsx, sheet 'Lanes', row 2: the capacity" in said and "not a number" in said


@pytest.mark.parametrize(
    ("limit", "size", "words"),
    [
        ("MAX_BYTES", 1000, "1,000 bytes:"),
        ("MAX_BYTES", 100_000, "100,000 bytes once unpacked"),
        ("MAX_CELLS", 1000, "1,000 cells"),
    ],
)
def test_limits(fastmcf, monkeypatch, limit, size, words):
    save(Lanes=ARCS, Sites=SUPPLIES)
    rewrite((b"</sheetData>", b'<row r="2000"/>' + b" " * 100_000 + b"</sheetData>"))
    assert OPTIMUM in fastmcf("solve", "plan.xlsx").out
    monkeypatch.setattr(workbook, limit, size)
    assert (
        f"plan.xlsx: the workbook is past the limit of {words}" in fastmcf("solve", "plan.xlsx").err
    )


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:2000]), "or it is damaged"),
        (lambda _: rewrite((b"</sheetData>", b"")), "or it is damaged"),
        (lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(99)), "is .xls or has a passw"),
        (lambda _: save(Lanes=ARCS), "supplies must be on another sheet"),
        (lambda _: rewrite(method=zipfile.ZIP_BZIP2), "unknown compression"),
        (lambda _: save(), "is empty"),
    ],
)
def test_a_bad_workbook_is_one_line(fastmcf, spoil, words):
    save(Lanes=ARCS, Sites=SUPPLIES)
    spoil(Path("plan.xlsx"))
    result = fastmcf("solve", "plan.xlsx")
    assert (result.status, result.err.count("\n")) == (2, 1) and words in result.err


def test_without_the_extra_the_message_names_it(fastmcf, monkeypatch):
    save(Lanes=ARCS, Sites=SUPPLIES)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert 'pip install "pyomo-mcf[xlsx]"' in fastmcf("solve", "plan.xlsx").err


def test_csv_is_not_written_under_the_name_of_a_workbook(fastmcf):
    assert "end its name in .csv" in fastmcf("solve", "plan.min", "-o", "flows.xlsx").err
    assert not Path("flows.xlsx").exists()
