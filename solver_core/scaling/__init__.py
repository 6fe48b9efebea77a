"""From numbers of any size to numbers that floating point can resolve, and exactly back.

Each layer calls the next:

    bounds   replaces infinite and huge bounds, and recognises an unbounded network
    costs    solves on the leading bits of the costs, then refines
    flows    does the same for supplies and bounds
    narrow   runs the chosen method, rounds, and repairs
"""
