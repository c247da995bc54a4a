"""Reading a sample from data as people keep them.

A source becomes a `Table` of named columns, a `Layout` gives the columns their roles, and their
cells become the arrays of a `Sample`. Whatever has two readings is refused, not guessed.
"""

from bivsurv_opt.samples.reading.reader import read

__all__ = ["read"]
