import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from problems.simulation import simulate, true_survival
from problems.tsai_leurgans_crowley_1986 import KERNELS
from tests.closed_forms.pairs import (
    TIED,
    TIMES,
    on_grid,
    pairs,
    quick,
    slow_kaplan_meier,
    tabulate,
    tied_samples,
)

# The first row is a ray from (2, 1). The others have events at distances 1, 1 and 2 from it.
ONE_RAY = pairs((2, 0, 1, 1), (3, 1, 2, 1), (6, 0, 0, 1), (5, 1, 3, 1))


@pytest.mark.parametrize(
    ("options", "shares"),
    [
        ({"bandwidth": 0.5}, {np.inf: 1}),
        ({"bandwidth": 4}, {3: 15 / 42, 5: 12 / 42, np.inf: 15 / 42}),
        ({"kernel": "uniform", "bandwidth": (0.1, 2)}, {3: 1 / 3, 5: 1 / 3, np.inf: 1 / 3}),
        ({"kernel": "nearest", "neighbors": 2}, {3: 1 / 2, np.inf: 1 / 2}),
    ],
)
def test_a_ray_is_spread_by_its_neighbours(options, shares):
    ray = bs.tsai_leurgans_crowley(ONE_RAY, **options).mass.query("right2 == 1")
    assert dict(zip(ray["right1"], 4 * ray["mass"], strict=True)) == pytest.approx(shares)


def test_a_tied_minimum_is_an_event_if_either_member_is():
    estimate = bs.tsai_leurgans_crowley(pairs((1, 0, 1, 1), (2, 1, 2, 1)))
    assert estimate.survival(1, 1) == pytest.approx(1 / 2)


@quick
@given(tied_samples())
def test_the_rays_equal_equation_3_3(sample):
    times, seen, weights, width = sample.left, sample.exact, sample.weights, 2.5
    earlier = times.min(axis=0)
    event = (seen & (times == earlier)).any(axis=0)

    def beyond(row, axis, end):
        if seen[axis, row] or times[axis, row] > end:
            return times[axis, row] > end
        near = 1 - ((times[1 - axis] - earlier[row]) / width) ** 2
        kept = seen[1 - axis] & (near > 0) & (times[axis] > times[axis, row])
        return slow_kaplan_meier(times[axis, kept], seen[axis, kept], (weights * near)[kept], end)

    def before(time):
        return slow_kaplan_meier(earlier, event, weights, time - 0.5)

    mass = {
        row: weights[row] * before(earlier[row]) / (weights @ (earlier >= earlier[row]))
        for row in np.flatnonzero(event)
    }
    expected = before(np.inf) + tabulate(
        lambda s, t: sum(p * beyond(row, 0, s) * beyond(row, 1, t) for row, p in mass.items())
    )
    estimate = bs.tsai_leurgans_crowley(sample, bandwidth=width)
    assert_allclose(on_grid(estimate), expected, atol=1e-14)
    assert (estimate.mass["mass"] > 0).all()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("kind", ["continuous", "grid"])
def test_the_default_does_not_depend_on_the_unit_of_time(kernel, kind):
    years = simulate(kind, 150)
    days = years.assign(time1=years.time1 * 365.25, time2=years.time2 * 365.25)
    first, second = (bs.tsai_leurgans_crowley(bs.read(frame), kernel) for frame in (years, days))
    assert_allclose(second.survival(TIMES[:, None] * 365.25, TIMES * 365.25), on_grid(first))


def test_a_large_sample_is_near_the_truth():
    estimate = bs.tsai_leurgans_crowley(bs.read(simulate("continuous", 50_000)))
    assert estimate.survival(1, 0.3) == pytest.approx(true_survival(1, 0.3), abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bandwidth": 0}, "positive number"),
        ({"bandwidth": [1, 2, 3]}, "one for each of the 2 axes"),
        ({"neighbors": 3}, "only with kernel='nearest'"),
        ({"kernel": "nearest", "bandwidth": 1}, "bandwidth only without"),
        ({"kernel": "box"}, "Choose from"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bs.DataError, match=message):
        bs.tsai_leurgans_crowley(TIED, **options)
