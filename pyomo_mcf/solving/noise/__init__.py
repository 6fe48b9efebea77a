"""Float noise in a linear program.

meant.py shows the whole way to the answer that the author meant. Noise in bounds and costs alone is
in noisy_program.py, which follows solver_core/exact/noise.py.
"""
