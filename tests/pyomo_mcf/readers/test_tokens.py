from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyomo_mcf.readers import tokens
from pyomo_mcf.readers.numerals import parse_decimal


def values(texts):
    found = tokens.Tokens(" ".join(texts).encode()).decimals(slice(None))
    pairs = zip(found.mantissas.tolist(), found.exponents.tolist(), strict=True)
    return [mantissa * Fraction(10) ** exponent for mantissa, exponent in pairs]


digits = st.text("0123456789", min_size=1, max_size=21) | st.integers(17, 20).map("9".__mul__)
numbers = st.tuples(
    st.sampled_from(["", "-", "+"]),
    digits,
    st.just("") | digits.map(".".__add__),
    st.sampled_from(["", "", "e0", "e+05", "e-7", "e308", "e-0012"]),
).map("".join)


@given(st.lists(numbers, min_size=1, max_size=8))
def test_every_token_means_itself(texts):
    assert values(texts) == list(map(Fraction, texts))


def test_a_column_accepts_just_what_one_token_would():
    for length in range(1, 5):
        for text in map("".join, product("7-+.e:", repeat=length)):
            try:
                parse_decimal(text.encode())
            except ValueError:
                with pytest.raises(ValueError):
                    values(["1.5e1", text])
            else:
                assert values(["1.5e1", text]) == [15, Fraction(text)]


def test_usual_forms_are_not_read_one_by_one(monkeypatch):
    monkeypatch.delattr(tokens, "parse_decimal")
    texts = ["7", "-0.25", "123.45678901234567", "1e-05", "1e20", "9.876543210987654321e+02"]
    assert values(texts) == list(map(Fraction, texts))
