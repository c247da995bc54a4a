"""Saved fits of three or more lifetimes."""

from pathlib import Path

import pandas as pd
import pytest

import bivsurv_opt as bs
from tests.material import many_lifetimes

F = bs.Survival(2, 2, 2)
STATED = {
    "campbell": lambda: bs.Campbell(many_lifetimes("interval", 20, 3, 0)).subject_to(
        F == 0.3, bs.StochasticOrder(3, 1), bs.Quantile(0.5, 3) <= 2, bs.RestrictedMean(4, 3) <= 3
    ),
    "hutson": lambda: bs.Hutson(many_lifetimes("interval", 20, 3, 0)),
    "sieve": lambda: bs.Sieve(many_lifetimes("right", 40, 3, 0)),
    "groups": lambda: bs.Campbell(many_lifetimes("right", 30, 3, 0, ["a", "b", "c"])).subject_to(
        F.within("a") == F.within("b")
    ),
}


@pytest.mark.parametrize("name", STATED)
def test_a_fit_opens_as_it_was_and_verifies(name, tmp_path):
    fit = STATED[name]().solve()
    fit.save(tmp_path / "many.fit")
    opened = bs.load(tmp_path / "many.fit")
    assert bs.verify(tmp_path / "many.fit").holds
    assert opened.summary() == fit.summary()
    pd.testing.assert_frame_equal(opened.mass, fit.mass)
    pd.testing.assert_frame_equal(opened.activity(), fit.activity())
    assert opened.bounds(F) == pytest.approx(fit.bounds(F))
    assert opened.pair(3, 2).survival(2, 3) == pytest.approx(fit.pair(3, 2).survival(2, 3))


def test_reduced_costs_that_are_kept_for_code_have_every_axis(tmp_path):
    problem = bs.Campbell(many_lifetimes("right", 10, 3, 0))
    fit = problem.subject_to(lambda m: m[F] == 0.3).solve()
    fit.save(tmp_path / "many.fit")
    costs = bs.load(tmp_path / "many.fit").duals["reduced_cost"]
    pd.testing.assert_series_equal(costs, fit.duals["reduced_cost"])


def test_a_file_of_this_release_goes_on_opening():
    path = Path(__file__).with_name("lifetimes.fit")
    fit = bs.load(path)
    assert bs.verify(path).holds
    assert fit.survival(10, 20, 25, 30) == pytest.approx(0.6)
    assert fit.problem.constraints["order"] == bs.StochasticOrder(earlier=4, later=3)
    assert fit.problem.solve().log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-6)
