"""A VIPR 1.0 checker for `lin` and `rnd` steps, written from the format's specification alone."""

import math
from fractions import Fraction

SENSES = {"G": 1, "E": 0, "L": -1}


def check_vipr(text):
    """Return ("optimal", value) or ("infeasible", None); fail an assertion on any fault."""
    tokens = iter(text.split())

    def expect(*words):
        assert [next(tokens) for _ in words] == list(words)

    def count(keyword):
        expect(keyword)
        return int(next(tokens))

    def number():
        token = next(tokens)
        assert str(Fraction(token)) == token, "viprchk takes only reduced fractions"
        return Fraction(token)

    def sparse(size):
        length = next(tokens)
        if length == "OBJ":
            return objective
        entries = {int(next(tokens)): number() for _ in range(int(length))}
        assert len(entries) == int(length) and all(0 <= j < size for j in entries)
        return {j: a for j, a in entries.items() if a}

    def constraint():
        name = next(tokens)
        assert name not in names
        names.add(name)
        return SENSES[next(tokens)], number(), sparse(n)

    expect("VER", "1.0")
    n, names = count("VAR"), set()
    assert len({next(tokens) for _ in range(n)}) == n
    integer = {int(next(tokens)) for _ in range(count("INT"))}
    expect("OBJ")
    direction, objective = {"min": 1, "max": -1}[next(tokens)], sparse(n)
    m, bound_count = count("CON"), int(next(tokens))
    known = [constraint() for _ in range(m)]
    assert all(len(body) == 1 for _, _, body in known[:bound_count])
    expect("RTP")
    claim = {"range": lambda: (number(), number()), "infeas": lambda: None}[next(tokens)]()

    values = []
    for _ in range(count("SOL")):
        next(tokens)
        x = sparse(n)
        assert all(x.get(j, 0) % 1 == 0 for j in integer)
        for sense, side, body in known:
            excess = sum(a * x.get(j, 0) for j, a in body.items()) - side
            assert excess * sense >= 0 if sense else excess == 0
        values.append(sum(c * x.get(j, 0) for j, c in objective.items()))

    for _ in range(count("DER")):
        derived = constraint()
        expect("{")
        rule = next(tokens)
        sense, side, body = combine(known, sparse(len(known)))
        expect("}", "-1")
        if rule != "lin":
            assert rule == "rnd" and sense
            assert all(j in integer and a % 1 == 0 for j, a in body.items())
            side = math.ceil(side) if sense > 0 else math.floor(side)
        assert dominates((sense, side, body), derived)
        known.append(derived)
    assert next(tokens, None) is None

    if claim is None:
        assert absurd(*known[-1])
        return "infeasible", None
    assert claim[0] == claim[1] and claim[0] in values
    assert known[-1][2] is objective, "viprchk wants the last step to say OBJ"
    assert dominates(known[-1], (direction, claim[0], objective))
    return "optimal", claim[0]


def combine(known, multipliers):
    signs = {known[i][0] * (1 if w > 0 else -1) for i, w in multipliers.items()} - {0}
    assert len(signs) <= 1
    body = {}
    for i, weight in multipliers.items():
        for j, a in known[i][2].items():
            body[j] = body.get(j, 0) + weight * a
    side = sum(weight * known[i][1] for i, weight in multipliers.items())
    return sum(signs), side, {j: a for j, a in body.items() if a}


def absurd(sense, side, body):
    return not body and (side * sense > 0 if sense else side != 0)


def dominates(strong, weak):
    if absurd(*strong):
        return True
    if strong[2] != weak[2] or strong[0] not in (0, weak[0]):
        return False
    return (strong[1] - weak[1]) * weak[0] >= 0 if weak[0] else strong[1] == weak[1]
