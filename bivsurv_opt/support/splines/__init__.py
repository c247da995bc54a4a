"""Cells that are products of two spline densities, on the scale of each margin's ranks."""
