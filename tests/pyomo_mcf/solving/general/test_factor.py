"""Exact solutions of sparse and dense systems, checked by multiplying back."""

import random

import numpy as np
import pytest
from sympy import QQ

from pyomo_mcf import NotANetworkError
from pyomo_mcf.solving.general import basis, dense_core
from pyomo_mcf.solving.general.factor import ExactFactor
from pyomo_mcf.solving.options import Options
from pyomo_mcf.solving.pipeline import solve_program
from tests.support.programs import program


def fraction(rng, bits):
    return QQ(rng.randint(-(2**bits), 2**bits), rng.choice([1, 3, 10, 2**bits + 1]))


def matrix_of(rng, size, bits, sparse_rows=0):
    matrix = np.array([[fraction(rng, bits) for _ in range(size)] for _ in range(size)], object)
    for i in range(sparse_rows):
        matrix[i], matrix[i, i], matrix[i, -1 - i] = 0, QQ(7, 3), QQ(i + 1)
    return matrix


def factor_of(matrix, watch=lambda *_: None):
    return ExactFactor([(i, j, value) for (i, j), value in np.ndenumerate(matrix) if value], watch)


def solved(solve, right):
    found = solve(dict(enumerate(right)))
    return np.array([found.get(k, 0) for k in range(len(right))], object)


def assert_solves(factor, matrix, right):
    assert list(matrix @ solved(factor.solve, right)) == right
    assert list(solved(factor.solve_transposed, right) @ matrix) == right


@pytest.mark.parametrize("bits", [2, 26, 60, 130])
@pytest.mark.parametrize("right_bits", [0, 50, 2000])
def test_a_dense_core_is_lifted_and_not_eliminated(bits, right_bits):
    rng = random.Random(bits + right_bits)
    matrix = matrix_of(rng, 26, bits, sparse_rows=4)
    factor = factor_of(matrix)
    assert (len(factor.rows), len(factor._diagonal)) == (26, 4)
    assert_solves(factor, matrix, [fraction(rng, right_bits) for _ in matrix])
    assert_solves(factor, matrix, [0] * 26)


def test_independent_dense_parts_are_lifted_apart():
    rng, matrix = random.Random(3), np.zeros((26, 26), object)
    matrix[:12, :12], matrix[12:, 12:] = matrix_of(rng, 12, 20), matrix_of(rng, 14, 20)
    factor = factor_of(matrix)
    assert sorted(len(places) for places, _ in factor._cores) == [12, 14]
    assert_solves(factor, matrix, [fraction(rng, 9) for _ in matrix])


def test_a_solution_whose_first_digits_look_complete_is_lifted_to_the_end():
    matrix = matrix_of(random.Random(0), 20, 5)
    x = [QQ(k + dense_core.PRIME**40) for k in range(20)]
    assert list(solved(factor_of(matrix).solve, matrix @ np.array(x, object))) == x


@pytest.mark.parametrize(("excess", "rank"), [(0, 21), (dense_core.PRIME, 22)])
def test_a_core_that_is_singular_or_seems_so_is_eliminated(excess, rank):
    rng = random.Random(1)
    matrix = matrix_of(rng, 22, 10)
    matrix[-1] = matrix[0] + matrix[1]
    matrix[-1, 0] += excess
    factor = factor_of(matrix)
    assert len(factor.rows) == len(factor._diagonal) == rank
    right = list(matrix.sum(axis=1))
    assert list(matrix @ solved(factor.solve, right)) == right


def test_lifting_shows_its_length_before_it_ends():
    rng, seen = random.Random(2), []
    factor = factor_of(matrix_of(rng, 30, 60), lambda n, entries: seen.append((n, entries)))
    seen.clear()
    length = factor.solve({i: fraction(rng, 5) for i in range(30)})[0].denominator.bit_length()
    early = [number.denominator.bit_length() for number, entries in seen if not entries]
    assert length / 2 < max(early) <= length
    assert len(early) > length / 13  # The time limit is checked at every digit.
    assert sum(entries for _, entries in seen) == 30


def test_a_dense_program_is_proven_within_the_limit_on_digits(monkeypatch):
    rng = np.random.default_rng(0)
    weights = rng.random((30, 60)).tolist()
    rows = [(sum(row), dict(enumerate(row)), sum(row)) for row in weights]
    dense = program(rng.random(60).tolist(), rows)
    assert solve_program(dense, Options()).status == "optimal"
    monkeypatch.setattr(basis, "MAX_DIGITS", 200)
    with pytest.raises(NotANetworkError, match="limit of 200 digits"):
        solve_program(dense, Options())
