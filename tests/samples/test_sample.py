"""Building, checking and reshaping a `Sample`."""

import pickle
from math import inf, nan

import numpy as np
import pandas as pd
import pytest

import bivsurv_opt as bs
from bivsurv_opt.samples.sample import require_kind
from bivsurv_opt.samples.times import TIE_TOLERANCE, merge_near_ties

RIGHT = {"time1": [1, 2], "event1": [1, 0], "time2": [3, 4], "event2": [0, 1]}
INTERVAL = {"left1": [0, 2], "right1": [1, 2], "left2": [nan, 1], "right2": [3, nan]}
COVARIATE = {"time": [1, 2], "event": [1, 0], "covariate": [5, 6]}


def test_an_event_is_a_point_and_a_censored_time_is_a_ray():
    sample = bs.Sample.right_censored(**RIGHT)
    assert sample.left.tolist() == [[1, 2], [3, 4]]
    assert sample.right.tolist() == [[1, inf], [inf, 4]]


def test_an_empty_end_is_open_and_equal_ends_are_exact():
    sample = bs.Sample.interval_censored(**INTERVAL)
    assert (sample.left[1, 0], sample.right[1, 1]) == (-inf, inf)
    assert sample.exact.tolist() == [[False, True], [False, False]]


def test_times_may_be_zero_negative_or_unknown():
    sample = bs.Sample.right_censored([-3, 0], [1, 1], [-inf, -1], [0, 0])
    assert sample.left.tolist() == [[-3, 0], [-inf, -1]]


@pytest.mark.parametrize(
    ("covariate", "levels", "positions"),
    [
        (["b", "a", "b"], ["a", "b"], [1, 0, 1]),
        (pd.Categorical(["b", "a", "b"]), ["a", "b"], [1, 0, 1]),
        ([[2, 1], [1, 9], [2, 0]], [[1, 9], [2, 0], [2, 1]], [2, 0, 1]),
    ],
)
def test_labels_and_vectors_become_positions_among_their_levels(covariate, levels, positions):
    sample = bs.Sample.with_covariate([1, 2, 3], [1, 0, 1], covariate)
    assert (sample.levels.tolist(), sample.left[1].tolist()) == (levels, positions)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time1": [1, nan]}, r"time1 is missing \(NaN\) in row 2"),
        ({"event2": pd.Series([pd.NA, 1], dtype="Int64")}, "event2 is missing.*row 1"),
        ({"event1": [1, 2]}, "event1 is neither 0 nor 1 in row 2"),
        ({"time1": [1, inf]}, "time1 is infinite in row 2"),
        ({"time1": [-inf, 1]}, "time1 is infinite in row 1"),
        ({"time1": ["a", "b"]}, "not all numbers"),
        ({"time1": pd.to_datetime(["2020", "2021"])}, "real numbers"),
        ({"time1": [[1, 2]]}, "shape"),
        ({"time1": [1]}, "unequal lengths"),
        ({"time1": [1], "event1": [1]}, "unequal lengths"),
        (dict.fromkeys(RIGHT, ()), "empty"),
        ({"weights": [1, -1]}, "negative in row 2"),
        ({"weights": [1, inf]}, "infinite in row 2"),
        ({"weights": [1, nan]}, "missing"),
        ({"weights": [0, 0]}, "Every weight is zero"),
        ({"weights": [1]}, "unequal lengths"),
        ({"censor1": [5, 2]}, "both or neither"),
        ({"censor1": [0, 2], "censor2": [3, 4]}, "censor1 contradicts time1 in row 1"),
        ({"censor1": [1, 2], "censor2": [9, 4]}, "censor2 contradicts time2 in row 1"),
    ],
)
def test_bad_right_censored_data_are_refused(changes, message):
    with pytest.raises(bs.DataError, match=message):
        bs.Sample.right_censored(**RIGHT | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"left1": [0, 5]}, "left1 is above right1 in row 2"),
        ({"right2": [nan, nan]}, "Both left2 and right2 are missing.*row 1"),
        ({"left2": [0, inf]}, "same infinity in row 2"),
        ({"closed": "left"}, "closed is 'left'"),
        ({"left1": [0]}, "unequal lengths"),
    ],
)
def test_bad_intervals_are_refused(changes, message):
    with pytest.raises(bs.DataError, match=message):
        bs.Sample.interval_censored(**INTERVAL | changes)


