"""Arrays whose type carries more than their numbers, as data and as query times."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import bivsurv_opt as bs

DAYS = [timedelta(1), timedelta(2)]
CURVE = bs.kaplan_meier([0.3, 0.7], [1, 1])


def builders(values):
    return [
        lambda: bs.Sample.right_censored([1, 2], [1, 1], values, [1, 1]).left[1],
        lambda: bs.Sample.interval_censored([0, 0], values, [0, 0], [1, 1]).right[0],
        lambda: bs.Sample.with_covariate([1, 2], [1, 1], values).left[1],
        lambda: bs.Sample.with_covariate([1, 2], [1, 1], [1, 2], weights=values).weights,
    ]


def assert_refused(values, kind):
    for use in (*builders(values), lambda: CURVE.survival(values)):
        with pytest.raises(bs.DataError, match=kind):
            use()


@pytest.mark.parametrize(
    "values",
    [
        np.float32([0.3, 0.7]),
        np.float16([0.3, 0.7]),
        [np.float32(0.3), 0.7],
        pd.Series([0.3, 0.7], dtype="Float32"),
        pd.Series(np.float32([0.3, 0.7]), dtype="category"),
    ],
)
def test_single_precision_is_the_decimal_that_was_typed(values):
    assert [build().tolist() for build in builders(values)] == [[0.3, 0.7]] * 4
    assert CURVE.survival(values).tolist() == [0.5, 0]


def test_single_precision_is_restored_beside_a_column_of_doubles():
    covariates = pd.DataFrame({"a": np.float32([0.3]), "b": [0.1]})
    assert bs.Sample.with_covariate([1], [1], covariates).levels.tolist() == [[0.3, 0.1]]


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (DAYS, "durations"),
        (pd.Series(DAYS), "durations"),
        (pd.Series(DAYS, dtype="category"), "durations"),
        ([np.timedelta64(1, "D"), np.timedelta64(48, "h")], "durations"),
        (np.array([np.timedelta64(1, "D"), 2.5], dtype=object), "durations"),
        (np.array(["2020-01-01", "2020-01-02"], dtype="datetime64[D]"), "dates"),
    ],
)
def test_durations_and_dates_are_refused_by_name(values, kind):
    assert_refused(values, kind)


def test_the_types_of_polars_and_arrow_are_not_lost():
    polars, pyarrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    for make, single in ((polars.Series, polars.Float32), (pyarrow.array, pyarrow.float32())):
        assert_refused(make(DAYS), "durations")
        assert_refused(make([date(2020, 1, 1), date(2020, 1, 2)]), "dates")
        assert builders(make([0.3, 0.7]).cast(single))[0]().tolist() == [0.3, 0.7]


@pytest.mark.parametrize("time", [np.timedelta64(1, "D"), pd.Timedelta(days=1), timedelta(1)])
def test_a_timedelta_is_no_query_time(time):
    with pytest.raises(bs.DataError, match="s holds durations"):
        bs.dabrowska(bs.datasets.load_kidney()).survival(time, 0)


@pytest.mark.parametrize(
    "change",
    [{"time": [1, 2]}, {"event": [True, True]}, {"covariate": ["a", "b"]}, {"weights": [1, 1]}],
)
def test_what_is_masked_is_missing(change):
    masked = {name: np.ma.array(values, mask=[0, 1]) for name, values in change.items()}
    with pytest.raises(bs.DataError, match=r"missing.*row 2"):
        bs.Sample.with_covariate(**{"time": [1, 2], "event": [1, 1], "covariate": [1, 2]} | masked)


def test_a_masked_end_is_open():
    assert builders(np.ma.array([1, 2], mask=[0, 1]))[1]().tolist() == [1, np.inf]


def test_series_with_one_index_in_two_orders_are_refused():
    ones, turned = pd.Series([1, 1]), pd.Series([2, 3], index=[1, 0])
    for build in (
        lambda: bs.Sample.right_censored(ones, ones, turned, [1, 1]),
        lambda: bs.Sample.interval_censored(ones, ones, ones, ones, weights=turned),
        lambda: bs.Sample.with_covariate(ones, ones, turned.to_frame()),
        lambda: bs.kaplan_meier(turned, ones),
    ):
        with pytest.raises(bs.DataError, match="different orders"):
            build()
    apart = turned.set_axis([3, 2])  # as the two halves of a long table are
    assert bs.Sample.right_censored(ones, ones, apart, [1, 1]).left[1].tolist() == [2, 3]
