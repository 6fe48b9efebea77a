"""Small certificates, and random ones whose claims are true by construction."""

from dataclasses import replace
from fractions import Fraction

from hypothesis import strategies as st
from sympy import Rational

from tests.support.programs import program, vector
from verification import Adjustment, Certificate


def optimal():
    """Minimise 1 + x0 + 3 x1, with x0 + x1 = 5/2 and 0 <= x0 <= 2."""
    problem = program([1, 3], [("5/2", [1, 1], "5/2")], upper=[2, None], offset=1)
    return Certificate(problem, "optimal", Rational(9, 2), vector([2, "1/2"]), vector([3]))


def infeasible():
    """x0 + x1 >= 5, with both at most 2."""
    problem = program([0, 0], [(5, [1, 1], None)], upper=[2, 2])
    return Certificate(problem, "infeasible", farkas=vector([1]))


def unbounded():
    """Maximise x0, with x0 - x1 = 1."""
    problem = program([1, 0], [(1, [1, -1], 1)], sense="max")
    return Certificate(problem, "unbounded", primal=vector([1, 0]), ray=vector([1, 1]))


def rounded():
    """Maximise 2 x0 + x1 over whole numbers, with x0 <= 5/2 and 2 x0 + 2 x1 <= 7."""
    problem = program([2, 1], [(None, [2, 2], 7)], upper=["5/2", None], sense="max", integer=[0, 1])
    proof = {"primal": vector([2, 1]), "dual": vector(["1/2"])}
    return Certificate(
        problem, "optimal", Rational(5), rounded_variables=(0,), rounded_rows=(0,), **proof
    )


def adjusted():
    """Minimise x0, with 0.1 + 0.2 <= x0 <= 0.3."""
    problem = program([1], [(0.1 + 0.2, [1], None)], upper=[0.3])
    return Certificate(
        problem,
        "optimal",
        Rational(3, 10),
        vector([0.3]),
        vector([1]),
        adjustments=(Adjustment("row_lower", 0, Rational(3, 10)),),
        tolerance=Rational(1, 10**9),
    )


EXAMPLES = [optimal, infeasible, unbounded, rounded, adjusted]


def with_problem(certificate, **changes):
    return replace(certificate, problem=replace(certificate.problem, **changes))


numbers = st.builds(Fraction, st.integers(-4, 4), st.sampled_from([1, 1, 1, 2, 3]))
_gaps = st.sampled_from([None, 0, 1, Fraction(1, 2), 3])


def _dot(left, right):
    return sum((a * b for a, b in zip(left, right, strict=True)), Fraction(0))


@st.composite
def true_certificates(draw, statuses=("optimal", "infeasible", "unbounded")):
    """The proof is drawn first, and a general linear program is then fitted around it."""
    status, sign = draw(st.sampled_from(statuses)), draw(st.sampled_from([1, -1]))
    n, m = draw(st.integers(1, 4)), draw(st.integers(0, 3))
    matrix = [[draw(numbers) for _ in range(n)] for _ in range(m)]
    integer = sorted(draw(st.sets(st.integers(0, n - 1))))
    x = [Fraction(draw(st.integers(-3, 3))) if j in integer else draw(numbers) for j in range(n)]
    y = [draw(numbers) for _ in range(m)]
    combined = [_dot(y, [row[j] for row in matrix]) for j in range(n)]

    # Bounds around x, and around the rows' values at x: variables first, then rows.
    point = x + [_dot(row, x) for row in matrix]
    lower = [None if (gap := draw(_gaps)) is None else v - gap for v in point]
    upper = [None if (gap := draw(_gaps)) is None else v + gap for v in point]
    cost = [draw(numbers) for _ in range(n)]
    proof, weights = {}, []

    if status == "unbounded":
        ray = [draw(numbers) for _ in range(n)]
        ray[0] = ray[0] or Fraction(1)
        cost[0] -= (_dot(cost, ray) + sign) / ray[0]
        for k, step in enumerate(ray + [_dot(row, ray) for row in matrix]):
            if step:
                (upper if step > 0 else lower)[k] = None
        proof = {"primal": vector(x), "ray": vector(ray)}
    elif status == "optimal":
        weights = [sign * w for w in [c - a for c, a in zip(cost, combined, strict=True)] + y]
        proof = {"primal": vector(x), "dual": vector(y), "objective": Rational(_dot(cost, x) + 2)}
    else:
        weights = [-a for a in combined] + y
        proof = {"farkas": vector(y)}
    for k, weight in enumerate(weights):
        if weight:
            (lower if weight > 0 else upper)[k] = point[k]
    if status == "infeasible":  # push one bound that the proof uses inward, or else cross a pair
        k = next((k for k, weight in enumerate(weights) if weight), 0)
        if weights[k] > 0:
            lower[k] += 1
        else:
            upper[k], lower[k] = point[k] - 1, lower[k] if weights[k] else point[k]

    # Loosen some bounds by less than a step of the grid, so that only rounding brings them back.
    whole_rows = [n + i for i, row in enumerate(matrix) if all(j in integer for j in _support(row))]
    candidates = integer + whole_rows
    loose = draw(st.sets(st.sampled_from(candidates))) if candidates else set()
    for k in loose:
        lower[k] = None if lower[k] is None else lower[k] - Fraction(1, 7)
        upper[k] = None if upper[k] is None else upper[k] + Fraction(1, 7)
    rows = list(zip(lower[n:], matrix, upper[n:], strict=True))
    sense = "min" if sign > 0 else "max"
    return Certificate(
        program(cost, rows, lower[:n], upper[:n], sense=sense, offset=2, integer=integer),
        status,
        rounded_variables=tuple(sorted(k for k in loose if k < n)),
        rounded_rows=tuple(sorted(k - n for k in loose if k >= n)),
        **proof,
    )


def _support(row):
    return [j for j, a in enumerate(row) if a]
