"""fastmcf as Pyomo sees it: registration, the solver objects, and their results."""
