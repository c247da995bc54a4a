"""What must hold of every likelihood estimator on any data."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bivsurv_opt as bs
from tests.material import pairs

quick = settings(max_examples=40, deadline=None, derandomize=True)
each_estimator = pytest.mark.parametrize(
    "estimator", [bs.Campbell, bs.Hutson, partial(bs.Hutson, tail="open"), bs.Repaired]
)
lifetime = st.tuples(st.integers(-2, 6), st.integers(0, 1))
tables = st.lists(st.tuples(lifetime, lifetime), min_size=1, max_size=20).map(
    lambda rows: np.reshape(rows, (-1, 4))
)
T = np.arange(-3, 8)
S = T[:, None]


@each_estimator
@quick
@given(table=tables, seed=st.integers(0, 99))
def test_row_order_changes_nothing(estimator, table, seed):
    shuffled = np.random.default_rng(seed).permutation(table)
    assert estimator(pairs(*shuffled)).solve().mass.equals(estimator(pairs(*table)).solve().mass)


@each_estimator
@quick
@given(table=tables)
def test_swapping_the_axes_transposes_the_estimate(estimator, table):
    fit, swapped = (estimator(pairs(*each)).solve() for each in (table, table[:, [2, 3, 0, 1]]))
    assert swapped.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-7)
    assert swapped.survival(T, S) == pytest.approx(fit.survival(S, T), abs=1e-5)


@each_estimator
@quick
@given(table=tables)
def test_a_monotone_change_of_time_changes_nothing(estimator, table):
    fit = estimator(pairs(*table)).solve()
    changed = estimator(
        bs.Sample.right_censored(
            np.exp(table[:, 0]), table[:, 1], table[:, 2] ** 3 / 7, table[:, 3]
        )
    ).solve()
    assert changed.log_likelihood == fit.log_likelihood
    assert changed.survival(np.exp(S), T**3 / 7) == pytest.approx(fit.survival(S, T), abs=1e-12)


@each_estimator
@quick
@given(table=tables, seed=st.integers(0, 99))
def test_weights_equal_repeated_rows(estimator, table, seed):
    weights = np.r_[1, np.random.default_rng(seed).integers(0, 4, len(table) - 1)]
    weighted = estimator(bs.Sample.right_censored(*table.T, weights=weights)).solve()
    repeated = estimator(pairs(*table.repeat(weights, axis=0))).solve()
    assert weighted.log_likelihood == pytest.approx(repeated.log_likelihood, abs=1e-9)
    assert weighted.survival(S, T) == pytest.approx(repeated.survival(S, T), abs=1e-9)


@each_estimator
@quick
@given(table=tables)
def test_without_censoring_it_is_empirical(estimator, table):
    first, second = table[:, 0], table[:, 2]
    fit = estimator(bs.Sample.right_censored(first, first < 99, second, second < 99)).solve()
    empirical = ((first > S[..., None]) & (second > T[:, None])).mean(axis=2)
    assert fit.survival(S, T) == pytest.approx(empirical, abs=1e-8)


@quick
@given(table=tables)
def test_with_one_constant_coordinate_it_is_kaplan_meier(table):
    ones = np.ones(len(table))
    fit = bs.Campbell(bs.Sample.right_censored(table[:, 0], table[:, 1], ones, ones)).solve()
    assert fit.survival(T, 0) == pytest.approx(bs.kaplan_meier(*table.T[:2]).survival(T), abs=1e-8)


@pytest.mark.parametrize("estimator", [partial(bs.Hutson, tail="open"), bs.Repaired])
@quick
@given(table=tables)
def test_the_margins_are_kaplan_meiers(estimator, table):
    fit = estimator(pairs(*table)).solve()
    assert fit.survival(T, -9) == pytest.approx(bs.kaplan_meier(*table.T[:2]).survival(T), abs=1e-8)
    assert fit.survival(-9, T) == pytest.approx(bs.kaplan_meier(*table.T[2:]).survival(T), abs=1e-8)


@quick
@given(table=tables)
def test_the_masses_give_the_likelihood_that_is_reported(table):
    fit = bs.Campbell(pairs(*table)).solve()
    corners, (times, events) = (
        fit.mass[["right1", "right2"]].to_numpy(),
        (table[:, None, k::2] for k in (0, 1)),
    )
    inside = np.where(events, corners == times, corners > times).all(axis=2)
    assert np.log(inside @ fit.mass.mass).sum() == pytest.approx(fit.log_likelihood, abs=1e-9)


def test_the_same_sample_gives_the_same_bits_wherever_its_arrays_lie():
    generator, clutter = np.random.default_rng(0), []
    for _ in range(300):
        table = generator.integers([-2, 0, -2, 0], [7, 2, 7, 2], (generator.integers(2, 21), 4))
        first = bs.Campbell(pairs(*table)).solve()
        clutter.append(np.empty(generator.integers(1, 40)))
        assert bs.Campbell(pairs(*table)).solve().mass.equals(first.mass)
