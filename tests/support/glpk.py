"""GLPK's exact simplex, as an oracle for numbers of any size.

GLPK computes in rationals, but takes and returns doubles. So the program goes in as whole numbers
that doubles hold exactly, and only the final basis comes out: the optimum is recomputed from it
in Fractions. Nothing here uses the checker.
"""

import math
from fractions import Fraction

import swiglpk as glpk

from tests.support.programs import exact, fractions

_LIMB = 2**48


def solve_exact(program, relax=False):
    """("optimal", Fraction), ("infeasible", None) or ("unbounded", None).

    Integer variables are honoured, by branching on exact relaxations, unless `relax` is set.
    """
    sign = 1 if program.sense == "min" else -1
    cost = [sign * c for c in fractions(program.cost)]
    bounds = list(zip(fractions(program.lower), fractions(program.upper), strict=True))
    coefficient = fractions(program.coefficient)
    integer = [] if relax else program.integer
    rows = []
    sides = zip(fractions(program.row_lower), fractions(program.row_upper), strict=True)
    for i, (low, high) in enumerate(sides):
        entries = {}
        for k in range(program.row_start[i], program.row_start[i + 1]):
            entries[program.column[k]] = entries.get(program.column[k], 0) + coefficient[k]
        rows.append((low, {j: a for j, a in entries.items() if a}, high))

    status, x = _branch(cost, rows, bounds, integer)
    if status != "optimal":
        return status, None
    return status, exact(program.offset) + sign * _dot(dict(enumerate(cost)), x)


class TooManyBranches(Exception):
    """Branching need not end when integer variables have no bounds."""


def _branch(cost, rows, bounds, integer):
    objective, whole = dict(enumerate(cost)), set(integer)
    rows = [_tightened(*row) if row[1] and whole.issuperset(row[1]) else row for row in rows]
    bounds = [
        _tightened(b[0], {j: 1}, b[1])[::2] if j in whole else b for j, b in enumerate(bounds)
    ]
    best, pending = None, [bounds]
    for _ in range(2000):
        if not pending:
            return ("infeasible", None) if best is None else ("optimal", best)
        box = pending.pop(0)
        status, x = _relaxation(cost, rows, box)
        if status == "unbounded":  # then so is the integer program, if it has any point
            feasible = not integer or _branch([0] * len(cost), rows, box, integer)[0] == "optimal"
            return ("unbounded" if feasible else "infeasible"), None
        if status == "infeasible" or (best and _dot(objective, x) >= _dot(objective, best)):
            continue
        j = next((j for j in integer if x[j].denominator > 1), None)
        if j is None:
            best = x
        else:
            for half in ((box[j][0], math.floor(x[j])), (math.ceil(x[j]), box[j][1])):
                pending.append([*box[:j], half, *box[j + 1 :]])
    raise TooManyBranches


def _tightened(low, entries, high):
    """A row of integer variables takes only multiples of its coefficients' common divisor."""
    scale = math.lcm(*(a.denominator for a in entries.values()))
    step = Fraction(math.gcd(*(int(a * scale) for a in entries.values())), scale)
    return (
        None if low is None else math.ceil(low / step) * step,
        entries,
        None if high is None else math.floor(high / step) * step,
    )


def _dot(entries, x):
    return sum((a * x[j] for j, a in entries.items()), Fraction(0))


def _relaxation(cost, rows, bounds):
    for low, high in [*bounds, *(row[::2] for row in rows)]:
        if low is not None and high is not None and low > high:
            return "infeasible", None
    model = _Model(bounds)
    for low, entries, high in rows:
        model.add_row(low, entries, high)
    status, x = model.minimise(dict(enumerate(cost)))
    return status, x and x[: len(cost)]


