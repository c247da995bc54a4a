"""Censored samples and their checks."""
