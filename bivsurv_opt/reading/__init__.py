"""Reading a sample from data as people keep them.

In `formats` a source becomes a `Table` of named columns. In `columns` a `Layout` gives them their
roles, and their cells become a `Sample`. Whatever has two readings is refused, not guessed.
"""

from bivsurv_opt.reading.reader import read

__all__ = ["read"]
