"""The settings of the race and the tries. They bear on speed, and never on the optimum.

Work is counted in units of a nanosecond or two, whichever method does it.
"""

SMALL = 25_000  # On fewer arcs the IPM takes milliseconds, and a race costs more than it saves.
BRIEF = 1e7  # Any try gets this much work besides its budget, since to stop sooner saves nothing.
PASSES = 20  # This work for each arc is a few passes over them, as to look for a cut or to begin.

HEAD_START = 100  # Easy networks take less work than this for each arc, so it is always allowed.
SHARE = 0.25  # An exact method that has done this share of the IPM's expected work is far behind.
PACE = 3  # Until then it may do this many times the IPM's work, which keeps its core busy.

UNITS = 4  # If a source has no more than this to send, on average, a few paths will empty it.
DEGREE = 64  # With more arcs a node, the simplex is done before the paths have sorted them.

NEAR = 8  # With so few doubtful arcs for each square root of the nodes, the IPM's point is rounded.
NEAR_ITERATIONS = 2.5  # The simplex then gets the work of so many iterations, which it would save.

WARM = 0.4  # A start gets this share of the work that found it, so one that fails costs little.
