"""Frames, and the files of other programs."""

import sys
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import bivsurv_opt as bs
from tests.reading.examples import EXPECTED, FRAME, assert_same, read

# Excel and SAS transport files keep fewer digits than a double has.
ROUNDED = FRAME.round(6)

WRITERS = {
    "xlsx": ("openpyxl", lambda _, frame, path: frame.to_excel(path)),
    "parquet": ("pyarrow", lambda _, frame, path: frame.to_parquet(path)),
    "arrow": ("pyarrow", lambda _, frame, path: frame.to_feather(path)),
    "dta": ("pyreadstat", lambda _, frame, path: frame.to_stata(path, version=114)),
    "118.dta": ("pyreadstat", lambda _, frame, path: frame.to_stata(path, version=118)),
    "sav": ("pyreadstat", lambda library, frame, path: library.write_sav(frame, path)),
    "xpt": ("pyreadstat", lambda library, frame, path: library.write_xport(frame, path)),
    "rds": ("rdata", lambda library, frame, path: library.write_rds(path, frame)),
    "rda": ("rdata", lambda library, frame, path: library.write_rda(path, {"pairs": frame})),
}


def saved(frame, folder, suffix):
    module, write = WRITERS[suffix]
    path = folder / f"pairs.{suffix}"
    write(pytest.importorskip(module), frame, str(path))
    return path


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format_reads_like_the_frame_and_a_cut_file_is_refused(tmp_path, suffix):
    frame = ROUNDED if suffix == "xlsx" else FRAME
    path = saved(frame, tmp_path, suffix)
    assert_same(bs.read(path), bs.read(frame))
    with pytest.raises(bs.DataError):
        read(path.read_bytes()[:100])


@pytest.mark.parametrize(
    ("suffix", "module", "extra"),
    [
        ("xlsx", "openpyxl", "excel"),
        ("parquet", "pyarrow.parquet", "parquet"),
        ("dta", "pyreadstat", "stats"),
        ("rds", "rdata", "r"),
    ],
)
def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch, suffix, module, extra):
    path = saved(FRAME, tmp_path, suffix)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(bs.DataError, match=rf'pip install "\.\[{extra}\]"'):
        bs.read(path)


def test_the_sheet_with_a_table_is_found_and_two_need_a_choice(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["A trial"]}).to_excel(book, sheet_name="Notes")
        ROUNDED.to_excel(book, sheet_name="Pairs", startrow=3, startcol=1, index=False)
        book.sheets["Pairs"]["A1"] = "A title"
    assert_same(bs.read(path), bs.read(ROUNDED))
    assert bs.read(path).rows.tolist() == [0, 1, 2]
    with pd.ExcelWriter(path, mode="a") as book:
        ROUNDED.head(1).to_excel(book, sheet_name="Pilot")
    with pytest.raises(bs.DataError, match=r"Notes, Pairs and Pilot.*--sheet"):
        bs.read(path)
    assert [len(bs.read(path, sheet=sheet)) for sheet in ("pilot", 1, "2")] == [1, 3, 1]


def test_a_workspace_of_several_frames_needs_a_choice(tmp_path):
    rdata = pytest.importorskip("rdata")
    rdata.write_rda(tmp_path / "all.rda", {"pairs": FRAME, "pilot": FRAME.head(1)})
    with pytest.raises(bs.DataError, match=r"pairs and pilot.*--table"):
        bs.read(tmp_path / "all.rda")
    assert_same(bs.read(tmp_path / "all.rda", table="pairs"))


def test_value_labels_overrule_the_coding_of_r(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    path, frame = str(tmp_path / "pairs.sav"), FRAME.copy()
    frame[["event1", "event2"]] = 2 - frame[["event1", "event2"]]

    def save(labels):
        both = {"event1": labels, "event2": labels}
        pyreadstat.write_sav(frame, path, variable_value_labels=both)

    save({1: "Dead", 2: "Alive"})
    assert_same(bs.read(path))
    save({1: "Relapse", 2: "Well"})
    with pytest.raises(bs.DataError, match="event_value"):
        bs.read(path)
    assert_same(bs.read(path, event_value="relapse"))


DATED = pd.DataFrame(
    {"start": [date(2020, 1, 31)], "end": [date(2020, 3, 1)], "event": [1], "covariate": [5]}
)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "sav", "xpt"])
def test_stored_dates_give_durations(tmp_path, suffix):
    assert bs.read(saved(DATED, tmp_path, suffix)).left[0].tolist() == [30]


