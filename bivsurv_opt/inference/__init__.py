"""Uncertainty, tests and cross-checks."""
