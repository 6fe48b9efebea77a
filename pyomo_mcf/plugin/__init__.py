"""fastmcf as Pyomo sees it: the solver objects, and their results."""
