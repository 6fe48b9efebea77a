"""Linear programs from plain lists."""

from fractions import Fraction

from sympy import Rational

from verification import LinearProgram, Vector


def exact(number):
    """A Fraction for any number or text; a float means its shortest decimal. None stays None."""
    if number is None:
        return None
    if isinstance(number, Rational):
        return Fraction(number.p, number.q)
    return Fraction(str(number) if isinstance(number, float) else number)


def vector(values):
    return Vector.of(map(exact, values))


def fractions(values):
    """The entries of a Vector, as Fractions or None."""
    return [None if n is None else Fraction(n, values.denominator) for n in values.numerators]


def program(
    cost,
    rows=(),
    lower=None,
    upper=None,
    *,
    sense="min",
    offset=0,
    integer=(),
    variable_names=None,
    row_names=None,
):
    """Each row is (lower, coefficients, upper), with coefficients a dense list or {column: value}.

    None is no bound. Variables are non-negative unless `lower` is given, and are named x0, x1, ...;
    rows are named r0, r1, ...
    """
    count = len(cost)
    row_start, column, coefficient = [0], [], []
    for _, entries, _ in rows:
        for j, value in entries.items() if isinstance(entries, dict) else enumerate(entries):
            if exact(value):
                column.append(j)
                coefficient.append(value)
        row_start.append(len(column))
    return LinearProgram(
        sense=sense,
        offset=Rational(exact(offset)),
        cost=vector(cost),
        lower=vector([0] * count if lower is None else lower),
        upper=vector([None] * count if upper is None else upper),
        integer=list(integer),
        row_lower=vector(row[0] for row in rows),
        row_upper=vector(row[2] for row in rows),
        row_start=row_start,
        column=column,
        coefficient=vector(coefficient),
        variable_names=variable_names or [f"x{j}" for j in range(count)],
        row_names=row_names or [f"r{i}" for i in range(len(rows))],
    )


def network_program(tail, head, cost, supply, capacity=None, lower=None, **options):
    """The program of a min-cost flow problem: outflow - inflow = supply at each node."""
    entries = [{} for _ in supply]
    for arc, (u, v) in enumerate(zip(tail, head, strict=True)):
        if u != v:
            entries[u][arc], entries[v][arc] = 1, -1
    rows = [(b, row, b) for b, row in zip(supply, entries, strict=True)]
    return program(cost, rows, lower, capacity, **options)
