import gzip
import re
import tracemalloc
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyomo_mcf.readers.dimacs import read_problem, table
from solver_core.run import Deadline, TimeLimitReached
from tests.pyomo_mcf.readers.dimacs.samples import (
    ASN,
    ASN_OPTIMUM,
    MAX,
    MAX_OPTIMUM,
    MIN,
    MIN_OPTIMUM,
)
from tests.support.glpk import solve_exact
from tests.support.programs import fractions, network_program
from verification.comparison import check_same_problem
from verification.io import UnreadableFile
from verification.shape import check_program_shape


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("dimacs") / "plan.min"

    def read(content, deadline=None):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        program = read_problem(path, deadline).program
        check_program_shape(program)
        return program

    return read


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (MIN, MIN_OPTIMUM),
        (MAX, MAX_OPTIMUM),
        (ASN, ASN_OPTIMUM),
        ("p min 0 0", 0),
        ("p asn 0 0", 0),
        ("p max 2 0\nn 1 s\nn 2 t", 0),
        ("p min 1 1\na 1 1 0 3 -2", -6),
    ],
)
def test_each_kind_means_what_it_should(read, text, optimum):
    assert solve_exact(read(text)) == ("optimal", Fraction(optimum))


@pytest.mark.parametrize(
    "text",
    [
        ASN.replace("asn 4", "asn 6"),
        "p asn 3 2\nn 1\na 1 2 0\na 1 3 0",
        "p asn 3 1\nn 2\na 2 3 0",
        "p min 3 1\nn 3 1\nn 1 -1\na 1 2 0 1 1",
        "p min 2 1\nn 1 2\nn 2 -1\na 1 2 0 9 1",
    ],
)
def test_every_node_must_be_matched_or_balanced(read, text):
    assert solve_exact(read(text)) == ("infeasible", None)


def test_parallel_arcs_have_names_of_their_own(read):
    program = read("p min 9 3\na 9 2 0 1 1\na 2 9 0 1 1\na 9 2 0 1 1")
    assert list(program.variable_names) == ["arc[9,2]", "arc[2,9]", "arc[9,2]#2"]
    assert program.variable_names[2] == "arc[9,2]#2"
    assert program.variable_names[:1] == ["arc[9,2]"]
    assert program.row_names == ["node[2]", "node[9]"]


