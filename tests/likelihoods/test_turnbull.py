"""Turnbull's estimate by the method for one lifetime, against the general solver and by hand."""

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.likelihoods.margin_estimates import _by_campbell, margins_of
from bivsurv_opt.likelihoods.turnbull import turnbull
from problems.simulation import simulate


def alone(sample):
    is_closed = sample.exact[0] | (sample.closed == "both")
    return turnbull(sample.left[0], sample.right[0], is_closed, sample.weights, 1e-10)


def test_an_interval_over_two_others_shares_its_weight_between_them():
    found = turnbull(
        *np.array([[0.0, 2, 0], [1, 3, 3]]), np.zeros(3, bool), np.r_[1.0, 3, 2], 1e-10
    )
    assert (found.left.tolist(), found.times.tolist()) == ([0, 2], [1, 3])
    assert found.mass == pytest.approx([0.25, 0.75])


def tied(seed, closed):
    generator = np.random.default_rng(seed)
    size = generator.integers(1, 40)
    left = generator.integers(0, 12, size).astype(float)
    right = left + generator.choice([0, 1, 2, 5, np.inf], size)
    left[generator.random(size) < 0.1] = -np.inf
    weights = generator.lognormal(0, 2, size)
    return bs.Sample.interval_censored(left, right, left, right, closed, weights)


@pytest.mark.parametrize("closed", ["right", "both"])
def test_it_is_campbells_estimate_with_a_constant_second_time(closed):
    distinct = bs.read(simulate("interval", 1500), closed=closed)
    for sample in [distinct, *(tied(seed, closed) for seed in range(30))]:
        found, expected = alone(sample), _by_campbell(sample, 0)
        mine, other = found.mass > 1e-5, expected.mass > 1e-5
        assert found.left[mine].tolist() == expected.left[other].tolist()
        assert found.times[mine].tolist() == expected.times[other].tolist()
        assert found.mass[mine] == pytest.approx(expected.mass[other], abs=1e-6)


def test_many_exact_times_are_left_to_the_general_solver():
    times = np.arange(600.0)
    sample = bs.Sample.interval_censored(times, times, times, times + 1)
    assert alone(sample) is None
    assert margins_of(sample)(0).mass == pytest.approx(np.full(600, 1 / 600))