class _Model:
    """A program whose numbers are all whole and below 2**48. Wider ones are split into limbs."""

    def __init__(self, bounds):
        self.bounds = [(None, None)] * len(bounds)
        self.rows = []
        self.shifted = {}
        self.one = self.add_column(1, 1)
        self.rows.append((1, {self.one: 1}, 1))  # GLPK refuses a program without rows
        for j, (low, high) in enumerate(bounds):
            if all(b is None or (b.denominator == 1 and abs(b) < _LIMB) for b in (low, high)):
                self.bounds[j] = (low, high)
            else:
                self.add_row(low, {j: 1}, high)

    def add_column(self, low=None, high=None):
        self.bounds.append((low, high))
        return len(self.bounds) - 1

    def add_row(self, low, entries, high):
        for side, low_high in ((low, (0, None)), (high, (None, 0))):
            if side is not None:
                limbs = self.limbs({**entries, self.one: -side})
                if low == high:
                    self.rows.append((0, limbs, 0))
                    return
                self.rows.append((low_high[0], limbs, low_high[1]))

    def limbs(self, entries):
        """A positive multiple of a linear form, with small whole coefficients."""
        scale = math.lcm(*(a.denominator for a in entries.values()))
        small = {}
        for j, a in entries.items():
            rest, sign = abs(int(a * scale)), 1 if a > 0 else -1
            while rest:
                rest, digit = divmod(rest, _LIMB)
                if digit:
                    small[j] = sign * digit
                if rest:
                    j = self.times_limb(j)
        return small

    def times_limb(self, j):
        if j not in self.shifted:
            self.shifted[j] = self.add_column()
            self.rows.append((0, {j: _LIMB, self.shifted[j]: -1}, 0))
        return self.shifted[j]

    def minimise(self, cost):
        cost = self.limbs(cost)
        glpk.glp_term_out(glpk.GLP_OFF)
        lp = glpk.glp_create_prob()
        try:
            self.load(lp, cost)
            options = glpk.glp_smcp()
            glpk.glp_init_smcp(options)
            if not self.shifted:  # a floating-point start saves most of the exact pivots
                options.it_lim = 20 * (len(self.rows) + len(self.bounds))
                glpk.glp_simplex(lp, options)
                glpk.glp_init_smcp(options)
            if glpk.glp_exact(lp, options) != 0:
                glpk.glp_std_basis(lp)
                if glpk.glp_exact(lp, options) != 0:
                    raise RuntimeError("GLPK's exact simplex failed")
            status = glpk.glp_get_status(lp)
            if status == glpk.GLP_OPT:
                return "optimal", self.vertex(lp)
            return {glpk.GLP_NOFEAS: "infeasible", glpk.GLP_UNBND: "unbounded"}[status], None
        finally:
            glpk.glp_delete_prob(lp)

    def load(self, lp, cost):
        glpk.glp_add_cols(lp, len(self.bounds))
        glpk.glp_add_rows(lp, len(self.rows))
        for j, (low, high) in enumerate(self.bounds):
            glpk.glp_set_col_bnds(lp, j + 1, *_glpk_bounds(low, high))
            glpk.glp_set_obj_coef(lp, j + 1, float(cost.get(j, 0)))
        for i, (low, entries, high) in enumerate(self.rows):
            glpk.glp_set_row_bnds(lp, i + 1, *_glpk_bounds(low, high))
            index, value = glpk.intArray(len(entries) + 1), glpk.doubleArray(len(entries) + 1)
            for k, (j, a) in enumerate(entries.items(), 1):
                index[k], value[k] = j + 1, float(a)
            glpk.glp_set_mat_row(lp, i + 1, len(entries), index, value)

    def vertex(self, lp):
        """Solve the equations of the final basis: every row and column outside it is at a bound."""
        x = {}
        for j, (low, high) in enumerate(self.bounds):
            state = glpk.glp_get_col_stat(lp, j + 1)
            if state != glpk.GLP_BS:
                x[j] = Fraction((high if state == glpk.GLP_NU else low) or 0)
        equations = []
        for i, (low, entries, high) in enumerate(self.rows):
            if glpk.glp_get_row_stat(lp, i + 1) != glpk.GLP_BS:
                known = _dot({j: a for j, a in entries.items() if j in x}, x)
                unknown = {j: Fraction(a) for j, a in entries.items() if j not in x}
                equations.append([unknown, (high if low is None else low) - known])
        x.update(_solve(equations))
        return [x[j] for j in range(len(self.bounds))]


def _glpk_bounds(low, high):
    if low is None:
        kind = glpk.GLP_FR if high is None else glpk.GLP_UP
    else:
        kind = glpk.GLP_LO if high is None else glpk.GLP_FX if low == high else glpk.GLP_DB
    return kind, float(low or 0), float(high or 0)


def _solve(equations):
    """Sparse Gaussian elimination of [coefficients, right-hand side] pairs, shortest first."""
    pivots = []
    while equations:
        shortest = min(range(len(equations)), key=lambda i: len(equations[i][0]))
        entries, side = equations.pop(shortest)
        j, pivot = entries.popitem()
        pivots.append((j, pivot, entries, side))
        for other in equations:
            if j in other[0]:
                factor = other[0].pop(j) / pivot
                other[1] -= factor * side
                for k, a in entries.items():
                    other[0][k] = other[0].get(k, 0) - factor * a
                    if not other[0][k]:
                        del other[0][k]
    x = {}
    for j, pivot, entries, side in reversed(pivots):
        x[j] = (side - _dot(entries, x)) / pivot
    return x
