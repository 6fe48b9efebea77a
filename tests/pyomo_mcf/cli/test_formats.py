import csv
import gzip
import json
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from tests.support.shared import case_files, require_cases

ARCS = "tail,head,cost,capacity\nKöln,Ulm,1.5,3\nKöln,Ulm,2,\nUlm,Hof,0.25,1200\n"
SUPPLY = "node,supply\nHof,-4.5\nKöln,4.5\n"
THIRD = "Maximize\n x\nSubject To\n c: 3 x <= 1\nEnd\n"
NETWORK = ["arcs.csv", "--supply", "supply.csv"]


def save(arcs=ARCS, supply=SUPPLY, encoding="utf-8"):
    Path("arcs.csv").write_bytes(arcs.encode(encoding))
    Path("supply.csv").write_bytes(supply.encode(encoding))


def german(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("arcs", "supply"),
    [
        (ARCS, german(SUPPLY)),
        (german(ARCS).replace("1200", "1.200"), german(SUPPLY)),
        (ARCS.replace(",", "\t").replace("\n", "\r\n"), SUPPLY.upper()),
        ("Minimum cost plan,,,\n,,,\n" + ARCS.replace("\n", "\n,,,\n"), "sep=,\n" + SUPPLY),
        (ARCS.replace("1200", '"1,200"').replace("1.5", "$1.50"), SUPPLY.replace(",", " , ")),
        (
            ARCS.replace("tail,head,cost", "From,To,Unit_Cost (EUR)"),
            "Name,Supply,Demand\nHof,,4.5\nUlm,,\nKöln,4.5,\n",
        ),
    ],
    ids=lambda text: "",
)
def test_a_network_is_read_as_spreadsheets_save_it(fastmcf, arcs, supply, encoding):
    save(arcs, supply, encoding)
    result = fastmcf("solve", *NETWORK, "--json", "-o", "flows.csv", "--certificate", "proof")
    assert json.loads(result.out)["objective"] == "69/8"
    assert ("Windows-1252" in result.err) == (encoding == "cp1252")
    assert fastmcf("check", "--problem", *NETWORK, "--solution", "flows.csv").status == 0
    save()
    assert fastmcf("check", "proof", "--problem", *NETWORK).status == 0


def test_flows_are_written_in_the_dialect_that_came_in(fastmcf):
    save(german(ARCS), german(SUPPLY), "utf-16")
    fastmcf("solve", *NETWORK, "-o", "flows.csv")
    flows = "\ufefftail;head;flow\nKöln;Ulm;3\nKöln;Ulm;1,5\nUlm;Hof;4,5\n"
    assert Path("flows.csv").read_text("utf-8") == flows


@pytest.mark.parametrize("label", ["=1+1", "+A", "-A", "@A", "\t=A", "a;=A", 'a,""=A', "a\n=A"])
def test_no_label_becomes_a_formula(fastmcf, label):
    save(ARCS.replace("Ulm", f'"{label}"'))
    assert fastmcf("solve", *NETWORK, "-o", "flows.csv").status == 0
    for separator in ",;\t":
        with open("flows.csv", encoding="utf-8", newline="") as stream:
            cells = [cell for row in csv.reader(stream, delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))]
    assert fastmcf("check", "--problem", *NETWORK, "--solution", "flows.csv").status == 0


def test_headers_and_a_doubtful_decimal_mark_can_be_given(fastmcf):
    save("von;nach;km;Max t\na;b;1.250;1\n", "node;supply\na;2\nb;-2\n")
    command = ["solve", *NETWORK, "--columns", "tail=von,head=nach,cost=km"]
    assert "line 2: the cost '1.250' may have" in fastmcf(*command).err
    assert "objective: 2.5\n" in fastmcf(*command, "--decimal", "point").out
    result = fastmcf(*command, "--decimal", "comma")
    assert "objective: 2500\n" in result.out and "'Max t' is not read" in result.err


def test_only_a_file_with_the_same_separator_settles_the_decimal_mark(fastmcf):
    supply = "node;supply\nKöln;1.000\nHof;-1.000\n"
    save(german(ARCS), supply)
    assert "objective: 2248.5\n" in fastmcf("solve", *NETWORK).out
    save(ARCS, supply)
    assert "supply.csv, line 2: the supply '1.000' may have" in fastmcf("solve", *NETWORK).err


