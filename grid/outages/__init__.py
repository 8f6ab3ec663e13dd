"""Contingency analysis (N-1 and N-2) in AC: many outages of one solved grid. `solve.OutageSolver` is the way in.

A lane is one of the places in a SIMD vector. Each lane solves one outage, so a batch solves several at once.
"""
