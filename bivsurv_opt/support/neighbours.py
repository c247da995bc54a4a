"""Differences between the masses of neighbouring cells, for the `Roughness` penalty."""

from typing import Any

import numpy as np
from scipy import sparse

from bivsurv_opt.arrays import Floats, Ints


def differences_by_rank(places: Floats | Ints) -> Any:
    """The sparse matrix of the differences between cells that are one rank apart on one axis.

    `places` has a row for each axis and a column for each cell.
    """
    ranks = np.array([np.unique(at, return_inverse=True)[1] for at in places])
    same, blocks = sparse.eye_array(ranks.shape[1], format="csr"), []
    for axis in range(len(ranks)):
        order = np.lexsort((ranks[axis], *np.delete(ranks, axis, 0)))
        beside = (np.eye(len(ranks))[axis] == np.diff(ranks[:, order]).T).all(axis=1)
        blocks.append(same[order[1:][beside]] - same[order[:-1][beside]])
    return sparse.vstack(blocks, "csr")