SPELLINGS = {
    "byte-order mark": MIN.encode("utf-8-sig"),
    **{name: MIN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{name: MIN.encode(name) for name in ("cp1252", "cp437", "mac-roman")},
    "Shift JIS": ("c 表ソ\n" + MIN[MIN.index("p min") :]).encode("shift-jis"),
    "line separators in a comment": "c one\u2028two\x85three\x0cfour\n" + MIN,
    "CRLF": MIN.replace("\n", "\r\n"),
    "CR": MIN.replace("\n", "\r"),
    "tabs": MIN.replace(" ", "\t"),
    "no-break spaces and minus signs": MIN.replace(" ", "\u00a0").replace("-", "\u2212"),
    "blank lines and indents": "\n \n" + MIN.replace("\n", " \n\n\t "),
    "upper case": MIN.upper(),
    "no last newline": MIN.rstrip(),
    "Ctrl-Z": MIN + "\x1a",
    "comments anywhere": MIN.replace("\n", "\nc\ncomment a 1 2\n"),
    "nodes last": MIN.replace("n 4 -4\n", "") + "n 4 -4",
    "other forms of numbers": MIN.replace("a 1 2 0 4 2", "a 01 2.0 -0 +4. .2E1"),
    "gzip": gzip.compress(MIN.encode("utf-16")),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_changes_nothing(read, spelling):
    program = read(SPELLINGS[spelling])
    check_same_problem(program, read(MIN))
    assert fractions(program.cost) == [2, 2, 1, 3.5, 1]


decimals = st.one_of(
    st.integers(-9, 9).map(str),
    st.sampled_from([2**62, 2**63 - 1, 2**63, -(2**63), 10**30]).map(str),
    st.decimals(allow_nan=False, allow_infinity=False).map(str),
    st.floats(allow_nan=False, allow_infinity=False).map(repr),
)
nodes = st.integers(0, 3)


@given(
    st.lists(st.tuples(nodes, nodes, decimals, decimals, decimals), max_size=6),
    st.lists(decimals, min_size=4, max_size=4),
    st.sampled_from([1, 100_000_000]),
)
def test_every_number_means_itself(read, arcs, supply, spacing):
    number = [1 + spacing * node for node in range(4)]
    lines = [f"p min {number[-1]} {len(arcs)}"]
    lines += [f"n {node} {amount}" for node, amount in zip(number, supply, strict=True)]
    lines += [f"a {number[u]} {number[v]} {' '.join(rest)}" for u, v, *rest in arcs]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "BATCH", 2)  # so that batches of different kinds meet
        program = read("\n".join(lines))
    tail, head, lower, capacity, cost = ([arc[k] for arc in arcs] for k in range(5))
    capacity = [None if Fraction(c) < 0 else c for c in capacity]
    names = {"variable_names": list(program.variable_names), "row_names": program.row_names}
    check_same_problem(program, network_program(tail, head, cost, supply, capacity, lower, **names))


def test_numbers_beyond_pythons_limit_on_digits(read):
    program = read(f"p min 2 1\na 1 2 0 1e9000 {'9' * 5000}")
    assert (program.upper.numerators, program.cost.numerators) == ([10**9000], [10**5000 - 1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", ": the file is empty"),
        ("c only this", ": a line such as 'p min NODES ARCS' must come first"),
        ("a 1 2 0 1 1\np min 2 1", "line 1: a line such as 'p min"),
        ("p min 2", "line 1: 'p min 2' is not of the form"),
        ("p sp 2 1", "line 1: the problem type 'sp' is not min, max or asn"),
        ("p min 2 -1", "line 1: the number of arcs, '-1', is not a count"),
        (MIN + MIN, "line 11: a second problem line; the first is line 2"),
        (MIN[: MIN.index("a 3 4")], "line 8: the file ends after 4 arcs, but line 2 declares 5"),
        (
            MIN[:-4],
            "line 9: 'a 3 4 0' has too few fields for 'a tail head lower capacity cost': the",
        ),
        (MIN + "a 1 2 0 1 1\n", "line 10: line 2 declares 5 arcs, but the file has 6"),
        (MIN.replace("a 1 3 0 2 2", "a 1 3 2 2"), "line 6: 'a 1 3 2 2' has too few fields"),
        ("p min 3 2\na 1 2 0 1\na 1 2 3 0 1 1", "line 2: 'a 1 2 0 1' has too few"),
        ("p min 2 1\na 1 2 0 1 1 7", "line 2: 'a 1 2 0 1 1 7' has too many fields"),
        ("p min 2 1\na1 1 2 0 1 1", "line 2: 'a1 1 2 0 1 1' is not of the form"),
        (MIN.replace("3.5", "3,5"), "line 8: the cost '3,5' has a comma"),
        (MIN.replace("3.5", "nan"), "line 8: the cost 'nan' is not a number"),
        (MIN.replace("3.5", "1_0"), "line 8: the cost '1_0' is not a number"),
        (MIN.replace("3.5", "3-5"), "line 8: the cost '3-5' is not a number"),
        (MIN.replace("-1", "inf"), "line 8: the capacity 'inf' is not finite"),
        (MIN.replace("a 1 3", "a 0 3"), "line 6: the tail is 0, but the problem's nodes are"),
        (MIN.replace("a 1 3", "a 1 5"), "line 6: the head is 5, but"),
        (MIN.replace("a 1 3", "a 1.5 3"), "line 6: the tail is 3/2, but"),
        (MIN.replace("a 1 3", f"a {2**64 + 1} 3"), f"line 6: the tail is {2**64 + 1}, but"),
        (MIN.replace("n 4 -4", "n 1 -4"), "line 4: node 1 is described already, on line 3"),
        (MIN.replace("n 4 -4", "x 4 -4"), "line 4: 'x 4 -4' does not begin with c, p, n or a"),
        (MIN + "\0\0\0", "line 10: a zero byte"),
        (gzip.compress(MIN.encode())[:-12], ": the gzip data are damaged or truncated"),
        ('{"format": 1}', "line 1: this is JSON"),
        (MAX.replace("n 4 t\n", ""), "line 1: the problem has no sink"),
        (MAX.replace("n 4 t", "n 4 s"), "line 3: a second source"),
        (MAX.replace("n 4 t", "n 1 t"), "line 3: node 1 is described already"),
        (MAX.replace("n 4 t", "n 4 7"), "line 2: 'n 4 7' is not of the form 'n node s' or"),
        (MAX.replace("n 4 t", "n 5 t"), "line 2: the node is 5, but"),
        (ASN.replace("a 3 2", "a 2 4"), "line 6: the arc from 2 to 4 must lead from a node that"),
        (ASN.replace("a 3 2", "a 3 1"), "line 6: the arc from 3 to 1 must lead"),
    ],
    ids=lambda value: "",
)
def test_a_fault_gets_the_file_the_line_and_the_cause(read, content, message):
    with pytest.raises(UnreadableFile, match=r"plan\.min(, )?" + re.escape(message)):
        read(content)


def test_limits_are_enforced_in_little_memory(read):
    spread = "p min 2 60001\n" + "a 1 2 0 1 1e9999\n" * 60_000 + "a 1 2 0 1 1e-9999"
    tracemalloc.start()
    try:
        for content, message in [
            ("p min 99999999999 1", "past the limit of 500,000,000"),
            (f"p min 2 {'9' * 9000}", "past the limit of 500,000,000"),
            ("p min 2 500000000\na 1 2 0 1 1", "the file ends after 1 arc"),
            (MIN.replace("3.5", "1e999999999"), "'1e999999999' is past the limit of 10,000 digits"),
            (MIN.replace("3.5", "1e-999999999"), "past the limit of 10,000 digits"),
            (MIN.replace("3.5", "1e" + "9" * 9000), "past the limit of 10,000 digits"),
            (MIN.replace("3.5", "7" * 1_000_000), "past the limit of 10,000 digits"),
            (spread, "span 19,998 powers of ten"),
        ]:
            with pytest.raises(UnreadableFile, match=message):
                read(content)
        assert len(read("p min 500000000 1\na 1 500000000 0 1 1").row_names) == 2
        assert len(read("p asn 500000000 1\nn 1\na 1 500000000 1").row_names) == 3
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50 << 20


def test_reading_heeds_the_time_limit(read):
    with pytest.raises(TimeLimitReached):
        read(MIN, Deadline(0))


patches = st.binary(max_size=3) | st.text("pnasct 0129-+.,e\n\r\t\x0b\x1c", max_size=6).map(
    str.encode
)


@given(
    st.sampled_from([MIN, MAX, ASN]),
    st.sampled_from(["utf-8", "utf-8", "utf-8", "utf-16"]),
    st.lists(st.tuples(st.integers(0, 130), st.integers(0, 12), patches), min_size=1, max_size=5),
)
def test_any_damage_gives_a_program_or_our_error(read, text, encoding, edits):
    content = text.encode(encoding)
    for start, length, patch in edits:
        content = content[:start] + patch + content[start + length :]
        try:
            assert read(content).sense in ("min", "max")
        except UnreadableFile as error:
            assert "plan.min" in str(error) and "\n" not in str(error)
