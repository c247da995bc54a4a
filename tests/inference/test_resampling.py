"""The bootstrap and the jackknife."""

import tracemalloc
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bivsurv_opt as bs
from bivsurv_opt.inference import replicates, resampling
from problems.simulation import simulate
from tests.material import named_sample, pairs

KIDNEY = bs.datasets.load_kidney()
AT = bs.Survival(30, 30)
MEAN = bs.Expectation(lambda s, t: s)


def values(estimator, sample=None, statistic=AT, count=12, **options):
    return bs.bootstrap(estimator, sample, count, random_state=0, **options).values(statistic)


def uncensored(times, weights=None):
    seen = np.ones(len(times))
    return bs.Sample.right_censored(times, seen, times, seen, weights)


def test_every_form_of_an_estimator_gives_the_same_replicates():
    expected = values(bs.Hutson, KIDNEY)
    assert expected.std() > 0.03
    assert_allclose(values(bs.Hutson(KIDNEY)), expected, atol=1e-6)
    assert_allclose(values(bs.Hutson(KIDNEY).solve()), expected, atol=1e-6)
    assert_allclose(values(lambda s: bs.Hutson(s).solve(), KIDNEY), expected, atol=1e-6)
    assert_allclose(values(bs.Hutson(pairs((1, 1, 1, 1))).solve(), KIDNEY), expected, atol=1e-6)


def test_hutsons_margins_are_estimated_anew_in_each_replicate():
    margin = bs.Survival(30, -np.inf)
    assert_allclose(values(bs.Hutson, KIDNEY, margin), values(bs.dabrowska, KIDNEY, margin), 1e-6)


def test_a_constraint_holds_in_every_replicate():
    assert_allclose(values(bs.Campbell(KIDNEY).subject_to(AT == 0.6)), 0.6, atol=1e-6)


def test_a_statistic_named_in_advance_sees_the_whole_fit():
    def dual(fit):
        return fit.duals["level"]

    problem = bs.Campbell(KIDNEY).subject_to(level=AT == 0.9)
    assert (values(problem, statistic=dual, statistics=dual) < 0).all()
    with pytest.raises(AttributeError, match=r"no 'duals'.*named in advance"):
        values(problem, statistic=dual)


def test_draws_ignore_row_order_and_a_weight_is_that_many_copies():
    generator, frame = np.random.default_rng(0), simulate("continuous", 30)
    counts = generator.integers(1, 4, 30)
    copies = frame.iloc[generator.permutation(np.arange(30).repeat(counts))]
    samples, at = (bs.read(frame.assign(weight=counts)), bs.read(copies)), bs.Survival(0.5, 0.5)
    assert_allclose(*(values(bs.Campbell, sample, at) for sample in samples), atol=1e-7)
    assert_allclose(*(bs.jackknife(bs.dabrowska, s).standard_error(at) for s in samples))


def test_the_seed_decides_the_draws():
    first, again, other = (
        bs.bootstrap(bs.dabrowska, KIDNEY, 20, seed).values(AT)
        for seed in (1, np.random.default_rng(1), 2)
    )
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("name", ["interval 60", "lung_age", "campbell_systems"])
def test_every_kind_of_sample_is_resampled_to_its_own_size(name):
    sample = named_sample(name)
    estimator = bs.Ren if sample.kind == "covariate" else bs.Campbell
    assert_array_equal(values(estimator, sample, lambda each: each.sample.n), [sample.n] * 12)


def test_a_share_has_the_binomial_standard_error_and_quantiles():
    draws = bs.bootstrap(bs.dabrowska, uncensored([1, 2], [70, 30]), 2000, random_state=0)
    share = bs.Survival(1, 1)
    assert draws.standard_error(share) == pytest.approx(np.sqrt(0.21 / 100), rel=0.05)
    assert_allclose(draws.interval(share, 0.1), stats.binom.ppf([0.05, 0.95], 100, 0.3) / 100, 0.05)


