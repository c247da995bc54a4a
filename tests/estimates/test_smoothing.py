import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson
from scipy.stats import foldnorm, norm

import bivsurv_opt as bs
from tests.closed_forms.pairs import TIED, pairs
from tests.estimates.given import MASSES, Given

TIMES = np.array([-np.inf, -1, 0, 0.5, 2, np.inf])


def test_only_an_axis_with_no_negative_time_is_reflected():
    smooth = pickle.loads(pickle.dumps(Given({(1, -1): 1.0}).smooth((2, 3))))
    first, second, s = foldnorm(1 / 2, scale=2), norm(-1, 3), TIMES[:, None]
    assert_allclose(smooth.survival(s, TIMES), first.sf(s) * second.sf(TIMES))
    assert_allclose(smooth.density(s, TIMES), first.pdf(s) * second.pdf(TIMES))


def test_a_covariate_is_never_reflected():
    sample = bs.Sample.with_covariate([1, 2], [1, 1], [1, 2])
    assert bs.ren_closed_form(sample).smooth().reflected == (True, False)


def test_the_density_integrates_to_all_but_the_tails():
    smooth, times = Given(MASSES).smooth(0.7), np.linspace(0, 10, 201)
    total = simpson(simpson(smooth.density(times[:, None], times), x=times), x=times)
    assert total == pytest.approx(0.6)
    assert_allclose(smooth.survival([0, 99, 99], [0, 0, 99]), [1, 0.4, 0.25])


def test_a_narrow_kernel_gives_back_the_steps():
    estimate, between = bs.dabrowska(TIED), np.arange(4) + 0.5
    smooth = estimate.smooth(0.01).survival(between[:, None], between)
    assert_allclose(smooth, estimate.survival(between[:, None], between), atol=1e-14)


def test_the_default_bandwidth_follows_the_unit_and_the_weights():
    sample = pairs((1, 1, 10, 1), (3, 1, 30, 1), weights=[32, 32])
    assert_allclose(bs.dabrowska(sample).smooth().bandwidth, [1 / 2, 10 / 2])


@pytest.mark.parametrize(
    ("bandwidth", "message"), [(0, "positive"), (np.inf, "finite"), (None, "no default")]
)
def test_a_bandwidth_that_cannot_serve_is_refused(bandwidth, message):
    with pytest.raises(bs.DataError, match=message):
        Given({(1, 1): 1.0}).smooth(bandwidth)
