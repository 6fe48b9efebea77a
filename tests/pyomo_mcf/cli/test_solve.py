import csv
import gzip
import io
import json
import os
import sys
from pathlib import Path

import pytest

from pyomo_mcf.readers.dimacs import read_problem
from tests.pyomo_mcf.readers.dimacs import samples
from tests.support.shared import case_files, require_cases
from tests.verification.vipr_checker import check_vipr
from verification import check, load

INFEASIBLE = "p min 2 1\nn 1 5\nn 2 -5\na 1 2 0 3 1\n"
UNBOUNDED = "p min 2 2\na 1 2 0 -1 -2\na 2 1 0 -1 1\n"


def test_the_summary_and_all_three_files(fastmcf):
    files = ["--output", "plan.sol", "--certificate", "proof.json.gz", "--vipr", "proof.vipr"]
    result = fastmcf("solve", "plan.min", *files)
    assert result == (0, "status: optimal\nobjective: 15.5\ncertified: yes\n", "")
    assert Path("plan.sol").read_text() == samples.MIN_SOLUTION
    assert check(load("proof.json.gz"), read_problem("plan.min").program).objective * 2 == 31
    assert check_vipr(Path("proof.vipr").read_text()) == ("optimal", 15.5)


@pytest.mark.parametrize("method", ["auto", "ipm", "simplex", "locator"])
@pytest.mark.parametrize(
    ("text", "code", "status", "objective"),
    [
        (samples.MIN, 0, "optimal", samples.MIN_OPTIMUM),
        (samples.MAX, 0, "optimal", samples.MAX_OPTIMUM),
        (samples.ASN, 0, "optimal", samples.ASN_OPTIMUM),
        ("p min 0 0", 0, "optimal", "0"),
        ("p min 2 1\nn 1 2\nn 2 -2\na 1 2 0 2 1e5000", 0, "optimal", "2" + "0" * 5000),
        (INFEASIBLE, 3, "infeasible", None),
        ("p min 2 1\na 1 2 3 2 1", 3, "infeasible", None),
        ("p min 2 1\nn 1 0.3\nn 2 -0.30000000000000004\na 1 2 0 1 1", 3, "infeasible", None),
        (UNBOUNDED, 4, "unbounded", None),
        ("p max 2 1\nn 1 s\nn 2 t\na 1 2 -1", 4, "unbounded", None),
    ],
    ids=lambda value: "",
)
def test_json_and_exit_status(fastmcf, method, text, code, status, objective):
    Path("case").write_text(text, encoding="utf-8")
    options = ["--method", method, "--threads", 1, "--seed", 7, "--certificate", "proof.json"]
    result = fastmcf("solve", "case", "--json", "--verbose", *options)
    answer = json.loads(result.out)
    assert (result.status, answer["status"], answer["objective"]) == (code, status, objective)
    assert answer["certified"] is True
    assert result.err.startswith("Read a DIMACS")
    assert fastmcf("check", "proof.json", "--problem", "case").status == 0


@pytest.mark.parametrize("path", [p for p in case_files("dimacs/*") if "index.tsv" not in str(p)])
def test_public_files_give_their_listed_results(fastmcf, path):
    with open(require_cases() / "dimacs" / "index.tsv") as index:
        listed = next(
            row for row in csv.DictReader(index, delimiter="\t") if row["file"] == path.name
        )
    answer = json.loads(fastmcf("solve", path, "--json").out)
    assert (answer["status"], answer["objective"] or "-") == (listed["status"], listed["optimum"])
    assert answer["certified"] is True
    if listed["status"] == "optimal":  # The IPM began, and the simplex needed no repair behind it.
        assert answer["stats"]["ipm_iterations"] > 0
        assert answer["stats"]["repair_steps"] == 0


@pytest.mark.parametrize("output", ["-", "/dev/stdout"])
def test_a_pipe_in_and_a_pipe_out(fastmcf, monkeypatch, output):
    piped = io.BytesIO(gzip.compress(samples.MIN.encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped))
    result = fastmcf("solve", "-", "--output", output)
    assert (result.status, result.out) == (0, samples.MIN_SOLUTION)
    assert "objective: 15.5" in result.err


@pytest.mark.parametrize(("text", "name"), [(INFEASIBLE, "node["), (UNBOUNDED, "arc[2,1]")])
def test_without_an_optimum_the_cause_is_named_and_no_flows_are_written(fastmcf, text, name):
    Path("case").write_text(text)
    result = fastmcf("solve", "case", "--output", "case.sol", "--vipr", "proof.vipr")
    assert name in result.out
    assert "no flows are written" in result.err and not Path("case.sol").exists()
    assert Path("proof.vipr").exists() == (text == INFEASIBLE)
    assert ("VIPR has no form" in result.err) == (text == UNBOUNDED)


def test_the_time_limit_claims_and_writes_nothing(fastmcf):
    files = ["--output", "plan.sol", "--certificate", "proof.json"]
    result = fastmcf("solve", "plan.min", "--timelimit", 0, "--json", *files)
    answer = json.loads(result.out)
    assert result.status == 5
    assert (answer["status"], answer["objective"], answer["certified"]) == ("stopped", None, False)
    assert os.listdir() == ["plan.min"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.min"], "absent.min: No such file"),
        (["."], "Is a directory"),
        (["bad.min", "--output", "old.sol"], "bad.min, line 8: the cost '3,5' has a comma"),
        (
            ["plan.min", "--method", "dual"],
            "method must be 'auto' or 'ipm' or 'simplex' or 'locator'",
        ),
        (["plan.min", "--threads", "0"], "threads must be"),
        (["plan.min", "--timelimit", "soon"], "timelimit must be"),
        (["plan.min", "--output", "old.sol", "--certificate", "absent/proof"], "absent/proof: No"),
        (["plan.min", "--output", "./plan.min"], "would be overwritten"),
        (["plan.min", "--output", "old.sol", "--vipr", "old.sol"], "would be overwritten"),
        (["plan.min", "--certificate", "-"], "not a name for an output file"),
        (["plan.min", "--output", "-", "--json"], "cannot share standard output"),
    ],
)
def test_bad_input_is_one_line_and_changes_no_file(fastmcf, arguments, message):
    Path("bad.min").write_text(samples.MIN.replace("3.5", "3,5"), encoding="utf-8")
    Path("old.sol").write_text("before")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = fastmcf("solve", *arguments)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
