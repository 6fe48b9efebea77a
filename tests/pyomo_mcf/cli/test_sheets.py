"""CSV files as people keep them, and what is said about the parts that are not read."""

import csv
import json
import shlex
from fractions import Fraction
from pathlib import Path

import pytest

SUPPLIES = "Node,Supply\nLeeds,5\nHull,-5\n"
LANES = "From,To,Cost,{}\nLeeds,York,1,3\nLeeds,Hull,9,2\nYork,Hull,2.5,3\n"
PLANTS = "Node,Supply\nA,20\nB,30\nx,-20\ny,-30\n"


@pytest.fixture
def solve(fastmcf):
    """The objective, or None, and all that is said about it."""

    def run(arcs, supplies=SUPPLIES, *flags):
        Path("arcs.csv").write_text(arcs, "utf-8")
        Path("supplies.csv").write_text(supplies or "", "utf-8")
        second = ["--supply", "supplies.csv"] if supplies else []
        result = fastmcf("solve", "arcs.csv", "--json", *second, *flags)
        answer = json.loads(result.out or "{}")
        if answer.get("objective") is None:
            return None, result.err + answer.get("message", "")
        return Fraction(answer["objective"]), result.err

    return run


@pytest.mark.parametrize("header", ["Lane capacity", "Contract minimum", "Menge, t", "Bob's"])
def test_an_unused_column_is_named_and_the_advice_works(solve, header):
    arcs = LANES.format(f'"{header}"')
    value, said = solve(arcs)
    assert value == Fraction(35, 2) and f"In arcs.csv, {header!r} is not read" in said
    silence = shlex.split(said.partition("To silence this, pass ")[2].removesuffix(".\n"))
    assert solve(arcs, SUPPLIES, *silence) == solve(arcs, SUPPLIES, "--ignore", "*") == (value, "")
    assert solve(arcs, SUPPLIES, "--columns", f"capacity={header}") == (Fraction(57, 2), "")


def test_one_warning_covers_both_files_and_every_format_of_number(solve):
    numbers = ["-3", "$(1,200.50)", "12 t", "15%", "1e3", "EUR 4", "40 m3/h"]
    others = ["2026-01-05", "05.01.2026", "5/1/2026", "12:30", "A1", "2 of 3 trucks", "TRUE", ""]
    headers = [f"n{k}" for k in range(len(numbers))] + [f"text{k}" for k in range(len(others))]
    cells = ",".join(f'"{cell}"' for cell in numbers + others)
    arcs = f",From,To,Cost,{','.join(headers)},\n0,Leeds,Hull,2,{cells},7\n"
    supplies = "Node,Supply,Stock\nLeeds,5,\nHull,-5,8\n"
    value, said = solve(arcs, supplies)
    assert (value, said.count("warning"), "text" in said, "'column 1'" in said) == (
        10,
        1,
        False,
        False,
    )
    assert f"{', '.join(map(repr, headers[: len(numbers)]))}, 'column 20' are not read" in said
    assert "In supplies.csv, 'Stock' is not read" in said
    ignore = ["--ignore", ",".join(headers), "--ignore", "stock"]
    assert solve(arcs, supplies, *ignore, "--columns", "capacity=column 20") == (10, "")


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Cost per ton,Weight (t)", "The cost is read from 'Weight (t)'"),
        ("Weight (t),Cost", "'Cost' and 'Weight (t)' could each be the cost"),
    ],
)
def test_a_second_candidate_for_the_cost_is_named(solve, header, words):
    arcs = f"From,To,{header}\nLeeds,Hull,2,40\n"
    value, said = solve(arcs)
    assert value == 200 and words in said
    flags = ["--columns", f"cost={header.split(',')[0]}", "--ignore", header.split(",")[1]]
    assert solve(arcs, SUPPLIES, *flags) == (10, "")


def test_a_second_candidate_is_named_even_if_it_is_text(solve):
    _, said = solve("Tail,Head,Origin,Cost\nLeeds,Hull,UK,2\n")
    assert "'Tail' and 'Origin' could each be the tail" in said


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--ignore", "Limits"], "'Limits' is to be ignored, but names nothing unused"),
        (["--columns", "lower=Least"], "no column is headed 'Least'"),
        (["--columns", "demand=Need"], "no column is headed 'Need'"),
        (["--columns", "cost=Cost", "--columns", "cost=Limit"], "names two for the cost"),
        (["--sheet", "Lanes"], "has a sheet 'Lanes'"),
    ],
)
def test_an_argument_that_names_nothing_is_an_error(solve, flags, words):
    value, said = solve(LANES.format("Limit"), SUPPLIES, *flags)
    assert value is None and words in said