def test_a_given_header_needs_no_unit_but_may_have_one(fastmcf):
    save("tail,head,Preis (€),Preis (CHF),Weg_Zeit [h]\na,b,2,3,4\n", "node,supply\na,1\nb,-1\n")
    command = ["solve", *NETWORK, "--columns"]
    assert "objective: 4\n" in fastmcf(*command, "cost=Weg_Zeit").out
    assert "objective: 3\n" in fastmcf(*command, "cost=Preis (CHF)").out
    assert "could each be the cost" in fastmcf(*command, "cost=Preis").err


def test_a_capacity_in_another_language_is_not_passed_over_in_silence(fastmcf):
    save("de;à;coût;débit;note\na;b;2;;vide\na;b;1;1 200;\n", "node;supply\na;2000\nb;-2000\n")
    command = ["solve", *NETWORK, "--columns"]
    result = fastmcf(*command, "tail=de,head=à,cost=coût")
    assert "'débit' is not read" in result.err and "note" not in result.err
    result = fastmcf(*command, "tail=de,head=à,cost=coût,capacity=débit")
    assert "objective: 2800\n" in result.out and not result.err


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("arcs.csv", "tail,head,cost\nKöln,U#,1\nU#,U%,2\nU%,Hof,1\n", 2),
        ("plan.lp", "Min\n Köln\nst\n Köln - U# >= 9\n U# - U% >= 9\nEnd\n", 4),
        (
            "plan.mps",
            "NAME\nROWS\n N z\n G U#\n G U%\nCOLUMNS\n Köln z 1 U# 1\n y z 1 U% 1\n"
            "RHS\n b U# 9 U% 9\nENDATA\n",
            4,
        ),
    ],
    ids=["csv", "lp", "mps"],
)
def test_a_stray_byte_in_utf8_spoils_no_other_name_and_merges_none(fastmcf, name, text, line):
    save()
    # Windows-1252 has a letter for the first byte, and none for the second.
    Path(name).write_bytes(text.encode().replace(b"#", b"\xe9").replace(b"%", b"\x81"))
    problem = NETWORK if name == "arcs.csv" else [name]
    result = fastmcf("solve", *problem, "--certificate", "proof")
    assert "objective: 18\n" in result.out
    assert f"{name}, line {line}: this is not UTF-8" in result.err
    names = str(json.loads(Path("proof").read_bytes()))
    assert "Köln" in names and "Ué" in names


def test_an_accent_may_be_spelt_either_way(fastmcf):
    save(ARCS.replace("ö", "o\u0308"))
    assert fastmcf("solve", *NETWORK).status == 0


def test_a_misspelt_node_is_pointed_out(fastmcf):
    save(supply=SUPPLY.replace("Hof", "Hoff"))
    result = fastmcf("solve", *NETWORK)
    assert result.status == 3 and "No arc touches demand[Hoff]" in result.out


@pytest.mark.parametrize(
    ("arcs", "supply", "message"),
    [
        (ARCS.replace("1.5", "1,5"), SUPPLY, "arcs.csv, line 2: there are 5 cells, but 4 headers"),
        (ARCS.replace("2,\n", "2,5,\n"), SUPPLY, "arcs.csv, line 3: there are 5 cells"),
        (ARCS.replace("0.25", '"0,25"'), SUPPLY, "line 4: the cost '0,25' does not fit"),
        (ARCS.replace("0.25", ""), SUPPLY, "line 4: the cost is empty"),
        (ARCS.replace("1200", "#REF!"), SUPPLY, "line 4: the capacity '#REF!' is not a number"),
        (ARCS + "Total,,3.75,\n", SUPPLY, "line 5: the head is empty"),
        (ARCS.replace("Hof", '"Hof'), SUPPLY, "line 4: a quotation mark"),
        (ARCS.replace("cost", "km"), SUPPLY, "line 1: no column is headed 'cost'"),
        (ARCS.replace("capacity", "cost"), SUPPLY, "could each be the cost"),
        (ARCS, SUPPLY + "hof,1\n", "supply.csv, line 4: the node 'Hof' is listed already"),
        (ARCS, SUPPLY.replace("supply", "tons"), "no column is headed 'supply' or 'demand'"),
        (ARCS, "", "supply.csv: the file is empty"),
    ],
    ids=lambda text: "",
)
def test_a_fault_in_a_sheet_is_one_line(fastmcf, arcs, supply, message):
    save(arcs, supply)
    result = fastmcf("solve", *NETWORK)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["notes.txt"], "fastmcf reads MPS, CPLEX LP, DIMACS and CSV"),
        (["arcs.csv"], "add --supply FILE"),
        (["plan.min", "--supply", "supply.csv"], "--supply goes with CSV"),
        ([*NETWORK, "-o", "supply.csv"], "would be overwritten"),
        ([*NETWORK, "--columns", "From=tail"], "--columns takes pairs"),
    ],
)
def test_a_wrong_command_says_what_would_be_right(fastmcf, arguments, message):
    save()
    Path("notes.txt").write_text("Dear all")
    result = fastmcf("solve", *arguments)
    assert result.status == 2 and message in result.err


