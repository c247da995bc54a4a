"""Estimated distributions, and fits with their duals and bounds."""
