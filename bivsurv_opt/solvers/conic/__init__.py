"""ECOS, SCS, Clarabel and the like, through CVXPY."""
