import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bivsurv_opt.support.atoms import Atoms


@pytest.mark.parametrize("queries", [0, 5, 200])
def test_beyond_equals_a_dense_sum(queries):
    generator, times = np.random.default_rng(0), [-np.inf, -1, 0, 1, 2, np.inf]
    corners, mass = generator.choice(times[1:], (2, 40)), generator.normal(size=40)
    s, t = generator.choice(times, (2, queries))
    expected = ((corners[0] > s[:, None]) & (corners[1] > t[:, None])) @ mass
    assert_allclose(Atoms(corners, corners, mass).beyond(s, t), expected, atol=1e-13)


def test_merging_adds_the_masses_of_one_region():
    corners = np.array([[2.0, 1.0], [np.inf, 5.0]])
    atoms = Atoms(corners, corners, np.array([1.0, 2.0]))
    merged = Atoms.merged([atoms, atoms.where(np.array([True, False]))])
    assert_array_equal(merged.to_frame(), [[1, 1, 5, 5, 2], [2, 2, np.inf, np.inf, 2]])


def test_a_tail_of_the_grid_starts_at_the_last_cut():
    atoms = Atoms.from_grid((np.array([4.0]), np.empty(0)), np.array([[0.0], [1.0]]))
    assert_array_equal(atoms.to_frame(), [[4, np.inf, -np.inf, np.inf, 1]])
