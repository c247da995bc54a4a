"""Durations and single precision."""

from datetime import timedelta
from math import inf

import numpy as np
import pandas as pd
import pytest

import bivsurv_opt as bs
from tests.reading.examples import assert_same, noted, quietly, read, refusal

TYPED = pd.DataFrame({"t1": [0.3, 0.1, 7], "d1": [1, 0, 1], "t2": [0.7, 1234.56, 0.3], "d2": 1})
SINGLE = TYPED.astype({"t1": "float32", "t2": "float32"})


def timed(*times):
    return {"time": list(times), "event": [1] * len(times), "covariate": ["2 days"] * len(times)}


@pytest.mark.parametrize(
    "times",
    [
        ("1 day", "2.5 days"),
        ("1d", "2,5 Days"),
        ("24 hours", "3600 mins"),
        ("1 days 00:00:00", "2 days 12:00:00"),
        ("24:00:00", "2 days, 12:00:00"),
        ("P1D", "P2DT12H0M0S"),
        (np.timedelta64(24, "h"), "2.5 days"),
        (timedelta(1), timedelta(2.5)),
    ],
    ids=str,
)
def test_durations_become_days_and_labels_stay_text(times):
    sample = quietly(timed(*times))
    assert sample.left[0].tolist() == [1, 2.5] and noted(sample, "converted to days")
    assert sample.levels.tolist() == ["2 days"]


def test_durations_may_be_censored_open_or_in_months():
    sample = read("t1,t2\n1 week+,2 days\n0,48 h+\n")
    assert (sample.left.tolist(), sample.right[0, 0]) == ([[7, 0], [2, 2]], inf)
    assert read("L1,R1,L2,R2\n1 day,,0,2 days\n2 days,Inf,1 day,3 days\n").right[1, 1] == 3
    months = bs.read(timed("1 month", "14 months"))
    assert months.left[0].tolist() == [1, 14] and noted(months, "in months")


def test_units_that_cannot_be_compared_are_refused_or_warned_of():
    assert "mix days and months" in refusal("t1,t2\n3 days+,2 months+\n")
    assert "mix days and years" in refusal(timed("3 days", "1 year"))
    assert "not a number ('08:30:00')" in refusal(timed("08:30:00"))
    assert "('total') in row 2" in refusal(timed("3 days", "total"))
    with pytest.warns(bs.BivsurvWarning, match="t2 has no unit"):
        read("t1,d1,t2,d2\n48 hours,1,50,1\n")


def test_the_durations_of_polars_and_arrow_become_days():
    polars, pyarrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    columns = timed(timedelta(1), timedelta(2.5))
    arrow = pyarrow.table(columns)
    for source in (
        polars.DataFrame(columns),
        polars.DataFrame(columns).to_dict(),
        arrow,
        arrow.to_pandas(types_mapper=pd.ArrowDtype),
    ):
        assert bs.read(source).left[0].tolist() == [1, 2.5]


@pytest.mark.parametrize("method", ["to_stata", "to_parquet", "to_feather"])
def test_single_precision_in_a_file_is_read_as_typed(tmp_path, method):
    pytest.importorskip("pyreadstat" if method == "to_stata" else "pyarrow")
    thirds = {"t2": np.float32([0.7, 1 / 3, 0.3])}  # which no rule for doubles would restore
    getattr(SINGLE.assign(**thirds), method)(tmp_path / "data")
    assert_same(bs.read(tmp_path / "data"), bs.read(TYPED.assign(t2=[0.7, 0.33333334, 0.3])))


@pytest.mark.parametrize(
    "source",
    [
        SINGLE,
        SINGLE.astype({"t1": "Float32", "t2": "category"}),
        SINGLE.to_records(),
        SINGLE.astype(float),
        *(SINGLE.astype(float).to_csv(float_format=f"%.{digits}g") for digits in (8, 9, 15, 17)),
    ],
    ids=range(8),
)
def test_single_precision_is_read_as_typed_from_any_source(source):
    assert_same(quietly(source), bs.read(TYPED))


@pytest.mark.parametrize(
    "times", [(0.30000001, 0.3), (1.00000001, 1), (0.5, 2**-20, 1 + 2**-20), (0.30000001, 1 / 3)]
)
def test_digits_that_are_meant_are_kept(times):
    assert bs.read(timed(*times)).left[0].tolist() == list(times)


def test_masks_are_missing_and_series_must_be_in_one_order():
    masked = timed(1, 2) | {"time": np.ma.array([1, 2], mask=[0, 1])}
    assert "missing: time in row 2" in refusal(masked)
    assert "different orders" in refusal(dict(TYPED) | {"t2": TYPED["t2"].sort_values()})
