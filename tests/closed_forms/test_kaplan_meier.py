import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from bivsurv_opt.closed_forms.kaplan_meier import independent_margins
from tests.closed_forms.pairs import TIMES, on_grid, quick, slow_margins, tabulate, tied_samples


def test_a_row_censored_at_an_event_time_is_at_risk_there():
    curve = bs.kaplan_meier([1, 2, 2, 3, 4], [1, 1, 0, 1, 0])
    assert_allclose(curve.survival([0, 1, 2, 3, 9]), [1, 4 / 5, 3 / 5, 3 / 10, 3 / 10])


def test_times_that_differ_by_rounding_tie():
    assert bs.kaplan_meier([0.1 + 0.2, 0.3, 1], [1, 0, 1]).survival(0.3) == pytest.approx(2 / 3)


@pytest.mark.parametrize("form", ["product", "mass"])
def test_weights_are_copies_and_zero_is_none(form):
    weighted = bs.kaplan_meier([1, 2, 3, 9], [1, 0, 1, 0], [3, 2, 1, 0], form)
    copied = bs.kaplan_meier([1, 1, 1, 2, 2, 3], [1, 1, 1, 0, 0, 1], form=form)
    assert_allclose(weighted.to_frame(), copied.to_frame())


@quick
@given(tied_samples())
def test_the_mass_form_is_the_product_form_until_the_last_time(sample):
    columns = sample.left[0], sample.exact[0], sample.weights
    product, mass = (
        bs.kaplan_meier(*columns, form).survival(TIMES) for form in ("product", "mass")
    )
    last = sample.left[0].max()
    assert_allclose(mass, product * ((last > TIMES) | (last == -np.inf)), atol=1e-14)


@quick
@given(tied_samples())
def test_independent_margins_multiply(sample):
    expected = tabulate(lambda s, t: slow_margins(sample, s, t))
    assert_allclose(on_grid(independent_margins(sample)), expected, atol=1e-14)


def test_bad_input_is_named():
    with pytest.raises(bs.DataError, match="form is 'sum'"):
        bs.kaplan_meier([1], [1], form="sum")
    with pytest.raises(bs.DataError, match="neither 0 nor 1 in row 2"):
        bs.kaplan_meier([1, 2], [1, 2])
    with pytest.raises(bs.DataError, match="at or before entry in row 2"):
        bs.kaplan_meier([1, 2], [1, 1], entry=[0, 2])
    with pytest.raises(bs.DataError, match="cannot take entry times"):
        bs.kaplan_meier([1, 2], [1, 1], form="mass", entry=[0, 1])


@pytest.mark.filterwarnings("error")
def test_delayed_entry_agrees_with_r():
    curve = bs.kaplan_meier(
        time=[2, 5, 3, 4, 7, 5, 5, 9, 8, 6],
        event=[1, 1, 0, 1, 1, 0, 1, 0, 1, 1],
        weights=[1, 2, 1, 3, 1, 1, 2, 1, 1, 0.5],
        entry=[0, 0, 1, 2, 2, 3, 4, 4, 6, 1],
    )
    # survfit(Surv(entry, time, event) ~ 1, weights = weights), in survival 3.5-3
    from_r = [0.7777777778, 0.4666666667, 0.2177777778, 0.1742222222, 0.1161481481, 0.0580740741]
    assert curve.times.tolist() == [2, 4, 5, 6, 7, 8]
    assert_allclose(curve.values, from_r, atol=1e-10)


@pytest.mark.parametrize("seed", range(20))
def test_with_delayed_entry_a_row_is_at_risk_after_its_entry(seed):
    generator = np.random.default_rng(seed)
    entry, wait, event, weights = generator.integers([-2, 1, 0, 0], [4, 4, 2, 9], (12, 4)).T
    time, weights = entry + wait, weights / 10
    at_risk = {u: weights @ ((entry < u) & (u <= time)) for u in range(-1, 8)}
    factors = [1 - weights @ (event * (time == u)) / r if r else 1 for u, r in at_risk.items()]
    curve = bs.kaplan_meier(time, event, weights, entry=entry)
    assert_allclose(curve.survival(list(at_risk)), np.cumprod(factors), atol=1e-14)


def test_an_entry_that_ties_with_an_event_but_for_rounding_is_not_at_risk_of_it():
    assert bs.kaplan_meier([0.1 + 0.2, 1, 1], [1, 0, 0], entry=[0, 0, 0.3]).survival(0.5) == 0.5


def test_a_risk_set_that_empties_early_is_reported():
    with pytest.warns(bs.BivsurvWarning, match="at time 2 .* falls to 0"):
        curve = bs.kaplan_meier([2, 5, 6], [1, 1, 0], [0.1, 0.2, 0.7], entry=[0, 2, 3])
    assert curve.survival(2) == 0
    with pytest.warns(bs.BivsurvWarning, match="Nobody is at risk between 2 and 3"):
        bs.kaplan_meier([2, 5], [0, 1], entry=[0, 3])
