"""Files in the manner of other programs, and typed ones that do not say what they seem to."""

import subprocess
from fractions import Fraction
from shutil import which

import pytest

pytestmark = pytest.mark.filterwarnings("error")

GUROBI = "\\ Model m\n\\ LP format - for model browsing. Use MPS format to capture full detail.\n"
SCIP = "\\ SCIP STATISTICS\n\\   Problem name     : m\n"
PULP = "\\* m *\\\n"
SMALL_MPS = "NAME\nROWS\n N cost\n G need\nCOLUMNS\n x cost 2 need 1\nRHS\n r need 5\nENDATA\n"


def lp(cost="2.5 x + 4.1 y", row="x + y >= 50", bounds="", header=""):
    return f"{header}Minimize\n {cost}\nSubject To\n need: {row}\nBounds\n {bounds}\nEnd\n"


@pytest.mark.parametrize("header", [GUROBI, SCIP, PULP], ids=["gurobi", "scip", "pulp"])
@pytest.mark.parametrize(
    "name", ["Leeds-York", "2nd", "a+b", "a*b", "-w", "A->B", "f(t=1)", "z[a[1]]", "2020-01-01"]
)
def test_a_name_is_kept_whole_if_its_writer_allows_any(read, header, name):
    text = lp(f"{name} + 9 y", f"y - 2 {name} >= 5", f"{name} <= 3", header)
    _, _, variables, rows = read(text.replace("need", "a-1"))
    assert variables == {name: (1, 0, 3, False), "y": (9, 0, None, False)}
    assert rows == {"a-1": (5, {"y": 1, name: -2}, None)}


@pytest.mark.parametrize(
    "text",
    [
        lp("2.5x + 4.1y"),
        lp("2.5x+4.1y", "x+y>=50"),
        lp("2.5*x + 4.1*y", "x+y >= 50"),
        lp("2.5x + 4.1y", "1x + 1y >= 50"),
        lp(row="x+y>=50", header=GUROBI),
        lp(header=GUROBI).replace("need: ", "need:"),
    ],
)
def test_arithmetic_without_blanks_is_read_in_silence_where_it_is_plain(read, text):
    assert read(text) == read(lp())


