"""From the end of a near-network's central path to a start for HiGHS.

The columns that are off their bounds span the optimal *face*. With the others held still, HiGHS has
a small program in which to find a vertex, and its presolve does most of that. In a degenerate
problem many equalities are basic there, and to price them at zero would cost as many pivots. But
any price of an equality only adds a constant to the cost, so they keep the IPM's.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array

from pyomo_mcf.solving.general.basis import BASIC, LOWER, UPPER, Quantities, Start
from pyomo_mcf.solving.general.highs import Highs, Program
from pyomo_mcf.solving.long_fractions import floats
from pyomo_mcf.solving.networks.coupling import Coupling
from solver_core.coupled import NearNetwork, interior_point
from solver_core.exact import Array, Rationals

# The face takes in the columns that are in doubt, and ever more while it has no feasible point.
_FREEDOMS = 1e-2, 1e-5, 1e-7, 1e-9
_DIGITS = 7  # A typical price keeps so many.


def central_start(
    coupling: Coupling, quantities: Quantities, equations: csr_array, highs: Highs
) -> Start | None:
    """`equations` is [A, -I] in floats, and in the problem's own units."""
    bounds, run = quantities.bounds, highs.run
    cost = floats(quantities.cost.numerators, quantities.cost.denominator)
    lower = np.where(bounds.no_lower, -np.inf, floats(bounds.lower, bounds.denominator))
    upper = np.where(bounds.no_upper, np.inf, floats(bounds.upper, bounds.denominator))
    if not (lower < upper).any():
        return None
    is_hub = np.append(coupling.is_hub, np.zeros_like(coupling.is_node))
    near = NearNetwork(equations, cost, lower, upper, coupling.is_node, is_hub)
    point = interior_point(near, run, highs.threads)
    if point and point.has_converged:
        run.credit("ipm")
    else:
        run.log("The IPM has stalled, and the general path takes over")
    if not point:
        return None
    prices = _short(point.prices * point.has_converged * quantities.fixed[coupling.is_hub.size :])
    cost -= equations.T @ floats(prices.numerators, prices.denominator)

    def face(freedom: float) -> Array:
        return np.select([point.freedom > freedom, point.is_high], [BASIC, UPPER], LOWER)

    for freedom in _FREEDOMS if point.has_converged else ():
        vertex = _vertex(Program(equations, cost, lower, upper), face(freedom), highs)
        if vertex is not None:
            return Start(vertex, prices, is_feasible=True)
    return Start(face(1), prices)


def _vertex(whole: Program, place: Array, highs: Highs) -> Array | None:
    """The best vertex of the face. The columns of the `whole` are all the quantities."""
    equations, cost, lower, upper = whole
    columns, is_held = equations.shape[1] - equations.shape[0], place != BASIC
    held = np.where(is_held, np.where(place == UPPER, upper, lower), 0)
    if not np.isfinite(held).all():  # The IPM has reached what it took for no bound.
        return None
    moving, shift = np.flatnonzero(~is_held[:columns]), equations @ held
    lower, upper = (
        np.append(end[moving], np.where(is_held, 0, end)[columns:] - shift)
        for end in (lower, upper)
    )
    verdict, found = highs.solve(Program(equations[:, moving], cost[moving], lower, upper))
    if verdict != "optimal" or found is None:
        return None
    vertex, of_rows = place.copy(), found[len(moving) :]
    vertex[moving] = found[: len(moving)]
    vertex[columns:] = np.where(is_held[columns:] & (of_rows != BASIC), place[columns:], of_rows)
    return vertex


def _short(prices: Array) -> Rationals:
    sizes = abs(prices[prices != 0])
    places = max(0, _DIGITS - math.ceil(math.log10(np.median(sizes)))) if len(sizes) else 0
    places = min(places, 3 * _DIGITS)
    return Rationals(
        np.rint((prices * 10.0**places).clip(-1e18, 1e18)).astype(np.int64), 10**places
    )
