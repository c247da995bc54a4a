"""Constraints and penalties that are not linear."""
