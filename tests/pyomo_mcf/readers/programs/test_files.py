"""MPS and LP files, against programs stated by hand and against what HiGHS and Pyomo write."""

import re
import warnings
from fractions import Fraction

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver_core.run import Deadline, TimeLimitReached
from tests.support import plans
from verification.io import UnreadableFile

pytestmark = pytest.mark.filterwarnings("error")

MPS = """\
* Every section, and every type of bound.
NAME          PLAN
OBJSENSE
    MAX
ROWS
 N  gain
 L  less
 G  more
 E  above
 E  below
 N  note
COLUMNS
    a         gain               0.1   less             1e-15
    b         less                 2   more                -1
    M1        'MARKER'                 'INTORG'
    c         above                1
    d         below                1
    M2        'MARKER'                 'INTEND'
    e         note            1.5D+1
    f         more                 1
    g         more                 0
    h         more                 3
RHS
              gain                -7   less              1e20
              above                4   below                4
RANGES
    R         more                -2   above                3
    R         below               -3
BOUNDS
 UP B         a                 1e30
 MI B         b
 UP B         b                   -1
 PL B         d
 FR B         e
 BV B         f
 LI B         g                   -2
 UI B         g                    2
 FX B         h                  2.5
ENDATA
"""
LP = r"""\* The same program. *\
Maximize
 gain: 0.1a + 7
Subject To
 less: 1e-15 a + b
   + b =< 1e20  \ Terms add up.
 more: 0 <= - b + f + 0 g + 3 * h <= 2
 above: 8 >= c + 1 >= 5
 below: 1 <= d <= 4
 note: 15 e >= -inf
Bounds
 a <= 1e30
 -Infinity <= b <= -1
 e Free
 -2 <= g <= 2
 h = 2.5
Generals
 d g
Binaries
 c
 f
Semi-continuous
End
"""
VARIABLES = {  # cost, lower, upper, integer
    "a": (Fraction(1, 10), 0, 10**30, False),
    "b": (0, None, -1, False),
    "c": (0, 0, 1, True),
    "d": (0, 0, None, True),
    "e": (0, None, None, False),
    "f": (0, 0, 1, True),
    "g": (0, -2, 2, True),
    "h": (0, Fraction(5, 2), Fraction(5, 2), False),
}
ROWS = {
    "less": (None, {"a": Fraction(1, 10**15), "b": 2}, 10**20),
    "more": (0, {"b": -1, "f": 1, "h": 3}, 2),
    "above": (4, {"c": 1}, 7),
    "below": (1, {"d": 1}, 4),
    "note": (None, {"e": 15}, None),
}


@pytest.mark.parametrize(
    "text",
    [
        MPS,
        LP,
        re.sub(r"(?m)^ +", "", re.sub(" +", " ", MPS)),
        MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        "*SENSE:Maximize\n" + MPS.replace("OBJSENSE\n    MAX\n", ""),
        MPS.replace(" B  ", "    ").replace("1.5D+1", "15 $ a comment"),
        MPS.replace(" N  note\n", "").replace("ROWS\n", "OBJNAME gain\nROWS\n N note\n"),
        MPS.replace("\n", "\r\n").encode("utf-16"),
        LP.replace("\n", "\r\n").encode("utf-8-sig"),
        LP.replace("Maximize\n", "max ").replace("Subject To\n", "s.t. "),
    ],
    ids=lambda text: "",
)
def test_every_spelling_gives_the_same_exact_program(read, text):
    assert read(text) == ("max", 7, VARIABLES, ROWS)


def test_names_with_spaces_are_read_by_their_columns(read):
    _, _, variables, rows = read(
        MPS.replace("less", "l ss").replace(" b\n", " b  \n").replace(" b  ", " b 1")
    )
    assert rows["l ss"][1]["b 1"] == 2 and variables["b 1"] == VARIABLES["b"]


def test_a_dollar_sign_begins_a_comment_unless_it_begins_a_rows_name(read):
    assert read(MPS.replace("below", "$elow"))[3]["$elow"] == ROWS["below"]
    commented = MPS.replace("1e20", "1e20 $ was 5").replace("-2   above", "-2 $ x\n R above")
    assert read(commented.replace("FR B         e", "FR B e $ no limit"))[2:] == (VARIABLES, ROWS)


