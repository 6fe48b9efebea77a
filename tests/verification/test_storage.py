import gzip
import json
import re
import tracemalloc
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational, primerange

from tests.support.programs import fractions, program, vector
from tests.verification.examples import EXAMPLES, optimal, true_certificates, with_problem
from verification import Certificate, InvalidCertificate, UnreadableCertificate, check, load

SAMPLES = Path(__file__).parent / "samples"


def document(name="optimal"):
    return json.loads((SAMPLES / f"{name}.json").read_text())


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("storage") / "proof.json"


def unreadable(path, content, message):
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    with pytest.raises(UnreadableCertificate, match=re.escape(message)) as refusal:
        load(path)
    assert str(refusal.value).startswith(f"{path}: ")


@pytest.mark.parametrize("example", EXAMPLES)
def test_version_1_files_stay_readable_and_are_what_is_written(example, path):
    sample = SAMPLES / f"{example.__name__}.json"
    assert str(check(load(sample), example().problem)) == str(check(example()))
    example().save(path)
    assert path.read_text() == sample.read_text()


@given(true_certificates(), st.sampled_from([".json", ".json.gz"]))
def test_a_certificate_survives_saving(path, certificate, suffix):
    path = path.with_suffix(suffix)
    certificate.save(path)
    assert path.read_bytes().startswith(b"\x1f\x8b" if suffix.endswith("gz") else b"{")
    assert str(check(load(path), certificate.problem)) == str(check(certificate))


@given(st.lists(st.text(st.characters()), min_size=2, max_size=2))
def test_any_name_survives(path, names):
    with_problem(optimal(), variable_names=names).save(path)
    assert load(path).problem.variable_names == names


def test_numbers_beyond_pythons_limit_on_digits_survive(path):
    huge = Rational(-(10**6000) - 1, 3**9500)
    problem = program([huge, 10**5000], lower=[1, 0], upper=[1, 0])
    Certificate(problem, "optimal", huge, vector([1, 0]), vector([])).save(path)
    assert check(load(path), problem).objective == huge


def test_a_number_that_could_not_be_loaded_is_not_saved(path):
    path.write_text("before")
    with pytest.raises(ValueError, match="over 100,000 digits"):
        replace(optimal(), dual=vector([10**100_000])).save(path)
    assert path.read_text() == "before"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_again_by_an_editor_is_read(path, encoding):
    path.write_bytes(json.dumps(document(), indent="\t").replace("\n", "\r\n").encode(encoding))
    assert check(load(path)).objective == Rational(9, 2)


def test_fractions_need_not_be_in_lowest_terms(path):
    path.write_text(json.dumps({**document(), "primal": ["4/2", "003/6"]}))
    assert fractions(load(path).primal) == [2, 0.5]


@pytest.mark.parametrize(
    "text",
    ["", "-", "1-1", "1.5", "1e999999999", "9**9**9", "1/0", "1/-2", " 1", "1\n", "1_0", "+1", "٣"],
)
def test_only_integers_and_quotients_are_numbers(path, text):
    unreadable(path, {**document(), "dual": [text]}, "not a number in a string")
    unreadable(path, {**document(), "objective": text}, "not a number in a string")


def test_text_is_never_evaluated(path, tmp_path):
    witness = tmp_path / "witness"
    code = f"__import__('pathlib').Path({str(witness)!r}).touch()"
    unreadable(path, {**document(), "objective": code}, "not a number")
    with_problem(optimal(), variable_names=[code, "y"]).save(path)
    assert check(load(path)).status == "optimal"
    assert not witness.exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "line 1, column 1"),
        (b"p min 2 1\n", "not a certificate in JSON"),
        ((SAMPLES / "optimal.json").read_bytes()[:150], "truncated"),
        (gzip.compress((SAMPLES / "optimal.json").read_bytes())[:-9], "gzip data are damaged"),
        (b'{"format": "\xff"}', "byte 12 is not utf-8"),
        (b"[" * 1_000_000, "nested too deeply"),
        (b'{"status": "optimal", "status": "infeasible"}', 'key "status" appears twice'),
        (b'{"version": ' + b"1" * 10_000 + b"}", "thousands of digits"),
        ([], '"format" is not'),
        ({**document(), "version": 4}, "version is 4, and this checker reads versions 1 to 3"),
        ({**document(), "version": True}, "version is true"),
        ({**document(), "adjustment": []}, 'unknown key "adjustment"'),
        ({**document(), "problem": {}}, 'the problem has no "sense"'),
        ({**document(), "primal": ["2", 0.5]}, "primal[1] is 0.5, not a number in a string"),
        ({**document(), "primal": "2"}, "primal is not a list"),
        ({**document(), "rounded_rows": ["0"]}, "rounded_rows[0]"),
        ({**document(), "dual": ["1" * 100_001]}, "more digits than the limit of 100,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_gets_its_cause(path, content, message):
    unreadable(path, content, message)


def test_small_files_that_would_fill_memory_are_refused_in_little(path):
    denominators = [f"1/{p}" for p in primerange(200_000)] + ["0"] * 200_000
    bomb = gzip.compress(b" " * (1 << 24)) * 40
    tracemalloc.start()
    try:
        unreadable(path, {**document(), "dual": denominators}, "common denominator of dual")
        unreadable(path, bomb, "expand past the limit")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 40 << 20


def test_one_wide_number_may_not_spread_over_a_large_problem(path):
    count = 20_000
    problem = program([0] * count, [(0, [1] * count, 0)])
    certificate = Certificate(problem, "infeasible", farkas=vector([1]))
    with pytest.raises(ValueError, match="past the limits"):
        replace(certificate, farkas=vector([10**90_000])).save(path)
    certificate.save(path)
    wide = {**json.loads(path.read_text()), "farkas": ["9" * 90_000]}
    unreadable(path, wide, "past the limit for a problem of its size")


json_values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 5)
    | st.floats()
    | st.text("0123456789-/", max_size=3)
    | st.sampled_from(["optimal", "infeasible", "unbounded", "max", "cost"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)
sample_names = st.sampled_from([example.__name__ for example in EXAMPLES])


def result_or_our_error(path):
    try:
        return str(check(load(path)))
    except InvalidCertificate as refusal:
        return f"invalid: {refusal}"


@given(sample_names, st.data())
def test_any_json_gives_a_result_or_our_error(path, name, data):
    for _ in range(5):
        whole = part = document(name)
        while True:
            keys = list(part) if isinstance(part, dict) else range(len(part))
            key = data.draw(st.sampled_from(keys))
            if not (isinstance(part[key], dict | list) and part[key] and data.draw(st.booleans())):
                break
            part = part[key]
        if data.draw(st.integers(0, 4)):
            part[key] = data.draw(json_values)
        else:
            del part[key]
        path.write_text(json.dumps(whole))
        assert result_or_our_error(path).startswith(("proven: ", "invalid: "))


@given(sample_names, st.booleans(), st.integers(0, 500), st.integers(0, 9), st.binary(max_size=4))
def test_any_bytes_give_a_result_or_our_error(path, name, compress, start, length, patch):
    content = (SAMPLES / f"{name}.json").read_bytes()
    content = gzip.compress(content, mtime=0) if compress else content
    path.write_bytes(content[:start] + patch + content[start + length :])
    assert result_or_our_error(path).startswith(("proven: ", "invalid: "))
