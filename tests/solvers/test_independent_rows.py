import numpy as np
import pytest

from bivsurv_opt.modeling.program import Linear, Program
from bivsurv_opt.solvers.proof.face import Face
from bivsurv_opt.solvers.proof.independent_rows import with_independent_rows
from bivsurv_opt.support.matrix import SparseMatrix


def test_dependent_boxes_are_dropped_and_the_face_is_the_same():
    # The boxes fix p0 + p1 = 0.3 and p2 + p3 = 0.7, so the most gain puts these on cells 1 and 2.
    boxes = np.tile([[1.0, 1, 0, 0], [0, 0, 1, 1], [1, 1, 1, 1]], (20, 1))
    total = Linear.equalities(SparseMatrix(np.ones((1, 4))), np.ones(1))
    program = Program(SparseMatrix(boxes), np.ones(60), total)
    face = Face(np.zeros(4), np.arange(4), program, boxes @ [0.1, 0.2, 0.3, 0.4], 60.0)
    smaller = with_independent_rows(face)
    assert smaller.program.observed.size == 2
    assert smaller.highest(np.array([0, 1, 3, 2.0])) == pytest.approx([0, 0.3, 0.7, 0], abs=1e-7)