@pytest.mark.parametrize(
    ("covariate", "message"),
    [
        (["a", None], "missing.*row 2"),
        ([1, inf], "infinite in row 2"),
        ([[1, 2], [3]], "unequal lengths"),
        (np.ones((2, 2, 2)), "shape"),
        ([1], "unequal lengths"),
    ],
)
def test_bad_covariates_are_refused(covariate, message):
    with pytest.raises(bs.DataError, match=message):
        bs.Sample.with_covariate(**COVARIATE | {"covariate": covariate})


def test_an_error_about_rows_can_cross_between_processes():
    with pytest.raises(bs.DataError) as raised:
        bs.Sample.right_censored(**RIGHT, weights=[1, -1])
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_times_that_differ_by_rounding_are_one_time_within_and_across_axes():
    sample = bs.Sample.right_censored([0.1 + 0.2, 0.3], [1, 0], [0.1 * 3, 0.3 + 1e-9], [1, 1])
    assert sample.left.tolist() == [[0.3, 0.3], [0.3, 0.3 + 1e-9]]
    assert bs.Sample.interval_censored([0.1 + 0.2], [0.3], [0], [1]).exact[0, 0]


def test_merging_ties_agrees_with_a_walk_along_the_sorted_times():
    generator = np.random.default_rng(0)
    centres = generator.choice([-inf, -2, -1e-9, -0.0, 0, 1e-300, 1, 1.999, 2, 1e300, inf], 400)
    times = centres * (1 + generator.integers(-40, 40, 400) * 3e-13)
    smallest, previous = {}, nan
    for time in sorted(set(times.tolist())):
        ties = time - previous <= TIE_TOLERANCE * abs(time) < inf
        smallest[time], previous = smallest[previous] if ties else time, time
    assert merge_near_ties(times).tolist() == [smallest[time] for time in times.tolist()]


def test_weights_are_frequencies_and_a_zero_removes_its_row():
    sample = bs.Sample.right_censored(**RIGHT, weights=[0, 3])
    assert (sample.n, len(sample), sample.rows.tolist()) == (3, 1, [1])
    assert sample.reweighted([0.5]).n == 0.5


def test_patterns_count_copies():
    patterns = bs.Sample.interval_censored(**INTERVAL, weights=[2, 3]).patterns()
    assert patterns.to_dict() == {
        ("exact", "right-censored"): 3,
        ("interval-censored", "left-censored"): 2,
    }


def test_a_sample_is_read_only_and_leaves_its_inputs_alone():
    given = {name: np.array(values, dtype=float) for name, values in INTERVAL.items()}
    weights = np.ones(2)
    sample = bs.Sample.interval_censored(**given, weights=weights)
    weights[0] = 9
    assert np.isnan(given["left2"][0])
    assert sample.n == 2
    with pytest.raises(ValueError, match="read-only"):
        sample.left[0, 0] = 1


def test_coarsening_keeps_an_event_on_a_cut_before_it_and_a_censored_time_after_it():
    coarse = bs.Sample.right_censored([2, 2], [1, 0], [0.3, 0.35], [1, 0]).coarsen([1, 0.1])
    assert coarse.left == pytest.approx(np.array([[1, 2], [0.2, 0.3]]))
    assert coarse.right == pytest.approx(np.array([[2, inf], [0.3, inf]]))


def test_coarse_boxes_hold_the_original_ones():
    sample = bs.datasets.load_kidney()
    coarse = sample.coarsen(bins=4)
    assert ((coarse.left <= sample.left) & (sample.right <= coarse.right)).all()
    assert len(set(coarse.right[0]) - {inf}) <= 4


def test_coarsening_leaves_a_covariate_alone():
    coarse = bs.Sample.with_covariate([1.2, 2.7], [1, 0], [0.5, 0.6]).coarsen(1)
    assert (coarse.kind, coarse.left.tolist()) == ("covariate", [[2, 2], [0.5, 0.6]])


@pytest.mark.parametrize(
    "arguments", [{}, {"width": 1, "bins": 2}, {"width": 0}, {"width": [1, 2, 3]}, {"bins": 1.5}]
)
def test_bad_coarsening_is_refused(arguments):
    with pytest.raises(bs.DataError, match="Give"):
        bs.Sample.right_censored(**RIGHT).coarsen(**arguments)


def test_the_wrong_kind_of_sample_is_answered_with_what_suits_it():
    with pytest.raises(bs.DataError, match="Use Ren"):
        require_kind(bs.Sample.with_covariate(**COVARIATE), "Hutson", "right")
    with pytest.raises(bs.DataError, match="not a DataFrame"):
        require_kind(pd.DataFrame(RIGHT), "Hutson", "right")
