"""Which estimator the library leads to."""

import pytest

import bivsurv_opt as bs
from bivsurv_opt.likelihoods.choosing import choose_estimator
from problems.simulation import simulate
from tests.material import named_sample, pairs


@pytest.mark.parametrize(
    ("name", "method", "word"),
    [
        ("continuous 100", "sieve", "biased"),
        ("common 400", "sieve", "biased"),
        ("grid 5000", "campbell", "tied"),
        ("interval 200", "campbell", "interval"),
        ("interval 8000", "sieve", "slow"),
        ("colon", "illness_death", "progression"),
        ("colon_extent", "ren", "covariate"),
        ("lung_age", "ren", "adjustment"),
    ],
)
def test_the_choice_follows_the_data_and_says_why(name, method, word):
    problem, reason = choose_estimator(named_sample(name))
    assert problem.method == method
    assert method in reason
    assert word in reason


def test_exact_pairs_get_the_empirical_distribution():
    assert choose_estimator(pairs((1, 1, 2, 1), (3, 1, 1, 1))).problem.method == "campbell"


def test_the_bias_warning_counts_as_the_table_does_and_leads_to_sieve():
    eyes = named_sample("diabetic")
    patterns = eyes.patterns()
    singly = patterns["exact", "right-censored"] + patterns["right-censored", "exact"]
    summary = bs.Campbell(eyes).solve().summary()
    assert f"of the {singly:.0f} singly censored" in summary
    assert "bs.Sieve" in summary


@pytest.mark.parametrize(("name", "is_biased"), [("common 200", False), ("continuous 200", True)])
def test_hutson_is_called_biased_only_under_separate_censoring_times(name, is_biased):
    assert bool(bs.Hutson(named_sample(name)).model.remarks()) == is_biased
    assert bs.Campbell(named_sample(name)).model.remarks()


def test_right_censored_pairs_are_known_when_written_as_intervals():
    eyes = named_sample("diabetic")
    same = bs.Sample.interval_censored(eyes.left[0], eyes.right[0], eyes.left[1], eyes.right[1])
    assert choose_estimator(same).problem.method == "sieve"
    assert "of the 79 singly censored" in bs.Campbell(same).model.remarks()[0]
    assert not bs.Hutson(eyes).model.remarks()


@pytest.mark.parametrize(("censored", "method"), [(0, "sieve"), (1, "campbell")])
def test_with_one_grouped_axis_the_choice_follows_where_the_rays_lie(censored, method):
    rows = [[k % 4, 1, k + 0.5, 1] for k in range(100)]
    for row in rows[:5]:
        row[2 * censored + 1] = 0
    assert choose_estimator(pairs(*rows)).problem.method == method


def _entering(name):
    rows = named_sample(name).to_frame()
    earliest = rows.filter(regex="^(time|left)").min(axis=1)
    return rows.assign(entry=(earliest / 2 - 1e-3).where(rows.index % 2 == 0, -1))


@pytest.mark.parametrize(
    ("rows", "method"),
    [
        (lambda: simulate("late", 300), "sieve"),
        (lambda: simulate("late", 300).assign(event1=1, event2=1), "sieve"),
        (lambda: simulate("late_grid", 2000), "campbell"),
        (lambda: _entering("interval 100"), "campbell"),
        (lambda: _entering("colon"), "illness_death"),
        (lambda: _entering("colon_extent"), "ren"),
    ],
)
def test_with_entry_times_the_choice_takes_them(rows, method):
    fit = choose_estimator(bs.read(rows(), late_entry=True)).problem.solve()
    assert fit.method == method and fit.sample.entry is not None


def test_with_entry_times_a_continuous_covariate_has_no_adjustment():
    sample = bs.read(named_sample("lung_age").to_frame().assign(entry=1), late_entry=True)
    assert choose_estimator(sample).problem.options["adjustment"] == "none"
