"""The kernels for three or more lifetimes. The faster ones for two are in the folder above.

A box is a row of two indices for each axis: its first line, and the line after its last.
"""
