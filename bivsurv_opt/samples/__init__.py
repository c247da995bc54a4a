"""Censored samples: their checks, the files they come from and the bundled data sets."""
