"""Functionals, constraints and penalties, and the program that they compile to."""
