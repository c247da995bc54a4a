import warnings

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from bivsurv_opt.closed_forms.ren import adjusted, formula_atoms
from problems.ren_2016 import ADJUSTMENTS, draw, true_cdf
from tests.closed_forms.pairs import on_grid, quick, slow_kaplan_meier, tabulate, tied_samples
from tests.material import shared

# Value 0 ends censored at 2. Value 1 has the times 3 and 5, and value 9 has 4 and 6.
TIME, EVENT, VALUE = [1, 2, 2, 3, 5, 4, 6], [1, 1, 0, 1, 1, 1, 0], [0, 0, 0, 1, 1, 9, 9]
SAMPLE = bs.Sample.with_covariate(TIME, EVENT, VALUE)

covariate_samples = tied_samples().map(
    lambda s: bs.Sample.with_covariate(s.left[0], s.exact[0], s.left[1].clip(-1), s.weights)
)


def tail_of_the_first_value(estimate):
    table = estimate.mass
    rows = table[(table["right2"] == table["right2"][0]) & (table["right1"] > 2)]
    return dict(zip(rows["right1"], 7 * rows["mass"], strict=True))


@pytest.mark.parametrize(
    ("options", "shares"),
    [
        ({}, {np.inf: 1}),
        ({"adjustment": "naive"}, dict.fromkeys([3, 4, 5, 6], 1 / 4)),
        ({"adjustment": "neighborhood"}, {3: 1 / 2, 5: 1 / 2}),
        ({"adjustment": "neighborhood", "radius": 9}, {3: 1 / 2, 5: 1 / 2}),
        ({"adjustment": "neighborhood", "radius": 1}, dict.fromkeys([3, 4, 5, 6], 1 / 4)),
    ],
)
def test_a_tail_is_spread_as_derived_by_hand(options, shares):
    estimate = bs.ren_closed_form(SAMPLE, **options)
    assert tail_of_the_first_value(estimate) == pytest.approx(shares)
    assert estimate.survival(6, 1) == pytest.approx(1 / 7)  # no time follows this tail


def test_a_neighbour_of_a_vector_is_near_in_every_component():
    vectors = np.column_stack([np.zeros(7), VALUE])
    estimate = bs.ren_closed_form(bs.Sample.with_covariate(TIME, EVENT, vectors), "neighborhood")
    assert tail_of_the_first_value(estimate) == pytest.approx({3: 1 / 2, 5: 1 / 2})


@quick
@given(covariate_samples)
def test_it_is_a_mixture_of_kaplan_meier_curves(sample):
    (times, values), events, weights = sample.left, sample.exact[0], sample.weights

    def formula(t, z):
        groups = (values == value for value in np.unique(values[values > z]))
        return sum(
            weights @ g * slow_kaplan_meier(times[g], events[g], weights[g], t) for g in groups
        )

    assert_allclose(on_grid(bs.ren_closed_form(sample)), tabulate(formula) / sample.n, atol=1e-14)


@quick
@given(covariate_samples)
def test_adjustments_keep_the_likelihood_and_count_weights_as_rows(sample):
    rows = np.arange(len(sample)).repeat(sample.weights.astype(int))[::-1]
    copies = bs.Sample.with_covariate(
        sample.left[0, rows], sample.exact[0, rows], sample.left[1, rows]
    )
    for adjustment in ADJUSTMENTS:
        estimate = bs.ren_closed_form(sample, adjustment)
        assert estimate.log_likelihood == pytest.approx(bs.ren_closed_form(sample).log_likelihood)
        assert_allclose(estimate.mass, bs.ren_closed_form(copies, adjustment).mass)
        assert_allclose(
            estimate.mass, adjusted(formula_atoms(sample), sample, adjustment).to_frame()
        )


def test_without_censoring_it_is_empirical_and_quiet():
    times, values = np.random.default_rng(0).normal(size=(2, 50))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        estimate = bs.ren_closed_form(bs.Sample.with_covariate(times, np.ones(50), values))
    assert estimate.cdf(0, 0.5) == pytest.approx(np.mean((times <= 0) & (values <= 0.5)))


def test_only_an_unadjusted_continuous_covariate_draws_the_warning():
    continuous, discrete = (
        bs.read(shared(f"data/{name}.csv")) for name in ("lung_age", "colon_extent")
    )
    with pytest.warns(bs.BivsurvWarning, match="inconsistent.*adjustment='naive'"):
        bs.ren_closed_form(continuous)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        bs.ren_closed_form(continuous, "naive")
        bs.ren_closed_form(discrete)


def test_a_large_adjusted_estimate_gives_points_and_refuses_its_masses():
    estimate = bs.ren_closed_form(draw(10_000, np.random.default_rng(0)), "naive")
    assert estimate.cdf(0.5, 1.5) == pytest.approx(true_cdf(0.5, 1.5), abs=0.02)
    with pytest.raises(bs.LimitError, match="more than 10,000,000 masses"):
        _ = estimate.mass


def test_bad_options_are_refused():
    with pytest.raises(bs.DataError, match="Choose from"):
        bs.ren_closed_form(SAMPLE, "kernel")
    with pytest.raises(bs.DataError, match="radius belongs to"):
        bs.ren_closed_form(SAMPLE, "naive", radius=1)
    with pytest.raises(bs.DataError, match="positive"):
        bs.ren_closed_form(SAMPLE, "neighborhood", radius=-1)
    with pytest.raises(bs.DataError, match="Labels have no distances"):
        bs.ren_closed_form(bs.Sample.with_covariate([1], [1], ["a"]), "neighborhood")