@pytest.mark.parametrize("deletions", [200, 30])
def test_bca_agrees_with_scipy_on_a_skewed_mean(deletions, monkeypatch):
    monkeypatch.setattr(resampling, "MOST_DELETIONS", deletions)
    times = np.random.default_rng(0).lognormal(size=60)

    def mean(estimate):
        return np.average(estimate.sample.left[0], weights=estimate.sample.weights)

    draws = bs.bootstrap(bs.dabrowska, uncensored(times), 3000, 0, statistics=mean)
    theirs = stats.bootstrap([times], np.mean, random_state=0).confidence_interval
    ours, plain = draws.interval(mean, method="bca"), draws.interval(mean)
    assert_allclose(ours, theirs, atol=0.25 * draws.standard_error(mean))
    assert ours[0] > plain[0] and ours[1] > plain[1]


def test_the_jackknife_is_exact_for_a_mean_and_a_variance():
    times, counts = np.array([1.0, 2, 4, 9]), [2, 1, 3, 1]
    written_out, left_out = (
        times.repeat(counts),
        bs.jackknife(bs.Campbell, uncensored(times, counts)),
    )
    error = stats.sem(written_out)
    assert left_out.n_resamples == 4
    assert left_out.standard_error(MEAN) == pytest.approx(error)
    assert_allclose(left_out.interval(MEAN), stats.t.interval(0.95, 6, written_out.mean(), error))

    def variance(estimate):
        return estimate.value(bs.Expectation(lambda s, t: s**2)) - estimate.value(MEAN) ** 2

    assert left_out.bias(variance) == pytest.approx(written_out.var() - written_out.var(ddof=1))


@pytest.mark.parametrize("method", ["percentile", "bca"])
def test_an_array_of_functionals_gives_each_entry_its_own_interval(method):
    draws = bs.bootstrap(bs.Campbell, KIDNEY, 39, random_state=0)
    grid = bs.Survival([[0], [30]], [0, 30, 100])
    low, high = draws.interval(grid, method=method)
    assert low.shape == draws.standard_error(grid).shape == (2, 3)
    assert_allclose([low[1, 1], high[1, 1]], draws.interval(AT, method=method))
    assert_allclose([low[0, 0], high[0, 0]], 1)
    assert all(type(end) is float for end in draws.interval(AT, method=method))


def test_a_band_holds_whole_replicates_and_is_wider_than_the_intervals():
    draws = bs.bootstrap(bs.dabrowska, bs.datasets.load_diabetic(), 199, random_state=0)
    s, t = np.array([[6], [12], [24], [48]]), np.array([6, 12, 24, 48])
    (low, high), surfaces = draws.band(s, t, 0.1), draws.values(bs.Survival(s, t))
    assert ((low - 1e-12 <= surfaces) & (surfaces <= high + 1e-12)).all(axis=(1, 2)).sum() == 180
    assert (high - low > np.diff(draws.interval(bs.Survival(s, t), 0.1), axis=0)).all()


def test_an_infinite_quantile_is_an_end_and_not_nan():
    sample = pairs((1, 1, 1, 1), (2, 1, 2, 1), (3, 0, 3, 0), (4, 0, 4, 0))
    draws = bs.bootstrap(bs.Campbell, sample, 39, random_state=0)
    assert draws.interval(lambda estimate: estimate.quantile(0.5, 1)) == (1, np.inf)


def test_failed_replicates_are_counted_named_and_warned_of():
    def needs_the_first_row(sample):
        problem = bs.Campbell(sample)
        return problem if 0 in sample.rows else problem.subject_to(AT == 2)

    with pytest.warns(bs.BivsurvWarning, match=r"\d+ of 20 replicates failed"):
        draws = bs.bootstrap(needs_the_first_row, uncensored([10, 20, 40, 50]), 20, 0)
    assert 0 < draws.n_failed == len(draws.failures) == 20 - len(draws.values(AT))
    assert draws.failures.str.startswith("InfeasibleError").all()
    assert f"{draws.n_failed} failed" in repr(draws)