@pytest.mark.parametrize(
    "name", ["x(a,b)", "x[1/2]", "x(('a','b'))", "a.b", "x_New_York,2_", "K\xf6ln", "x#1", "x{1}"]
)
def test_an_ordinary_name_draws_no_warning(read, name):
    assert name in read(lp().replace("x", name))[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lp(row="2 (x + y) >= 100"), r"line 4: '\(x' is read as one name.* goes for 'y\)'"),
        (lp(row="x/2 + y >= 25"), "line 4: 'x/2' is read as one name"),
        (lp("2.5 x + 4.1 y;"), "line 2: 'y;' is read as one name"),
        (lp("2.5 x + 4.1 y."), "line 2: 'y.' is read as one name"),
        (lp("2 \xd7x + y"), "line 2: '\xd7x' is read as one name"),
        (lp(row="x\u2013y >= 1"), "line 4: 'x\u2013y' is read as one name"),
        (lp(row="abs(x) + y >= 1"), r"line 4: 'abs\(x\)' is read as one name"),
        (lp(row="y + x!=3"), "line 4: 'x!' is read as one name"),
        (lp("x + a\\b", header=GUROBI), r"line 4: 'a\\+b' is read as one name"),
        (lp("a-b + 2 a-c", "a-b + a-c >= 1"), "line 2: 'a-b' is read as arithmetic.* 'a-c'"),
        (lp("x + 2nd", "x + 2nd >= 1"), "line 2: '2nd' is read as arithmetic"),
        (lp("2e1 + x", "x + e1 >= 1"), "line 2: '2e1' is read as a number"),
        (lp(row="x + 12 >= 1", header=GUROBI), "line 6: '12' is read as a constant"),
        (lp(row="x + y + y >= 1", header=GUROBI), "line 6: 'y' is twice in one row"),
        (lp(bounds="X <= 30"), "line 6: 'X' has a bound or a type, but is in no constraint"),
        (lp(bounds="Generals\n Y"), "line 7: 'Y' has a bound or a type"),
        (lp("x \\* a note *\\ + y"), "line 2: what follows .* is read, though CPLEX"),
        (SMALL_MPS.replace("ENDATA", "BOUNDS\n UP b X 4\nENDATA"), "line 10: 'X' has a bound"),
        (
            SMALL_MPS.replace(" x", " m 'MARKER' 'INTORG'\n x").replace(
                "END", "BOUNDS\n PL X\nEND"
            ),
            "line 11: 'X' has a bound",
        ),
    ],
    ids=lambda value: "",
)
def test_what_may_not_be_meant_draws_a_warning(read, text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


def test_a_word_that_reads_both_ways_follows_the_rest_of_the_file(read):
    with pytest.warns(UserWarning, match="line 6: 'x-y' may be .* is read as arithmetic"):
        assert read(lp(row="x-y >= 1", header=GUROBI))[3]["need"][1] == {"x": 1, "y": -1}
    for row, terms in ("x-1 + a-b", {"x-1": 1, "a-b": 1}), ("2 3x", {"3x": 2}):
        with pytest.warns(UserWarning, match="is read as a name"):
            assert read(lp(row=f"{row} >= 1", header=GUROBI))[3]["need"][1] == terms


@pytest.mark.parametrize(
    "text",
    [
        *(
            SMALL_MPS.replace("COL", f"{heading}\n G more\nCOL").replace("RHS", " x more 3\nRHS")
            for heading in ("LAZYCONS", "LAZYCONS 2", "USERCUTS")
        ),
        *(
            lp("2 x", f"x >= 5\n{heading}\n more: 3 x >= 0")
            for heading in ("Lazy Constraints", "Lazy Constraints 2", "User Cuts")
        ),
    ],
)
def test_lazy_constraints_and_user_cuts_are_rows(read, text):
    assert read(text)[3] == {"need": (5, {"x": 1}, None), "more": (0, {"x": 3}, None)}


def test_or_tools_lists_an_unused_column_only_in_bounds(read):
    text = SMALL_MPS.replace("ENDATA", "BOUNDS\n PL BOUND x\n PL BOUND spare\nENDATA")
    assert read(text)[2] == {"x": (2, 0, None, False), "spare": (0, 0, None, False)}


def test_or_tools_leaves_out_an_infinite_lower_bound(read):
    text = lp(bounds="x <= 5\n 0 <= y <= 7")
    assert read(text)[2]["x"][1] == 0
    with pytest.warns(UserWarning, match="line 7: 'x' has no lower bound, as OR-Tools wrote"):
        variables = read("\\ Generated by MPModelProtoExporter\n" + text)[2]
    assert (variables["x"][1:3], variables["y"][1:3]) == ((None, 5), (0, 7))


def test_cplex_widens_its_columns_for_names_with_spaces(read):
    text = "* ENCODING=ISO-8859-1\nNAME\nROWS\n N  obj\n G  need of New York\nCOLUMNS\n"
    text += "    to New York  obj               2\n    to New York  need of New York  1\n"
    text += "RHS\n    rhs          need of New York  5\nBOUNDS\n UP bnd          to New York  9\n"
    assert read(text + "ENDATA\n")[2:] == (
        {"to New York": (2, 0, 9, False)},
        {"need of New York": (5, {"to New York": 1}, None)},
    )


def test_jump_writes_constants_first_and_indents_nothing(read):
    text = "maximize\nobj: 7 - 1.5 x_1_ + 1 bin\nsubject to\nc1: 0 <= 3\n"
    text += "c2: -1 <= -2 x_1_ + 1.0e-6 bin <= 4\nBounds\n-infinity <= x_1_ <= 2\n"
    assert read(text + "General\nx_1_\nBinary\nbin\nEnd\n") == (
        "max",
        7,
        {"x_1_": (Fraction(-3, 2), None, 2, True), "bin": (1, 0, 1, True)},
        {"c1": (None, {}, 3), "c2": (-1, {"x_1_": -2, "bin": Fraction(1, 10**6)}, 4)},
    )


def test_notes_after_endata_are_passed_over_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 11: 'IMPORTANCES' comes after ENDATA"):
        assert read(SMALL_MPS + "* Notes\nIMPORTANCES\nx 2\n") == read(SMALL_MPS)


@pytest.mark.skipif(not which("glpsol"), reason="needs glpsol")
@pytest.mark.parametrize("option", ["--wlp", "--wmps", "--wfreemps"])
def test_the_objectives_constant_is_as_glpk_means_it(read, tmp_path, option):
    source, written = tmp_path / "source", tmp_path / "written"
    source.write_text(SMALL_MPS.replace("need 5", "need 5 cost 7"))
    done = subprocess.run(["glpsol", "--freemps", source, option, written], capture_output=True)
    assert b"obj =   1.700000000e+01" in done.stdout or b"Objective value =   1.7" in done.stdout
    with pytest.warns(UserWarning, match="GLPK"):
        assert read(written.read_text())[1] == 7
