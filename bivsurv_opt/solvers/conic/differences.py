"""Writing each wide row as a similar row plus a few cells, which keeps a conic model sparse.

A quadrant covers a large share of all cells, but differs from its nearest neighbour in few. The
equations A p = u and (T A) p = T u are the same for any invertible T, so T subtracts from each row
its parent in a minimum spanning tree of those differences.
"""

from typing import Any

import numpy as np
from scipy import sparse

WIDE = 20  # cells; a narrower row has little to gain
MOST_ROWS = 4000  # the distances between all pairs of wide rows are held at once


def differencing(incidence: Any) -> Any:
    """T, for a sparse matrix of zeros and ones."""
    counts = np.diff(incidence.indptr)
    wide = np.argsort(-counts, kind="stable")[: min((counts > WIDE).sum(), MOST_ROWS)]
    rows, sizes = incidence[wide], counts[wide]
    distances = sizes[:, None] + sizes - 2 * (rows @ rows.T).toarray()
    # Prim's algorithm, from a root that stands for the empty row.
    nearest, parent = sizes.astype(float), np.full(len(wide), -1)
    waiting = np.ones(len(wide), bool)
    for _ in wide:
        joined = np.where(waiting, nearest, np.inf).argmin()
        waiting[joined] = False
        closer = waiting & (distances[joined] < nearest)
        nearest[closer], parent[closer] = distances[joined, closer], joined
    child = parent >= 0
    shape = (len(counts), len(counts))
    parents = sparse.csr_array((np.ones(child.sum()), (wide[child], wide[parent[child]])), shape)
    return sparse.eye_array(len(counts), format="csr") - parents
