"""Cells and distributions of several groups together."""
