"""Comparisons with R packages. Each prints a table, and yields whether each result agrees."""
