"""A VIPR 1.0 checker, written from the format's specification alone."""

import math
from fractions import Fraction

SENSES = {"G": 1, "E": 0, "L": -1}


def check_vipr(text):
    """Return ("optimal", value), ("feasible", range) or ("infeasible", None), or fail."""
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

    assumed = [frozenset()] * m
    for _ in range(count("DER")):
        derived = constraint()
        expect("{")
        rule = next(tokens)
        if rule == "asm":
            rests_on = {len(known)}
        elif rule == "uns":
            one, low, other, high = (int(next(tokens)) for _ in range(4))
            assert dominates(known[one], derived) and dominates(known[other], derived)
            (_, below, body), above = known[low], known[high]
            assert known[low][0] == -1 and above == (1, below + 1, body) and below % 1 == 0
            assert all(j in integer and a % 1 == 0 for j, a in body.items())
            rests_on = (assumed[one] - {low}) | (assumed[other] - {high})
        else:
            sense, side, body = combine(known, multipliers := sparse(len(known)))
            if rule != "lin":
                assert rule == "rnd" and sense
                assert all(j in integer and a % 1 == 0 for j, a in body.items())
                side = math.ceil(side) if sense > 0 else math.floor(side)
            assert dominates((sense, side, body), derived)
            rests_on = set().union(*(assumed[i] for i in multipliers))
        expect("}", "-1")
        known.append(derived)
        assumed.append(frozenset(rests_on))
    assert next(tokens, None) is None and not assumed[-1]

    if claim is None:
        assert absurd(*known[-1])
        return "infeasible", None
    bound, value = claim[::direction]
    assert value in values
    assert known[-1][2] is objective, "viprchk wants the last step to say OBJ"
    assert dominates(known[-1], (direction, bound, objective))
    return ("optimal", value) if bound == value else ("feasible", claim)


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
