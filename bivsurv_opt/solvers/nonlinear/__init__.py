"""Nonlinear constraints and penalties as a small conic problem of their own."""
