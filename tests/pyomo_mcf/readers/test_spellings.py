import pytest

from pyomo_mcf.readers.spellings import spelling_warning


@pytest.mark.parametrize(
    "pair",
    [
        ("2.0", "2"),
        (2, "2"),
        ("02134", "2134"),
        ("DC-01", "dc 1"),
        ("New  York", "New York"),
        ("New\nYork", "New_York"),
        ("York.", "York"),
        ("Köln", "Koln"),
        ("York\u200b", "York"),
        ("St. John\u2019s", "St Johns"),
        ("Winston - Salem", "Winston\u2013Salem"),
    ],
)
def test_labels_that_are_alike(pair):
    assert f"{pair[0]!r} and {pair[1]!r}" in spelling_warning(["Hull", pair[0], (1, 2), pair[1]])


@pytest.mark.parametrize(
    "labels",
    [
        ["1", "-1", "10", "100", "1.5", "15", "1.05", "0", "0.5"],
        ["1-11", "11-1", "1, 11", "11, 1", "111"],
        ["(-1, 0)", "(1, 0)"],
        ["v", "v'", "v+", "v-"],
        ["10.0.0.1", "10.1"],
        ["か", "が"],
        [1, 2, (1, 2)],
        [],
    ],
)
def test_labels_that_differ(labels):
    assert spelling_warning(labels) == ""