def test_a_row_without_variables_does_not_swallow_the_next(read):
    rows = read("min\n x\nst\n <= 3\n - x <= 4\n 0 >= -1\n x >= 2\n 3\n x >= 1\nend")[3]
    assert [*rows.values()] == [
        (None, {}, 3),
        (None, {"x": -1}, 4),
        (-1, {}, None),
        (2, {"x": 1}, None),
        (1, {"x": 3}, None),
    ]


@given(st.lists(st.decimals(allow_nan=False, allow_infinity=False), min_size=4, max_size=4))
def test_sums_of_numbers_are_exact(read, texts):
    a, b, c, d = map(Fraction, texts)
    text = "min\n {0} x - {1} x + {2} + {3}\nst\n r: {0} - {1} <= x - {2} <= {3}\nend"
    _, offset, variables, rows = read(text.format(*texts))
    assert (offset, variables["x"][0]) == (c + d, a - b)
    assert rows["r"] == (a - b + c, {"x": 1}, d + c)
    text = "ROWS\n N z\n G r\nCOLUMNS\n x z {0} r 1\nRHS\n r {1} z {2}\nRANGES\n r {3}\nENDATA"
    _, offset, variables, rows = read(text.format(*texts))
    assert (offset, variables["x"][0], rows["r"]) == (-c, a, (b, {"x": 1}, b + abs(d)))


def test_an_lp_file_begins_with_its_objective(read):
    with pytest.raises(UnreadableFile, match="line 2: 'My plan' comes before Minimize"):
        read(LP.replace("Maximize", "My plan\nMaximize"), "plan.lp")


def test_a_later_bound_replaces_an_earlier_one(read):
    variables = read("min\n x + y\nbounds\n x free\n x >= 1\n y <= 2\n y free\nend")[2]
    assert (variables["x"][1:3], variables["y"][1:3]) == ((1, None), (None, None))


def test_the_time_limit_is_checked_within_a_long_sum(read, monkeypatch):
    checks = []
    monkeypatch.setattr(Deadline, "check", lambda _: checks.append(1))
    read("min\n x" + " + x" * 300_000 + "\nend")
    assert len(checks) > 20


def test_a_file_of_many_batches(read):
    costs = {f"x{j}": Fraction(j, 8) for j in range(25_000)}
    text = "min\n" + "".join(f" + {float(cost)} {name}\n" for name, cost in costs.items())
    assert {name: cost for name, (cost, *_) in read(text + "end")[2].items()} == costs
    with pytest.raises(UnreadableFile, match=r"line 25002: '1\.2\.3' is not a number"):
        read(text + " + 1.2.3 y\nend")


def test_a_negative_upper_bound_alone_frees_the_lower_one_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 31: 'b' has a negative upper bound"):
        assert read(MPS.replace(" MI B         b\n", ""))[2]["b"] == VARIABLES["b"]