def test_it_is_an_error_if_every_replicate_fails_or_the_callers_code_does():
    with pytest.raises(bs.DataError, match="5 of 5 replicates failed"):
        bs.bootstrap(lambda s: (bs.dabrowska if s is KIDNEY else bs.Ren)(s), KIDNEY, 5)
    with pytest.raises(ZeroDivisionError):
        bs.bootstrap(lambda s: bs.dabrowska(s) if s is KIDNEY else 1 / 0, KIDNEY, 5)


def test_a_statistic_that_is_sometimes_undefined_is_warned_of():
    draws = bs.bootstrap(bs.dabrowska, uncensored([1, 2, 3]), 60, random_state=0)
    with pytest.warns(bs.BivsurvWarning, match=r"undefined \(NaN\) in \d+ of 60"):
        assert_allclose(draws.interval(bs.kendall_tau), 1)


def test_a_statistic_that_fails_says_where_and_leaves_warnings_on():
    draws, filters = bs.bootstrap(bs.dabrowska, KIDNEY, 5, 0), list(warnings.filters)
    with pytest.raises(bs.DataError, match="failed in replicate 0") as error:
        draws.values(lambda each: each.survival(1 if each.sample is KIDNEY else np.nan, 1))
    del error
    assert warnings.filters == filters


def test_biased_estimators_are_warned_of_once_and_others_not_at_all():
    sample = named_sample("continuous 80")
    with pytest.warns(bs.BivsurvWarning, match="nominal level.*Repaired") as caught:
        bs.bootstrap(bs.Campbell, sample, 3)
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        bs.bootstrap(bs.Repaired, sample, 3)
        bs.bootstrap(bs.Campbell, bs.datasets.load_campbell_systems(), 3)


def test_too_few_replicates_for_the_level_are_warned_of():
    with pytest.warns(bs.BivsurvWarning, match="n_resamples of 39"):
        bs.bootstrap(bs.dabrowska, KIDNEY, 38).interval(AT)


def test_replicates_too_large_to_keep_are_solved_again_alike(monkeypatch):
    expected = values(bs.Repaired, KIDNEY)
    monkeypatch.setattr(replicates, "MEMORY", 0)
    assert_allclose(values(bs.Repaired, KIDNEY), expected, atol=1e-12)


@pytest.mark.parametrize("estimator", [bs.dabrowska, bs.Repaired])
def test_memory_does_not_grow_as_replicates_times_the_grid(estimator, monkeypatch):
    monkeypatch.setattr(replicates, "MEMORY", 50_000)
    sample, times = named_sample("continuous 50"), np.linspace(0, 2, 100)

    def peak(count):
        tracemalloc.start()
        bs.bootstrap(estimator, sample, count, 0).band(times[:, None], times)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2)
    assert peak(25) - peak(5) < 5 * times.size**2 * 8


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bs.bootstrap(bs.Campbell), "Give a Sample"),
        (lambda: bs.bootstrap(bs.dabrowska(KIDNEY)), "a function and its sample"),
        (lambda: bs.bootstrap(lambda sample: 1.0, KIDNEY), "returned a float"),
        (lambda: bs.bootstrap(bs.Campbell, KIDNEY, 0), "n_resamples is 0"),
        (lambda: bs.bootstrap(bs.Campbell, KIDNEY, n_jobs=0), "n_jobs is 0"),
        (lambda: bs.bootstrap(bs.Campbell, KIDNEY, random_state=-1), "random_state is -1"),
        (lambda: bs.jackknife(bs.Campbell, uncensored([1, 2], [1.5, 2])), "whole numbers"),
        (lambda: bs.bootstrap(bs.dabrowska, KIDNEY, 2).interval(AT, 95), "alpha is 95"),
        (lambda: bs.bootstrap(bs.dabrowska, KIDNEY, 2).band(1, 1, 0), "alpha is 0"),
        (lambda: bs.bootstrap(bs.dabrowska, KIDNEY, 2).interval(AT, method="t"), "'bca'"),
        (lambda: bs.bootstrap(bs.dabrowska, KIDNEY, 2).interval((1, 1)), "Expected a functional"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(bs.DataError, match=words):
        call()
