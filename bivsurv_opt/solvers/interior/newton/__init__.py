"""Four ways to solve the Newton equations of the interior-point method, and the choice of one.

With M the rows of the program on the working cells, each solves

    dp / θ − Mᵀ dv = g,        M dp + δ dv = r

for positive θ, one to a cell, and δ ≥ 0, one to a row.
"""
