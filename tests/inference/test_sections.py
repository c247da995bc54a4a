"""The intervals of large samples, from disjoint sections."""

from functools import cache

import numpy as np
import pytest

import bivsurv_opt as bs
from problems.simulation import simulate, true_survival

FRAME = simulate("continuous", 8000)
AT, MARGIN = bs.Survival(0.7, 0.7), bs.Survival(0.7, -np.inf)


def sizes(estimate):
    return [estimate.sample.within(label).n for label in estimate.groups]


@cache
def found():
    return bs.resample(bs.Sieve(bs.read(FRAME), size=5), random_state=0)


def test_the_standard_error_of_a_margin_is_about_greenwoods():
    times, events = FRAME.sort_values("time1")[["time1", "event1"]].to_numpy().T
    at_risk = np.arange(8000, 0, -1)[(times <= 0.7) & (events == 1)]
    greenwood = np.prod(1 - 1 / at_risk) * np.sqrt(np.sum(1 / (at_risk * (at_risk - 1))))
    assert found().method == "20 sections"
    assert found().standard_error(MARGIN) == pytest.approx(greenwood, rel=0.35)
    low, high = found().interval(MARGIN)
    assert (high - low) / 2 == pytest.approx(2.093 * found().standard_error(MARGIN), rel=0.03)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_only_the_sections_in_which_a_statistic_is_defined_count():
    values = found().values(MARGIN)
    least = np.sort(values)[[-5, -1]] - 1e-9

    def sometimes(estimate):
        value, is_whole = estimate.value(MARGIN), estimate.sample.n == 8000
        return np.where(is_whole | (value >= np.append(least, 2)), value, np.nan)

    with pytest.warns(bs.BivsurvWarning, match=r"entry 0, 1, 2.*uncertainty is unknown"):
        errors, (low, high) = found().standard_error(sometimes), found().interval(sometimes)
    assert errors == pytest.approx([np.sort(values)[-5:].std(ddof=1) / 5**0.5, np.inf, np.inf])
    assert low[2] == -np.inf and high[2] == np.inf


def test_sections_test_a_constraint():
    truth = true_survival(0.7, 0.7)
    assert found().test(truth == AT).p_value > 0.05 > found().test(truth + 0.03 == AT).p_value
    assert found().test(bs.EqualMargins()).calibration == "sections"


def test_each_group_is_shared_out_evenly_whatever_the_order_of_rows():
    frame = FRAME.assign(group=np.arange(8000) % 2, weight=1 + np.arange(8000) % 2)
    one, other = (
        bs.resample(bs.Sieve(bs.read(rows, group="group"), 4), random_state=1, statistics=sizes)
        for rows in (frame, frame[::-1])
    )
    assert (one.values(sizes) == [200, 400]).all()
    assert one.values(AT) == pytest.approx(other.values(AT), abs=1e-6)


def test_a_small_or_constrained_sample_gets_the_bootstrap():
    small = bs.Sieve(bs.read(FRAME[:300]), 4)
    expected = bs.bootstrap(small, n_resamples=3, random_state=0).values(AT)
    assert (bs.resample(small, n_resamples=3, random_state=0).values(AT) == expected).all()
    held = bs.Sieve(bs.read(FRAME), 4).subject_to(AT <= 0.9)
    assert bs.resample(held, n_resamples=2).method == "bootstrap, 2 resamples"
