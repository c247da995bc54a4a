"""The kernels for three or more lifetimes. Those for two, which are faster, stand beside this.

A box is a row of two indices for each axis: its first line, and the line after its last.
"""
