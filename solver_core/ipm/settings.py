"""The settings of the interior point method. They bear on its speed, and never on its answer.

The data are whole numbers, so amounts and prices here are absolute. The *complementarity* mu is the
mean product of a slack and its price, and the *gap* is the complementarity for each node.
"""

from typing import NamedTuple

import numpy as np

# When to stop.
FINAL_GAP = 2e-3  # Below this gap, rounding is nearly always exact...
FINAL_DOUBT = 0.1  # ...unless some arc is both this far from tied and this far from its bound.
NEGLIGIBLE_GAP = 2e-6  # At this gap, further iterations would save the simplex nothing.
PATIENCE = 2  # The gap gets this many iterations to halve, for each power of ten above negligible.
REPAIRABLE_GAP = 2e-2  # From below this gap, pivoting is quicker than another attempt.
MAX_ITERATIONS = 300  # This bounds an attempt whose gap rises and falls.
BLOCKED_STEP = 0.1  # A shorter step hints at infeasibility, so we look for a cut.

# Where a step aims: at a fraction of mu, the *centring*, which follows the room the last step had.
FIRST_CENTRING, LEAST_CENTRING, MOST_CENTRING = 0.2, 0.03, 0.5
WANTED_ROOM = 0.5  # The aim is set so that a step has room for this much of its length.
BLOCKS = 32  # Beyond so many blocks of arcs, the lenience grows as the root of their number.
FASTEST_FALL, FASTEST_RISE = 0.4, 3.0  # These limit the factor by which the centring changes.

# How well a step is solved for. An error is the energy of the flow that would route the residual.
PREDICTOR_ERROR = 0.1  # This is relative to mu, for each node: the predictor only shows the bend.
FIRST_ERROR = 0.01  # So is the first corrector's, since no bottleneck has formed yet.
PREDICTOR_SHRINK, CORRECTOR_SHRINK = 0.02, 0.0025  # These are relative to the step's first error.
LEAST_ERROR = 1e-4  # No `Style.error` is lower, however large the capacities.
ROUND_OFF = 1e-15  # Nodes leak to ground, so this relative error in a demand moves them little.
LEAK = 1e-9  # They leak this over mu besides, which keeps pace with the heaviest conductances.


def leak(supply: np.ndarray, flow: float, cost: np.ndarray) -> float:
    """The conductance to ground that ROUND_OFF calls for, where flows are of this size."""
    return float(ROUND_OFF * max(np.abs(supply).max(), flow) / (np.abs(cost).mean() + 1))


class Style(NamedTuple):
    reach: float  # A step goes this far, relative to the room.
    lenience: float  # The room is the median block's longest step, up to this times the worst's.
    trust: float  # The corrector's weight is this times the predictor's step, up to 1.
    floor: float  # Each arc's complementarity is lifted to this, relative to the mean.
    error: float  # The corrector may leave this total, relative to mu: it gathers on bottlenecks.


BOLD = Style(reach=1.5, lenience=2.5, trust=4.0, floor=0.35, error=1.0)
# A dense network does not recover from a step that overshoots, and nor does the end of the path.
STEADY = BOLD._replace(reach=0.98, trust=100.0)
CAUTIOUS = Style(reach=0.9, lenience=1.0, trust=100.0, floor=0.01, error=0.01)


def rough(style: Style, nodes: int) -> Style:
    return style._replace(error=max(style.error, FIRST_ERROR * nodes))


def finishing(capacity: float) -> Style:
    """A flow is wrong by about sqrt(error) of itself, and rounding needs less than a unit."""
    return STEADY._replace(error=max(LEAST_ERROR, capacity**-2))


# What the adaptive solver takes work to cost, in units of one arc of a product with the Laplacian.
BUILD_ENTRY, APPLY_ENTRY = 40, 2  # These are for an entry of a Cholesky factor.
CHOLESKY_NODE, TREE_NODE = 3, 7  # These are for a node in one iteration, with either factor.
CALLS = 5000  # This is Python's share of an iteration.
NEWTON_ARC, NEWTON_CALLS = 30, 200_000  # These are for the rest of a Newton step.

# Which factor it takes.
FIRST_FILL = 2.0  # A Cholesky factor is guessed to have so many entries an arc, until one is built.
HEAVY_FILL = 5.0  # Above so many entries a node, the tree factor is worth a try.
TREE_PATIENCE, CHOLESKY_PATIENCE = 40, 100  # A factor gets so many iterations on one system...
TREE_BUDGET = 0.7  # ...or the tree this share of the cost of a Cholesky factor, once that is known.
LEAST_SHARE = 1e-5  # A tree arc that passes on less hides the error of the cluster below it.
TREE_DOUBT = 4.0  # The tree may understate an error by this factor.
SIFTED = 2  # Above so many arcs a node, sifting leaves out enough to pay.
PATCH = 300  # Where the graph mixes, each so many nodes may hold as much error as the goal.
TINY = 1000  # On fewer arcs, any Cholesky factor costs less than the iterations that it saves.

# How little a graph is thinned for its Cholesky factor: the least `lag` of graph/thinning.py.
BOLD_LAG, CAUTIOUS_LAG, TINY_LAG = 2, 4, 8
TORN_LAG = 3  # A torn graph is long, and many light arcs together carry what is smooth.
