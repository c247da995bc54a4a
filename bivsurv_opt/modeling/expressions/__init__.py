"""Constraints and penalties that the user writes in CVXPY, as ``lambda m: ...``.

Each is called once a solve, on variables that stand for the values of its functionals. Those
values are all that CVXPY's atoms ever see, and linear rows join them to the cells.
"""
