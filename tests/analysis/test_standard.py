"""Results about one lifetime, against R's survival package and cases derived by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy import inf

import bivsurv_opt as bs
from bivsurv_opt.analysis.analyzing import analysis_of
from bivsurv_opt.analysis.questions import Questions
from tests.material import intervals, pairs

ARMS, EYES = bs.datasets.load_colon_arms(), bs.datasets.load_diabetic()
ENDS = ["estimate", "lower", "upper"]


def without_refits(estimate, at=None, horizon=None, reference=None):
    return analysis_of(estimate, Questions.of(estimate.sample, at, horizon, reference, 0.05), None)


@pytest.fixture(scope="module")
def trial():
    return without_refits(bs.IllnessDeath(ARMS).solve(), [1825], 1825)


def of_arms(trial, quantity, lifetime=2):
    rows = trial.table.query("quantity == @quantity and lifetime == @lifetime")
    return rows.set_index("group").loc[list(ARMS.groups), ENDS].to_numpy()


def test_medians_and_survival_are_those_of_survfit(trial):
    medians = [[2152, 1540, inf], [inf, 2725, inf], [2083, 1656, 2789]]
    survival = [
        [0.535370685, 0.482621652, 0.593885021],
        [0.634014687, 0.582028614, 0.690644091],
        [0.525668529, 0.473239226, 0.583906379],
    ]
    assert of_arms(trial, "median").tolist() == medians
    assert of_arms(trial, "survival") == pytest.approx(np.array(survival), abs=1e-8)
    assert of_arms(trial, "at_risk")[:, 0].tolist() == [164, 187, 160]
    assert of_arms(trial, "events")[:, 0].tolist() == [161, 123, 168]


def test_restricted_means_and_their_difference_have_survfits_errors(trial):
    mean, lower, _ = of_arms(trial, "restricted_mean").T
    assert mean == pytest.approx([1322.41028, 1449.88048, 1338.54892])
    assert (mean - lower) / 1.959964 == pytest.approx([34.1797869, 32.9984722, 33.4412788])
    gain = trial.table.query("quantity == 'restricted_mean' and group == 'Lev+5FU - Obs'").iloc[1]
    assert gain["estimate"] == pytest.approx(1449.88048 - 1338.54892)
    reach = 1.959964 * np.hypot(32.9984722, 33.4412788)
    assert gain["upper"] - gain["estimate"] == pytest.approx(reach)


def test_states_are_those_of_a_multi_state_survfit(trial):
    rows = trial.table.query("group == 'Obs'").set_index("quantity")
    expected = [
        [0.424174947, 0.372885336, 0.482519340],
        [0.101936562, 0.073403427, 0.141561003],
        [0.038294021, 0.021986589, 0.066696659],
    ]
    found = rows.loc[["well", "ill", "died_without_progression"], ENDS].to_numpy()
    assert found == pytest.approx(np.array(expected), abs=1e-8)
    assert rows.loc["progressed", "estimate"] == pytest.approx(0.101936562 + 0.435594469)


def test_log_rank_statistics_are_those_of_survdiff(trial):
    tests = trial.tests.query("method == 'log-rank'")
    assert tests["statistic"].tolist() == pytest.approx([21.031903, 11.683093])
    assert tests["df"].tolist() == [2, 2] and tests["lifetime"].tolist() == [1, 2]
    assert bs.log_rank_test(ARMS).statistic == pytest.approx(11.683093)
    assert bs.log_rank_test(ARMS, axis=1).statistic == pytest.approx(23.0617382)
    extent = without_refits(bs.Ren(bs.datasets.load_colon_extent()).solve()).tests
    assert extent.query("method == 'log-rank'")["statistic"].item() == pytest.approx(26.9418366)


def test_members_are_compared_with_a_variance_clustered_by_pair():
    result = without_refits(bs.dabrowska(EYES), [40], 60)
    rows = result.table.set_index("quantity")
    assert rows.loc["restricted_mean", "estimate"].tolist() == pytest.approx([47.68536, 37.60845])
    assert rows.loc["median", ENDS].iloc[1].tolist() == [43.7, 33.63, 61.83]
    difference, _, upper = rows.loc["survival_difference", ENDS]
    assert (upper - difference) / 1.959964 == pytest.approx(0.0423687738)  # from residuals.survfit
    assert result.tests["statistic"][0] == pytest.approx(26.3334188)  # coxph's robust score test


def test_a_late_entrant_is_at_risk_only_after_entering():
    entry = np.arange(1, len(ARMS) + 1) * 37 % 400
    rows = ARMS.to_frame().assign(entry=entry).query("time2 > entry")
    late = bs.Sample.with_covariate(
        rows["time2"], rows["event2"], rows["group"], group=rows["group"], entry=rows["entry"]
    )
    # R's survdiff takes no entry times, so this is from one stratum for each risk set.
    assert bs.log_rank_test(late).statistic == pytest.approx(12.8352564)


def test_a_curve_that_rests_at_a_half_has_its_median_in_the_middle():
    sample = pairs((1, 1, 1, 1), (2, 1, 2, 0), (4, 1, 3, 0), (5, 1, 4, 0))
    medians = without_refits(bs.Campbell(sample).solve()).table.query("quantity == 'median'")
    assert medians["estimate"].tolist() == [3, inf]


def test_intervals_have_turnbulls_curve():
    # The likelihood p² (1 − p) for the mass p in (0, 1]; the row (0, 2] says nothing.
    sample = intervals((0, 1, 0, 1), (0, 1, 1, 2), (1, 2, 1, 2), (0, 2, 1, 2))
    rows = without_refits(bs.Campbell(sample).solve(), [1], 2).table.set_index("quantity")
    assert rows.loc["survival", "estimate"].tolist() == pytest.approx([1 / 3, 3 / 4], abs=1e-6)
    assert rows.loc["restricted_mean", "estimate"].tolist() == pytest.approx([4 / 3, 7 / 4])
    assert set(rows.loc["survival", "method"]) == {"Turnbull"}


def test_exact_intervals_have_the_log_rank_scores_with_their_permutation_variance():
    # The scores 1 − Λ are 3/4, 5/12, −1/12 and −13/12, with squares that sum to 23/12.
    times = [1, 2, 3, 4]
    sample = bs.Sample.interval_censored(times, times, times, times, group=list("aabb"))
    assert bs.log_rank_test(sample).statistic == pytest.approx((7 / 6) ** 2 / (23 / 36))


@pytest.mark.parametrize("name", ["colon_arms", "diabetic_onset"])
def test_a_weight_is_so_many_copies_of_its_row(name):
    sample = bs.datasets.load(name)
    weights = np.random.default_rng(0).integers(1, 4, len(sample))
    copies = sample.taken(np.arange(len(sample)).repeat(weights)[::-1], np.ones(weights.sum()))
    copies = replace(copies, rows=np.arange(len(copies)))
    estimator = bs.aalen_johansen if name == "colon_arms" else bs.dabrowska
    one, other = (without_refits(estimator(each)) for each in (sample.reweighted(weights), copies))
    pd.testing.assert_frame_equal(one.table, other.table)
    pd.testing.assert_frame_equal(one.tests, other.tests)


@pytest.mark.parametrize(
    ("sample", "axis", "words"),
    [
        (EYES, 2, "group="),
        (ARMS, 3, "axis"),
        ("colon", 2, "needs a Sample"),
        (bs.Sample.right_censored([1, 2], [1, 1], [1, 2], [0, 0], group=["a", "b"]), 2, "No event"),
    ],
)
def test_a_log_rank_test_that_cannot_be_made_says_why(sample, axis, words):
    with pytest.raises(bs.DataError, match=words):
        bs.log_rank_test(sample, axis)


def test_a_continuous_covariate_has_a_curve_for_each_quartile():
    lung = bs.datasets.load_lung_age()
    estimate = bs.ren_closed_form(lung, adjustment="neighborhood")
    table = without_refits(estimate, [365]).table
    frame = lung.to_frame()
    youngest = frame[frame["covariate"] <= frame["covariate"].quantile(0.25)]
    curve = bs.kaplan_meier(youngest["time"], youngest["event"])
    rows = table.query("quantity == 'survival'").dropna(subset="group").set_index("group")
    assert rows["estimate"]["age ≤ 56"] == pytest.approx(curve.survival(365))
    assert "kendall_tau" in set(table["quantity"])
