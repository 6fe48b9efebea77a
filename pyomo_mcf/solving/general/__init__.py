"""Blocks that are not networks: a floating-point basis from HiGHS, made exactly optimal.

refinement.py shows the whole method, and noise_rule.py how it keeps clear of float noise.
"""