def test_an_optimum_that_is_no_finite_decimal(fastmcf):
    Path("third.lp.gz").write_bytes(gzip.compress(THIRD.encode()))
    assert "objective: 0.33333333333333333 (rounded)" in fastmcf("solve", "third.lp.gz").out
    answer = json.loads(fastmcf("solve", "third.lp.gz", "--json", "-o", "x.csv").out)
    assert Fraction(answer["objective"]) * 3 == 1
    assert Path("x.csv").read_text() == "variable,value\nx,0.33333333333333333\n"
    assert fastmcf("check", "--problem", "third.lp.gz", "--solution", "x.csv").status == 0
    Path("x.csv").write_text("variable,value\ny,1\n")
    result = fastmcf("check", "--problem", "third.lp.gz", "--solution", "x.csv")
    assert "line 2: 'y' is not in the problem" in result.err


def test_an_optimum_on_a_bound_that_stands_for_infinity_draws_a_warning(fastmcf):
    Path("wide.lp").write_text("Maximize\n x\nBounds\n x <= 1e30\nEnd\n")
    result = fastmcf("solve", "wide.lp")
    assert f"objective: {10**30}" in result.out and "write inf" in result.err


@pytest.mark.parametrize(
    ("ending", "flags"), [("gen\n x y\n", ["--no-branch"]), ("", ["--networks-only"])]
)
def test_a_refusal_is_one_line(fastmcf, ending, flags):
    rows = "2 x + 3 y + z <= 4\n3 x + y + 2 z <= 4\nx + 2 y + 3 z <= 4\n"
    Path("mix.lp").write_text(f"max\n x + y + z\nst\n{rows}{ending}end")
    result = fastmcf("solve", "mix.lp", *flags)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert result.err.startswith("error: mix.lp: ") and "fallback" not in result.err


@pytest.mark.parametrize("path", case_files("netlib/*.mps"))
def test_netlib_files_are_certified_with_their_listed_results(fastmcf, path):
    with open(require_cases() / "netlib" / "index.tsv") as index:
        listed = next(r for r in csv.DictReader(index, delimiter="\t") if r["file"] == path.name)
    answer = json.loads(fastmcf("solve", path, "--json", "--certificate", "proof", "-o", "x").out)
    assert (answer["status"], answer["certified"]) == (listed["status"], True)
    assert fastmcf("check", "proof", "--problem", path).status == 0
    if listed["objective"]:
        assert Fraction(answer["objective"]) == pytest.approx(float(listed["objective"]), rel=1e-9)
        assert fastmcf("check", "--problem", path, "--solution", "x").status == 0


def test_progress_shows_on_a_terminal_and_is_cleared(fastmcf, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    result = fastmcf("solve", "plan.min")
    *shown, cleared, rest = result.err.split("\r")
    assert any("found a network" in line for line in shown) and not cleared.strip() + rest
    assert result.out.startswith("status: optimal")


def test_a_solution_given_as_a_certificate_gets_the_right_command(fastmcf):
    fastmcf("solve", "plan.min", "-o", "plan.sol")
    assert "--solution" in fastmcf("check", "plan.sol").err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_names_the_path(fastmcf):
    result = fastmcf("solve", "plan.min", "-o", "/dev/full")
    assert result.status == 2 and "/dev/full: No space left on device. Free" in result.err
