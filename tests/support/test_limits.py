import numpy as np
import pytest

import bivsurv_opt as bs
from problems.simulation import simulate


@pytest.mark.parametrize("estimator", [bs.Campbell, bs.Hutson, bs.Repaired])
def test_a_problem_past_the_limit_says_how_to_coarsen_and_coarsening_works(estimator):
    sample = bs.read(simulate("continuous", 200_000))
    with pytest.raises(bs.LimitError, match=r"sample\.coarsen"):
        estimator(sample).solve()
    if estimator is bs.Campbell:
        fit = estimator(sample.coarsen(0.25)).solve()
        assert fit.survival(0.5, 0.5) == pytest.approx((2 * np.e - 1) ** -0.5, abs=0.03)


def test_many_exact_pairs_need_no_grid():
    times = np.random.default_rng(0).random((2, 100_000))
    fit = bs.Campbell(
        bs.Sample.right_censored(times[0], times[0] < 2, times[1], times[1] < 2)
    ).solve()
    assert fit.survival(0.5, 0.5) == pytest.approx((times > 0.5).all(axis=0).mean())