def test_variables_may_be_called_like_sections(read):
    text = "min\nend - x[a-1,2]\nst\nend - bin >= 1\nst: 0 >= -1\nbounds\nbin free\ngen\nend\nend"
    _, _, variables, rows = read(text)
    assert variables["end"][3] and variables["bin"][1] is None and variables["x[a-1,2]"][0] == -1
    assert rows == {"R1": (1, {"end": 1, "bin": -1}, None), "st": (-1, {}, None)}
    assert read("Minimize\n gen\nSubject To\n gen >= 1\nEnd")[2]["gen"][0] == 1
    assert read("Minimize\nbin + .x\nBinaries\nbin\nEnd")[2]["bin"] == (1, 0, 1, True)
    with pytest.raises(UnreadableFile, match="line 4: 'bin' may be the variable or a heading"):
        read("Minimize\nbin + x\nGenerals\nbin\nx\nEnd")


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (MPS, "ENDATA\n", "", "line 38: the file ends without ENDATA"),
        (MPS, "ENDATA", "ENDATA\nBOUNDS", "line 40: the section BOUNDS is out of place"),
        (MPS, "ENDATA", "ENDATA\nNAME\nQSECTION gain", "line 41: the section QSECTION is out"),
        (MPS, " N  note", " N  note 1 1 0 0", "line 11: .* one of several objectives"),
        (MPS, "above                4", "note inf", "line 25: the row 'note' is of type N"),
        (MPS, "R         below", "R note", "line 28: the row 'note' is of type N"),
        (
            MPS,
            "above                4",
            "below 4",
            "line 25: the row 'below' has two entries",
        ),
        (MPS, "above                4", "more -inf", "line 27: .* a range, but no finite side"),
        (MPS, "1e20", "-inf", "line 24: no number can meet a bound of -inf"),
        (MPS, "ENDATA", "QUADOBJ\n a a 1\nENDATA", "line 39: .* section QUADOBJ"),
        (MPS, "RANGES", "GENCONS", "line 26: 'GENCONS' is not a section"),
        (MPS, " FX", " SC", "line 38: .* semi-continuous"),
        (MPS, "B         h                  2.5", "h", "line 38: .* a column and a number"),
        (MPS, "PL B", "PL C", "line 33: 'C' is a second set in BOUNDS"),
        (MPS, "0.1", "0,1", "line 13: '0,1' has a comma"),
        (MPS, "0.1", "inf", "line 13: 'inf' is infinite"),
        (MPS, "1e30", "-inf", "line 30: no number can meet"),
        (MPS, "    g         more", "    f         more", "line 21: 'f' has two entries"),
        (MPS, "e         note", "e         nope", "line 19: 'nope' is not declared"),
        (MPS, " N  note", " N  less", "line 11: the row 'less' is declared twice"),
        (LP, "End\n", "", "line 22: there is no End"),
        (LP, "End\n", "End\nx", "line 24: 'x' comes after End"),
        (LP, "+ 7", "+ [ a ^ 2 ] / 2", "line 3: .* a product of variables"),
        (LP, "15 e", "f = 1 -> e", "line 10: .* an indicator"),
        (LP, "continuous", "continuous\n a", "line 23: .* section Semi-continuous"),
        (LP, "-inf\n", "2 + a\n", "line 10: .* only a number can be on the right"),
        (LP, "15 e", "15 e a", "line 10: expected .*, but found 'a'"),
        (LP, "15 e", "1,5e", "line 10: '1,5' has a comma"),
        (LP, "d <= 4", "d >= 4", "line 9: the two relations"),
        (LP, "+ 7", "+ inf", "line 3: 'inf' is infinite"),
        (LP, "Semi-continuous", "Semicontinuous\na", "line 23: .* section Semicontinuous"),
        (LP, "Maximize", "Maximize multi-objectives", "line 2: there are several objectives"),
        (LP, "<= g <=", "<= g >=", "line 15: '-2 <= g >= 2' is not a bound"),
        (LP, "e Free", "e f", "line 14: 'e f' is not a bound"),
        (LP, "e Free", "e + f <= 3", "line 14: 'e . f <= 3' is not a bound"),
        (LP, "h = 2.5", "h = inf", "line 16: no number can meet"),
        (LP, " d g", " d 2 g", "line 18: expected a variable, but found '2'"),
        (LP, "+ 7", "+", "line 3: expected a variable or a number, but found the end"),
        (LP, "Subject To", "", "line 5: expected .* Subject To"),
    ],
    ids=lambda value: "",
)
def test_a_fault_is_named_with_its_line(read, text, old, new, message):
    with pytest.raises(UnreadableFile, match=f"plan, {message}"):
        read(text.replace(old, new))


@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
def test_the_limits_hold_and_damage_never_gives_a_traceback(read, text, monkeypatch):
    with pytest.raises(TimeLimitReached):
        read(text, seconds=0)
    pieces, rng = re.split(r"(\s+)", text), np.random.default_rng(0)
    refused = 0
    warnings.simplefilter("ignore")
    for first, second in rng.integers(len(pieces), size=(400, 2)):
        try:
            read("".join([*pieces[:first], pieces[second], *pieces[first + 1 :]]))
        except UnreadableFile:
            refused += 1
    assert refused > 100
    monkeypatch.setattr("pyomo_mcf.readers.numerals.MAX_VECTOR_DIGITS", 100)
    with pytest.raises(UnreadableFile, match="past the limit of 100 digits"):
        read(text)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_what_highs_and_pyomo_write_is_read(read, tmp_path, suffix):
    path = tmp_path / f"theirs.{suffix}"
    plans.production([5, 10, 14], 12).write(str(path), io_options={"symbolic_solver_labels": True})
    ours = read(path.read_text())
    assert ours[2]["make(3)"][1:3] == (0, 12) and len(ours[3]) == 3
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.writeModel(str(path))
    assert read(path.read_text()) == ours
