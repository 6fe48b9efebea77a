"""Random networks of every recognised kind, and disguises that must not hide them."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

from tests.support.programs import program

FACTORS = [2, 3, -1, -1, -2, 10, Fraction(1, 2), Fraction(9, 10), Fraction(-7, 3), 10**20]


@dataclass(eq=False)
class Variable:
    lower: Fraction | None
    upper: Fraction | None
    cost: Fraction = 0
    integer: bool = False


@dataclass(eq=False)
class Row:
    lower: Fraction | None
    terms: dict
    upper: Fraction | None
    structural: bool = False  # part of the network, as opposed to a disguise

    @property
    def equality(self):
        return self.lower is not None and self.lower == self.upper


@dataclass
class Model:
    variables: list = field(default_factory=list)
    rows: list = field(default_factory=list)

    def variable(self, *arguments):
        self.variables.append(Variable(*arguments))
        return self.variables[-1]

    def program(self, sense="min"):
        index = {v: j for j, v in enumerate(self.variables)}
        return program(
            [v.cost if sense == "min" else -v.cost for v in self.variables],
            [(r.lower, {index[v]: a for v, a in r.terms.items()}, r.upper) for r in self.rows],
            [v.lower for v in self.variables],
            [v.upper for v in self.variables],
            integer=[j for j, v in enumerate(self.variables) if v.integer],
            sense=sense,
            offset=3,
        )


# Matrices, as one {row: +1 or -1} for each column.


def tree_paths(rng, parent, columns):
    """The network matrix of random paths in a tree, whose root is node len(parent)."""

    def climb(node):
        return set() if node == len(parent) else {node} | climb(parent[node])

    ends = [[climb(rng.randint(0, len(parent))) for _ in "th"] for _ in range(columns)]
    return [dict.fromkeys(up - down, 1) | dict.fromkeys(down - up, -1) for up, down in ends]


def node_arc(rng, rows, columns):
    return tree_paths(rng, [rows] * rows, columns)


def any_network(rng, rows, columns):
    reach = rng.choice([2, 4, rows])
    return tree_paths(rng, [min(rows, i + rng.randint(1, reach)) for i in range(rows)], columns)


def consecutive_ones(rng, rows, columns):
    spans = [sorted((rng.randint(0, rows), rng.randint(0, rows))) for _ in range(columns)]
    return [dict.fromkeys(range(*span), 1) for span in spans]


def throughputs(rng, rows, columns):
    """Node balances, with rows on the inflow or the outflow of nodes."""
    nodes = (rows + 1) // 2
    matrix = node_arc(rng, nodes, columns)
    sides = [(node, sign) for node in range(nodes) for sign in (1, -1)]
    for row, (node, sign) in enumerate(rng.sample(sides, rows - nodes), nodes):
        for column in matrix:
            if column.get(node) == sign:
                column[row] = 1
    return matrix


def nested_groups(rng, rows, columns):
    """Two families of nested sets of the variables."""
    matrix = [{} for _ in range(columns)]
    family = [[list(range(columns))], [list(range(columns))]]
    for row in range(rows):
        leaves = rng.choice(family)
        leaf = leaves.pop(rng.randrange(len(leaves)))
        rng.shuffle(leaf)
        cut = rng.randint(len(leaf) // 2, len(leaf))
        leaves += [part for part in (leaf[:cut], leaf[cut:]) if part] or [[]]
        for j in leaf[:cut]:
            matrix[j][row] = 1
    return matrix


MATRICES = [node_arc, any_network, consecutive_ones, throughputs, nested_groups]


def add_block(model, rng, matrix, transposed, size):
    """Bounds lie around a hidden point, so that most blocks are feasible."""
    rows, columns = rng.randint(1, size), rng.randint(1, 2 * size)
    paths = matrix(rng, rows, columns)
    if not transposed:
        paths = [{j: p[i] for j, p in enumerate(paths) if i in p} for i in range(rows)]
    integer = rng.random() < 0.3
    unit = 1 if integer else rng.choice([1, 1, Fraction(1, 4), Fraction(10**25, 7)])
    open_ends, equalities = rng.choice([0, 0, 0.1, 0.6]), rng.choice([0, 0.3, 0.9])
    miss = rng.choice([0, 0, 0, 0, 0.3])

    def around(value, fixed):
        value += rng.randint(-6, 6) * (rng.random() < miss)
        if rng.random() < fixed:
            return value * unit, value * unit
        ends = value - rng.randint(0, 4), value + rng.randint(1, 4)
        return [None if rng.random() < open_ends else end * unit for end in ends]

    point = [rng.randint(-2, 6) for _ in range(rows if transposed else columns)]
    whole = rng.choice([1, 0.6]) * integer
    variables = [
        model.variable(*around(x, 0.05), Fraction(rng.randint(-4, 8), 2), rng.random() < whole)
        for x in point
    ]
    for path in paths:
        value = sum(a * point[j] for j, a in path.items())
        lower, upper = around(value, equalities / (3 if transposed else 1))
        model.rows.append(Row(lower, {variables[j]: a for j, a in path.items()}, upper, True))


# Disguises. Each changes the model in place.


def _some(rng, items):
    share = rng.choice([0.2, 0.5, 1])
    return [item for item in list(items) if rng.random() < share]


def _scaled(lower, upper, factor):
    ends = [None if end is None else end * factor for end in (lower, upper)]
    return ends if factor > 0 else ends[::-1]


def _shift(row, amount):
    row.lower, row.upper = (None if end is None else end + amount for end in (row.lower, row.upper))


def _add(row, equality, factor):
    for v, a in equality.terms.items():
        row.terms[v] = row.terms.get(v, 0) + factor * a
    row.terms = {v: a for v, a in row.terms.items() if a}
    _shift(row, factor * equality.lower)


def _range(terms):
    ends = [_scaled(v.lower, v.upper, a) for v, a in terms.items()]
    sides = ([end[side] for end in ends] for side in (0, 1))
    return [None if None in side else sum(side) for side in sides]


def _combination(model, rng):
    return {v: rng.choice([1, 2, 5, -3, Fraction(1, 10)]) for v in _some(rng, model.variables)}


def scale_rows(model, rng):
    for row in _some(rng, model.rows):
        factor = rng.choice(FACTORS)
        row.terms = {v: a * factor for v, a in row.terms.items()}
        row.lower, row.upper = _scaled(row.lower, row.upper, factor)


def scale_columns(model, rng):
    for v in _some(rng, model.variables):
        factor = Fraction(-1 if v.integer else rng.choice(FACTORS))
        v.lower, v.upper = _scaled(v.lower, v.upper, 1 / factor)
        v.cost *= factor
        for row in model.rows:
            if v in row.terms:
                row.terms[v] *= factor


def duplicate_rows(model, rng):
    for row in _some(rng, model.rows):
        lower, upper = row.lower, row.upper
        if rng.random() < 0.5:  # the copy takes over one side
            row.lower, upper = None, None
        factor = rng.choice(FACTORS)
        lower, upper = _scaled(lower, upper, factor)
        model.rows.append(Row(lower, {v: a * factor for v, a in row.terms.items()}, upper))


def bounds_as_rows(model, rng):
    for v in _some(rng, model.variables):
        factor = rng.choice(FACTORS)
        lower, upper = _scaled(v.lower, v.upper, factor)
        model.rows.append(Row(lower, {v: factor}, upper))
        if rng.random() < 0.7:
            v.lower = v.upper = None


def redundant_rows(model, rng):
    terms = _combination(model, rng)
    lower, upper = _range(terms)
    model.rows += [Row(lower, terms, upper), Row(-1, {}, 0)]


def fixed_variables(model, rng):
    """They join any rows but those that rounding relies on."""
    value = rng.randint(-2, 3)
    v = model.variable(value, value, rng.randint(-3, 3))
    for row in _some(rng, model.rows):
        if not all(other.integer for other in row.terms):
            row.terms[v] = rng.choice(FACTORS)
            _shift(row, row.terms[v] * value)


def defined_costs(model, rng):
    """Move some costs into a new variable, which a row defines or bounds from below."""
    for _ in range(rng.randint(1, 3)):
        terms = {v: v.cost for v in _some(rng, model.variables) if v.cost}
        for v in terms:
            v.cost = 0
        lower, upper = _range(terms) if rng.random() < 0.6 else (None, None)
        total = model.variable(lower, upper, 1)
        model.rows.append(Row(rng.choice([0, 0, None]), {**terms, total: -1}, 0))


def reported_totals(model, rng):
    terms = _combination(model, rng)
    model.rows.append(Row(0, {**terms, model.variable(*_range(terms)): -1}, 0))


def shared_definitions(model, rng):
    """A free variable stands in for its terms in rows of the network."""
    terms = _combination(model, rng)
    definition = Row(0, {**terms, model.variable(None, None): -1}, 0)
    for row in _some(rng, [row for row in model.rows if row.structural]):
        _add(row, definition, rng.choice([1, -2]))
    model.rows.append(definition)


def slack_variables(model, rng):
    for row in _some(rng, [row for row in model.rows if row.structural and not row.equality]):
        row.terms[model.variable(row.lower, row.upper)] = -1
        row.lower = row.upper = 0


def combine_rows(model, rng):
    """Add multiples of equalities to other rows, and to nothing, which makes a dependent row."""
    structural = [row for row in model.rows if row.structural]
    equalities = [row for row in structural if row.equality]
    if not equalities:
        return
    model.rows.append(dependent := Row(0, {}, 0))
    for target in [dependent, dependent, *rng.choices(structural, k=2)]:
        if (source := rng.choice(equalities)) is not target:
            _add(target, source, rng.choice([1, -1, 2, 3]))


def fractional_bounds(model, rng):
    """Loosen bounds by less than integrality can use. Only rounding undoes it, so it goes last."""

    def loosen(item, step):
        item.lower = None if item.lower is None else item.lower - step * Fraction(1, 3)
        item.upper = None if item.upper is None else item.upper + step * Fraction(7, 10)

    for v in _some(rng, [v for v in model.variables if v.integer]):
        loosen(v, 1)
    for row in _some(rng, model.rows):
        if row.terms and all(v.integer for v in row.terms):
            values = [Fraction(a) for a in row.terms.values()]
            common = math.lcm(*(a.denominator for a in values))
            step = Fraction(math.gcd(*(int(a * common) for a in values)), common)
            if all(end is None or end % step == 0 for end in (row.lower, row.upper)):
                loosen(row, step)


def shuffle(model, rng):
    rng.shuffle(model.variables)
    rng.shuffle(model.rows)
    for row in model.rows:
        row.terms = dict(rng.sample(list(row.terms.items()), len(row.terms)))


DISGUISES = [
    scale_rows,
    scale_columns,
    duplicate_rows,
    bounds_as_rows,
    redundant_rows,
    fixed_variables,
    defined_costs,
    reported_totals,
    shared_definitions,
    slack_variables,
    combine_rows,
    shuffle,
]
