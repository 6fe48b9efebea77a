"""Integer programs whose relaxation is fractional: branch and cut, with a proof of every step.

settling.py fixes the float data, schedule.py shares the work among the blocks, and search.py grows
one block's tree. The search runs in floats (relaxation.py), and turns to fractions (exact.py) only
where floats cannot prove what they see. Every program here is minimised.
"""
