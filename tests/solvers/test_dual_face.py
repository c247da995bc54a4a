import numpy as np
import pytest

from bivsurv_opt.solvers.proof.dual_face import DualFace
from bivsurv_opt.support.matrix import SparseMatrix

INF = float("inf")


def test_three_copies_of_a_row_with_tiny_coefficients_share_one_dual():
    row = [0, 1.231e-9, 4.492e-9, 5.518e-9, 0.03751, 0.1368, 0.1681, 0.6795, 0.8347, 0.8141, 1]
    limits = np.array([[-INF] * 3, [0.638] * 3])
    face = DualFace(SparseMatrix([row] * 3), limits, np.zeros(11), np.ones(11, bool))
    least = [face.least(np.array(each, float))[0] for each in ([1, 0, 0], [-1, 0, 0], [1, 1, 1])]
    assert least == pytest.approx([-2 * 0.638, -0.638, 0])


def test_an_empty_cell_limits_a_dual_on_one_side_only():
    # The rows agree on the cell with mass. The first alone covers the other, which has room 2.
    limits = np.array([[-INF] * 2, [INF] * 2])
    face = DualFace(SparseMatrix([[1, 1.0], [1, 0]]), limits, np.array([0, 2.0]), np.arange(2) == 0)
    assert [face.least(np.array([sign, 0.0]))[0] for sign in (1, -1)] == pytest.approx([-2, -INF])
