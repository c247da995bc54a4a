"""Estimators that need no solver, one to a file."""
