"""Public integer programs."""

import csv

import pytest

from benchmarks.coupled import program_in
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.pipeline import solve_program
from tests.support.shared import require_cases


# Each takes several times as many nodes without the cuts, or without the trials, that suit it.
@pytest.mark.parametrize(
    ("name", "nodes"),
    [
        ("egout", 200),
        ("p0033", 200),
        ("vpm1", 300),
        ("lots-X11117A", 500),
        ("bal8x12", 150),
        ("gap-c0515_1", 50),
    ],
)
def test_a_program_is_closed_in_few_nodes(name, nodes):
    folder = require_cases() / "integer"
    with (folder / "index.tsv").open() as index:
        optimum = {
            row["file"]: float(row["optimum"]) for row in csv.DictReader(index, delimiter="\t")
        }
    proof = solve_program(
        program_in(folder / f"{name}.mps.gz"), Options(node_limit=nodes)
    ).certificate
    assert proof.status == "optimal"
    assert float(proof.objective) == pytest.approx(optimum[f"{name}.mps.gz"], rel=1e-9)
