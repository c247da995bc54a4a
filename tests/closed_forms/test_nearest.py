import pickle

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

import bivsurv_opt as bs
from bivsurv_opt.closed_forms import nearest
from problems.simulation import simulate
from tests.closed_forms.pairs import NEGATIVE_MASS, quick, tied_samples


def tables(sample, *estimates):
    s, t = (np.unique(np.append(-np.inf, times)) for times in sample.left)
    return [estimate.survival(s[:, None], t) for estimate in estimates]


def test_one_rise_is_levelled_to_its_mean():
    # S(−inf, 2) = 1/2 lies below S(1, 2) = 2/3, and nothing else is amiss.
    proper = pickle.loads(pickle.dumps(bs.nearest_distribution(bs.dabrowska(NEGATIVE_MASS))))
    assert_allclose(proper.survival([0, 1], 2), [7 / 12, 7 / 12])
    assert (proper.method, proper.negative_mass) == ("nearest_dabrowska", 0)


def test_a_proper_estimate_comes_back_as_it_is():
    proper = bs.tsai_leurgans_crowley(NEGATIVE_MASS)
    assert bs.nearest_distribution(proper) is proper


@quick
@given(tied_samples())
def test_it_agrees_with_dense_bounded_least_squares(sample):
    estimate = bs.campbell_foldes(sample)
    target, ours = tables(sample, estimate, bs.nearest_distribution(estimate))
    sums = np.kron(*(np.triu(np.ones((size, size))) for size in target.shape))
    emphasis = np.r_[1e5, np.ones(target.size - 1)]  # the first entry is the total mass
    dense = lsq_linear(
        sums * emphasis[:, None], target.ravel() * emphasis, (0, np.inf), "bvls", 1e-15
    )
    assert_allclose(ours.ravel(), sums @ dense.x, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_no_point_mass_makes_an_acute_angle_with_the_residual(seed):
    sample = bs.read(simulate("continuous", 100, seed))
    estimate = bs.campbell_foldes(sample)
    proper = bs.nearest_distribution(estimate)
    target, ours = tables(sample, estimate, proper)
    residual = target - ours
    assert residual.cumsum(axis=0).cumsum(axis=1).max() <= (residual * ours).sum() + 1e-9
    assert proper.mass["mass"].min() > 1e-12
    assert proper.mass["mass"].sum() == pytest.approx(1, abs=1e-12)


def test_an_unfinished_projection_is_an_error(monkeypatch):
    monkeypatch.setattr(nearest, "_MAX_ROUNDS", 1)
    with pytest.raises(bs.ConvergenceError, match="from its minimum"):
        bs.nearest_distribution(bs.dabrowska(NEGATIVE_MASS))


def test_a_large_grid_and_a_sample_are_refused():
    with pytest.raises(bs.LimitError, match="over the limit of 300,000"):
        bs.nearest_distribution(bs.dabrowska(bs.read(simulate("continuous", 1000))))
    with pytest.raises(bs.DataError, match="needs an Estimate"):
        bs.nearest_distribution(NEGATIVE_MASS)