@pytest.mark.parametrize("flags", [["--columns", "cost=A"], ["--ignore", "A"], ["--sheet", "A"]])
def test_flags_for_sheets_are_refused_with_other_files(fastmcf, flags):
    assert f"{flags[0]} goes with CSV files" in fastmcf("solve", "plan.min", *flags).err


@pytest.mark.parametrize(("one", "other"), [("2.0", "2"), ("02134", "2134"), ("York.", "York")])
def test_a_node_in_two_spellings_is_pointed_out(solve, one, other):
    value, said = solve(f"From,To,Cost\nLeeds,{one},1\n{other},Hull,1\nLeeds,Hull,9\n")
    assert value == 45 and f"read as two nodes: '{other}' and '{one}'" in said


@pytest.mark.parametrize("separator", "\t|")
def test_a_point_that_may_part_thousands_is_pointed_out(solve, separator):
    arcs = "From,To,Cost,Capacity\nBonn,Kiel,2,8.000\nBonn,Kiel,1,750\n".replace(",", separator)
    supplies = "Node,Supply\nBonn,5.000\nKiel,-5.000\n".replace(",", separator)
    value, said = solve(arcs, supplies)
    assert value == 5 and "arcs.csv, line 2: the capacity '8.000' may have a decimal mark" in said
    assert solve(arcs, supplies, "--decimal", "comma") == (9250, "")
    assert solve(arcs.replace("750", "750,0"), supplies) == (9250, "")


def test_supplies_that_are_all_zero_are_pointed_out(solve):
    value, said = solve(LANES.format("Capacity"), "Node,Supply\n")
    assert value == 0 and "no node has a supply or a demand" in said


@pytest.mark.parametrize(
    "arcs",
    [
        'From,To,"Cost\n(EUR)","Capacity\n(t)"\n{}',
        'Plan\n\n"From\r\n(site)",To,"Unit\ncost","Capa-\ncity"\n{}',
        "From,To,Cost,Capacity\n,,EUR,t\n{}",
        "From,To,Cost,Capacity\n{}From,To,Cost,Capacity\nLeeds,Hull,99,1\n",
        "From,To,Cost,Capacity\n{}\nPrices as of May\nAsk Ann\n",
        "From,To,Cost,Capacity,Note\n{},,,,see the contract\n",
        'From,To,Cost,Capacity,Note\n{}Leeds,Hull,99,1,"'
        + 'a ""long"", long\nnote ' * 10_000
        + '"\n',
    ],
    ids=["wrapped", "hyphen", "units", "repeat", "footer", "margin", "long note"],
)
def test_headers_and_notes_are_told_from_arcs(solve, arcs):
    limit = csv.field_size_limit()
    assert solve(arcs.format("Leeds,Hull,1,3\nLeeds,Hull,9,8\n")) == (21, "")
    assert csv.field_size_limit() == limit


def test_lines_are_counted_past_a_wrapped_header_and_a_cut_row_is_no_note(solve):
    _, said = solve('From,To,"Cost\n(EUR)"\nLeeds,Hull,1\nLeeds')
    assert "line 4: the head is empty" in said


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (" $ 1,250.50 ", "1250.5"),
        (" $(1,250.50)", "-1250.5"),
        ("($1,250.50)", "-1250.5"),
        ("(1.250,50 €)", "-1250.5"),
        ("1.250,50-", "-1250.5"),
        ("-$5", "-5"),
        ("$ -5", "-5"),
        ("\u20135", "-5"),
        (" $ -   ", "0"),
        ("- €", "0"),
        ("CHF 1'250.50", "1250.5"),
        ("12,5 kr.", "12.5"),
        ("Fr. 12", "12"),
        ("5EUR", "5"),
        ("R$ 1.250,50", "1250.5"),
        ("₹1,20,000", "120000"),
        ("1\u2009250", "1250"),
        ("\uff11\uff0e\uff15", "1.5"),
    ],
)
def test_accounting_formats(solve, text, value):
    assert solve(f'From,To,Cost\nLeeds,Hull,"{text}"\n') == (5 * Fraction(value), "")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-", "'-' may mean zero or none"),
        ("(1,250)", "may have a decimal mark or a thousands separator"),
        ("(-5)", "'(-5)' is not a number"),
        ("-5-", "is not a number"),
        ("5 MIO", "is not a number"),
        ("1$5", "is not a number"),
        ("$5%", "'$5%' is not a number"),
        ("$", "'$' is not a number"),
    ],
)
def test_a_cell_that_is_in_doubt_is_refused(solve, text, words):
    value, said = solve(f'From,To,Cost,Capacity\nLeeds,Hull,1,"{text}"\n')
    assert value is None and "line 2: the capacity" in said and words in said


