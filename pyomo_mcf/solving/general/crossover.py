"""From the end of a near-network's central path to a start for HiGHS.

The columns that are off their bounds are offered as the basis, and HiGHS makes up the rest with
rows. In a degenerate problem those are many, and to price them at zero would cost as many pivots.
But any price of an equality only adds a constant to the cost, so they keep the IPM's.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array

from pyomo_mcf.solving.general.basis import BASIC, LOWER, UPPER, Quantities, Start
from pyomo_mcf.solving.general.highs import Highs
from pyomo_mcf.solving.long_fractions import floats
from pyomo_mcf.solving.networks.coupling import Coupling
from solver_core.coupled import NearNetwork, interior_point
from solver_core.exact import Array, Rationals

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
    place = np.select([point.is_inside, point.is_at_upper], [BASIC, UPPER], LOWER)
    return Start(place, _short(point.prices * point.has_converged))


def _short(prices: Array) -> Rationals:
    sizes = abs(prices[prices != 0])
    places = max(0, _DIGITS - math.ceil(math.log10(np.median(sizes)))) if len(sizes) else 0
    places = min(places, 3 * _DIGITS)
    return Rationals(
        np.rint((prices * 10.0**places).clip(-1e18, 1e18)).astype(np.int64), 10**places
    )
