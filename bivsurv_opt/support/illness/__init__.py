"""Cells for progression and death.

Saved fits hold the masses of these cells by position, so how `Courses` and `Paths` follow from a
sample, and which regions `observed` gives its rows, are part of the saved format.
"""
