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
