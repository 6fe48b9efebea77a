"""The settings of the tries in schedule.py. They bear on speed, and never on the optimum.

Work is counted in units of about a nanosecond. An *iteration* is the work of the search's last one.
"""

ITERATION = 50  # An iteration counts as at least this for each arc.
SMALL = 25_000  # On fewer arcs a search takes milliseconds, and there is little to save...
SLOW = 3e7  # ...until it has done this much work. Nor is a far try judged on less.
BRIEF = 1e7  # A try from a good start gets this besides, which is a hundredth of a second.

# Shortest paths.
UNITS = 4  # Amounts are small if a source has no more than this to send, on average.
DWINDLING = 0.08  # After k iterations, this over k * k is the share of sources that may be left...
LAST = 0.002  # ...and a smaller share counts as this much.
SETTLED = 0.02  # They are tried again when only so many arcs a node are in doubt...
AGAIN = 10  # ...and then whenever those are this many times fewer.

# The simplex, from near.
NEAR = 8  # It is due with so many doubtful arcs for each square root of the nodes...
NEAR_SHARE = 0.2  # ...if they are no more than this share of the nodes.
NEAR_ITERATIONS = 1.6  # This is its budget.

# The simplex, from far.
EASY = 3  # An easy network takes this for each square root of the arcs, times nodes and sources.
FAR_ITERATIONS = 4  # This is its first budget. From then on it keeps pace with the search.
NEARLY_ROUTED, HOME_STRETCH = 0.9, 4  # With this share of the supply routed, it gets 4 budgets.
DEAR = 1  # A pivot is dear at this work for each square root of the arcs...
DEARER = 7  # ...plus this much more times the share that is routed.
CHEAP, UNDER_WAY = 100, 0.5  # It never is below this work, nor once this share is routed.
LOOK = 20  # We look at the pivots after this work for each arc.
MISLEADING, SAMPLE = 0.1, 512  # Potentials mislead if they make this share of a sample gainful.

# From an earlier answer, and at the end.
WARM = 0.4  # An earlier answer gets this share of the work that it took to find...
LEAST_WARM = 40  # ...and at least this much for each arc.
BEFORE_CUT = 20  # After this work for each arc, a look for a cut costs little.
