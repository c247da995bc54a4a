"""Reading the column of groups."""

import io

import numpy as np
import pandas as pd
import pytest

import bivsurv_opt as bs

ADTTE = """USUBJID,TRTP,PARAMCD,AVAL,CNSR
s1,Drug,PFS,3,0
s1,Drug,OS,5,0
s2,Placebo,PFS,2,0
s2,{},OS,4,1
s3,Drug,OS,6,1
s3,Drug,PFS,6,1
"""
LONG = {"pair": "USUBJID", "member": "PARAMCD", "first": "PFS", "second": "OS", "group": "TRTP"}


def wide(*labels, **options):
    rows = "".join(f"{k + 1},1,{k + 2},0,{label}\n" for k, label in enumerate(labels))
    return bs.read(io.StringIO("time1,event1,time2,event2,arm\n" + rows), group="arm", **options)


def labelled(group, **options):
    ones = np.ones(len(group))
    return bs.Sample.right_censored(ones, ones, ones, ones, group=group, **options)


def test_a_pair_takes_the_group_of_its_rows():
    sample = bs.read(io.StringIO(ADTTE.format("Placebo")), **LONG)
    assert sample.groups == ("Drug", "Placebo")
    assert sample.within("Drug").left.tolist() == [[3, 6], [5, 6]]


@pytest.mark.parametrize(
    ("label", "fault"), [("Drug", "TRTP differs within a pair in rows 3, 4"), ("", "TRTP in row 4")]
)
def test_a_pair_that_disagrees_or_has_no_group_is_named(label, fault):
    with pytest.raises(bs.DataError, match=fault):
        bs.read(io.StringIO(ADTTE.format(label)), **LONG)


def test_a_missing_group_is_dropped_only_on_request():
    with pytest.raises(bs.DataError, match="arm in row 2"):
        wide("a", "", "b")
    assert wide("a", "", "b", "x", drop_missing=True, na_values="x").rows.tolist() == [0, 2]
    for missing in (None, np.nan, pd.NA, " "):
        with pytest.raises(bs.DataError, match="group is missing in row 2"):
            labelled(["a", missing])


def test_labels_stay_text_and_numbers_keep_their_order():
    assert wide("10", "01", "1", "2").groups == ("01", "1", "2", "10")
    assert wide("1.10", "1.1").groups == ("1.1", "1.10")
    assert wide("=b", "A").groups == ("=b", "A")
    assert labelled(np.array([2.0, 1.0, 0.5])).groups == ("0.5", "1", "2")
    assert labelled(pd.Series(["b", "a"], dtype="category")).groups == ("a", "b")
    assert labelled([1, "1", 2]).within(1.0).n == 2


def test_a_statistics_packages_labels_name_the_groups(tmp_path):
    frame = wide(1, 2).to_frame().assign(group=[1, 2])
    frame.to_stata(tmp_path / "a.dta", value_labels={"group": {1: "Placebo", 2: "Drug"}})
    sample = bs.read(tmp_path / "a.dta", group="group")
    assert (sample.groups, sample.within("Drug").rows.tolist()) == (("Drug", "Placebo"), [1])


def test_groups_are_read_only_on_request_and_survive_a_frame():
    sample = bs.datasets.load_colon_arms()
    assert [sample.within(label).n for label in sample.groups] == [310, 304, 315]
    assert bs.read(sample.to_frame()).groups == ()
    assert (bs.read(sample.to_frame(), group="group").group == sample.group).all()


def test_intervals_and_covariates_have_groups_too():
    intervals = {"left1": [0, 1], "right1": [1, 2], "left2": [0, 1], "right2": [1, 2]}
    covariate = {"time": [1, 2], "event": [1, 0], "covariate": [5, 6]}
    for columns in (intervals, covariate):
        assert bs.read(columns | {"site": ["y", "x"]}, group="site").group.tolist() == [1, 0]


def test_a_group_of_no_weight_is_no_group():
    assert labelled(["a", "b", "c"], weights=[1, 0, 2]).shares == {"a": 1 / 3, "c": 2 / 3}


def test_more_than_a_thousand_groups_are_taken_for_identifiers():
    assert len(wide(*range(1000)).groups) == 1000
    with pytest.raises(bs.LimitError, match="arm has 1,001 distinct values"):
        wide(*range(1001))
    with pytest.raises(bs.LimitError, match="identifier"):
        labelled(np.arange(1001))


def test_a_bad_column_of_groups_is_refused():
    with pytest.raises(bs.DataError, match="no column 'site'"):
        bs.read(wide("a").to_frame(), group="site")
    for group in (["a"], [["a"], ["b"]], "ab", [{}, {}]):
        with pytest.raises(bs.DataError, match=r"one (label|value) for each row"):
            bs.Sample.right_censored([1, 2], [1, 1], [1, 2], [1, 1], group=group)