def test_a_dash_is_no_supply_and_two_currencies_are_pointed_out(solve):
    value, said = solve("From,To,Cost\nLeeds,Hull,$2\nLeeds,Hull,3 €\n", SUPPLIES + "York,-\n")
    assert value == 10 and "the cost is in $ and €" in said


@pytest.mark.parametrize(
    ("matrix", "value"),
    [
        (",x,y\nA,1,7\nB,4,2\n", 80),
        ("Freight;;\n\n;To;\nFrom \\ To;Y;X\nb;2,5;4\na;7;1\n", 95),
        (",,,\n,Plant,x,y\n,A,,7\n,B,4,2\n", 240),
        (",x,y,hub,A\nA,9,9,1,-\nB,9,9,1,\nhub,1,1,-,\n", 100),
    ],
)
def test_a_matrix_of_costs_goes_with_supplies(solve, fastmcf, matrix, value):
    assert solve(matrix, PLANTS, "-o", "flows.csv") == (value, "")
    problem = ["--problem", "arcs.csv", "--supply", "supplies.csv"]
    assert fastmcf("check", *problem, "--solution", "flows.csv").status == 0


def test_the_rows_and_columns_of_a_matrix_that_are_no_nodes_are_named(solve):
    matrix = "No,,x,y,Limit\nr1,A,1,7,5\nr2,B,4,2,5\n7,Total,5,9,\n"
    value, said = solve(matrix, PLANTS)
    assert value == 80 and "'Total', 'No', 'Limit' are not read" in said
    assert solve(matrix, PLANTS, "--ignore", "Total,No,Limit") == (80, "")


@pytest.mark.parametrize(
    ("tableau", "value"),
    [
        (",x,y,Supply\nA,1,7,30\nB,4,2,25\nDemand,20,30,55\n", 105),
        (",A,B,Demand (t)\nx,1,4,20\ny,7,2,30\nSupply,30,25,\n", 105),
        (",A,B,Supply\nA,1,7,30\nB,4,2,25\nDemand,20,30,\n", 105),
        (",x,y,Supply\nA,1,-7,30\nDemand,20,0,\n", 20),
    ],
    ids=["plain", "transposed", "same labels", "no demand"],
)
def test_a_tableau_needs_no_second_file_and_may_leave_supply_over(solve, tableau, value):
    assert solve(tableau, None) == (value, "")


@pytest.mark.parametrize(
    ("matrix", "supplies", "words"),
    [
        (",x,y\nA,1,7\nB,4,2\n", None, "A matrix of costs needs labels that are nodes"),
        (",p,q\nA,1,7\nB,4,2\n", PLANTS, "A matrix of costs needs"),
        ("1,2,5\n2,3,4\n", "Node,Supply\n2,1\n3,-1\n", "no column is headed 'tail'"),
        ("York,Hull,2\nLeeds,York,1\n", SUPPLIES, "no column is headed 'tail'"),
        (",x,y\nA,1,7\nB,4,2\nA,1,1\n", PLANTS, "line 4: the matrix has two rows labelled 'A'"),
        (",x,y\nA,1,-\nB,4,2\n", PLANTS, "line 2: the cost '-' may mean zero or none"),
        (",A,B\nx,1,4\ny,7,2\n", PLANTS, "arcs run from the rows to the columns"),
        (",x,Supply\nA,1,\nDemand,2,\n", None, "A matrix of costs needs"),
        (",x,Supply\nA,1,\nB,1,5\nDemand,2,\n", None, "line 2: the supply is empty"),
        (",x,,Supply\nA,1,2,5\nDemand,2,1,\n", None, "the matrix has a column with no label"),
        (",x,Supply\nA,1,5\nSupply,2,\n", None, "needs one column headed supply and one row"),
    ],
)
def test_a_fault_in_a_matrix_is_named(solve, matrix, supplies, words):
    value, said = solve(matrix, supplies)
    assert value is None and words in said
