"""A face with few free cells, stated by as few rows."""

from dataclasses import replace

import numpy as np

from bivsurv_opt.modeling.program import Program
from bivsurv_opt.solvers.proof.face import Face
from bivsurv_opt.support.matrix import SparseMatrix

SURPLUS = 10  # boxes for each free cell, from which it pays to drop some
MOST_ENTRIES = 2 * 10**7  # of the dense matrix of boxes by free cells


def with_independent_rows(face: Face) -> Face:
    """The same face, with only enough boxes to determine the probabilities of all the others.

    In a large trial, thousands of censored rows cover the same few free cells in the tails. Each
    linear program over the face would otherwise visit them all at every step.
    """
    observed, linear, count = face.program.observed, face.program.linear, len(face.free)
    if not 0 < SURPLUS * count < observed.size or count * observed.size > MOST_ENTRIES:
        return face
    from scipy.linalg import qr

    dense = observed.to_sparse().toarray()
    triangle, order = qr(dense.T, mode="r", pivoting=True)
    pivots = np.abs(triangle.diagonal())
    kept = np.sort(order[: (pivots > 1e-10 * pivots[0]).sum()])
    linear = replace(linear, matrix=SparseMatrix(linear.matrix.to_sparse()))
    program = Program(SparseMatrix(dense[kept]), face.program.weights[kept], linear)
    return replace(face, program=program, probability=face.probability[kept])
