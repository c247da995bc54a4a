import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from problems.campbell_foldes_1980 import remark_4_5
from tests.closed_forms.pairs import TIED, on_grid, quick, tabulate, tied_samples

FACTORS = {
    "product": lambda left: left / (left + 1),
    "hazard": lambda left: np.exp(-1 / left),
    "modified": lambda left: (left + 1) / (left + 2),
}


@pytest.mark.parametrize(
    ("form", "expected"),
    [("product", 4 / 6 * 2 / 3), ("hazard", np.exp(-1 / 5 - 1 / 4 - 1 / 2)), ("modified", 15 / 28)],
)
def test_tied_case_by_hand(form, expected):
    # Two of six die at time1 = 1, leaving 5 and then 4. Of the three with time1 > 1, one dies.
    assert bs.campbell_foldes(TIED, form=form).survival(1, 1) == pytest.approx(expected)


@quick
@given(tied_samples().filter(lambda sample: np.isfinite(sample.left).all()))
def test_each_form_is_a_product_over_single_events(sample):
    copies = sample.weights.astype(int)
    times, events = sample.left.repeat(copies, axis=1), sample.exact.repeat(copies, axis=1)

    def survivors(time, event, end):
        order = np.lexsort((~event, time))
        return np.arange(len(time))[::-1][(event & (time <= end))[order]]

    def formula(s, t):
        given = times[0] > s
        if not (given & (times[1] > t)).any():
            return np.zeros(len(FACTORS))
        first = survivors(times[0], events[0], s)
        left = np.append(first, survivors(times[1, given], events[1, given], t))
        return [factor(left).prod() for factor in FACTORS.values()]

    ours = [on_grid(bs.campbell_foldes(sample, 1, form)) for form in FACTORS]
    assert_allclose(np.dstack(ours), tabulate(formula), atol=1e-14)


@quick
@given(tied_samples())
def test_the_second_path_is_the_first_with_the_axes_swapped(sample):
    (x, y), (first, second) = sample.left, sample.exact
    swapped = bs.Sample.right_censored(y, second, x, first, sample.weights)
    assert_allclose(on_grid(bs.campbell_foldes(sample, 2)), on_grid(bs.campbell_foldes(swapped)).T)


@quick
@given(tied_samples())
def test_remark_4_5_holds_with_ties_and_weights(sample):
    for path in (1, 2):
        difference, bound = remark_4_5(sample, path)
        assert ((difference >= 0) & (difference <= bound)).all()


@pytest.mark.parametrize("options", [{"path": 0}, {"form": "sum"}, {"form": ["hazard"]}])
def test_an_unknown_option_is_refused_with_the_choices(options):
    with pytest.raises(bs.DataError, match="Choose from"):
        bs.campbell_foldes(TIED, **options)