def test_dates_and_durations_in_a_frame_become_days():
    frame = DATED.astype({"start": "datetime64[ns]", "end": "datetime64[s]"})
    assert bs.read(frame).left[0].tolist() == [30]
    elapsed = frame.assign(time=frame["end"] - frame["start"] + pd.Timedelta(hours=12))
    assert bs.read(elapsed).left[0].tolist() == [30.5]


@pytest.mark.parametrize(
    "source",
    [
        FRAME.convert_dtypes(),
        FRAME.astype(object),
        FRAME.astype(str),
        FRAME.astype("category"),
        FRAME.astype({"event1": bool, "event2": "boolean"}),
        FRAME.assign(time2=FRAME["time2"].map(Decimal)),
        FRAME.set_axis([7, 7, 3]),
        FRAME.set_index("time1"),
        FRAME.to_dict("list"),
        FRAME.to_records(),
        FRAME.to_records(column_dtypes=">f8"),
    ],
)
def test_any_kind_of_pandas_or_numpy_table_is_read(source):
    sample = bs.read(source)
    assert_same(sample)
    assert sample.rows.tolist() == [0, 1, 2]


def test_polars_and_arrow_frames_are_read():
    polars, pyarrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    columns = FRAME.to_dict("list") | {"event2": ["no", "yes", "yes"]}
    for make in (polars.DataFrame, polars.LazyFrame, pyarrow.table, pyarrow.record_batch):
        assert_same(bs.read(make(columns)))
        with pytest.raises(bs.DataError, match="event1 in row 2"):
            bs.read(make(columns | {"event1": [True, None, True]}))


def test_outcomes_of_scikit_survival_are_read_whatever_their_fields_are_called():
    first, second = (
        np.rec.fromarrays([EXPECTED.exact[axis], EXPECTED.left[axis]], names="cens,days")
        for axis in (0, 1)
    )
    assert_same(bs.read((first, second)))
    expected = bs.Sample.with_covariate(first.days, first.cens, [5, 6, 7])
    assert_same(bs.read((first, [5, 6, 7])), expected)
    assert_same(bs.read((pd.DataFrame({"age": [5, 6, 7]}), first)), expected)
    with pytest.raises(bs.DataError, match="one lifetime"):
        bs.read(first)


@pytest.mark.parametrize(
    "source",
    [None, 3, np.ones((2, 4)), pd.DataFrame(), {"t1": [1], "t2": [1, 2]}, FRAME.map(lambda v: [v])],
)
def test_what_is_not_a_table_is_refused(source):
    with pytest.raises(bs.DataError):
        bs.read(source)


def test_the_users_frame_is_neither_changed_nor_shared():
    frame = FRAME.rename(columns={"time1": " T1 "})
    sample = bs.read(frame)
    frame.iloc[0, 0] = 99
    assert frame.columns[0] == " T1 "
    assert_same(sample)


@pytest.mark.parametrize(
    "sample",
    [
        EXPECTED,
        EXPECTED.coarsen(1),
        bs.Sample.right_censored([1, -np.inf], [1, 0], [2, 3], [0, 1], weights=[0.5, 2]),
        bs.Sample.right_censored([0.5], [1], [1], [0], censor1=[1], censor2=[1]),
        bs.Sample.with_covariate([1, 2], [1, 0], [0.1, 1 / 3]),
        bs.Sample.with_covariate([1, 2], [1, 0], ["b, c", "a"]),
        bs.Sample.with_covariate([1, 2], [1, 0], np.arange(24).reshape(2, 12)),
    ],
    ids=repr,
)
def test_a_sample_comes_back_from_its_frame_and_from_that_frames_file(sample):
    assert_same(bs.read(sample.to_frame()), sample)
    assert_same(read(sample.to_frame().to_csv()), sample)


def test_every_bit_of_a_double_survives_a_text_file():
    times = np.random.default_rng(0).lognormal(sigma=8, size=(2, 2000))
    frame = pd.DataFrame({"t1": times[0], "d1": 1, "t2": times[1], "d2": 0})
    for settings in ({}, {"sep": ";", "decimal": ","}):
        assert np.array_equal(read(frame.to_csv(**settings)).left, times)
