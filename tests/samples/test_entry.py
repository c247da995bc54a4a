"""Entry times, and the row table that carries them."""

from dataclasses import dataclass, field
from math import inf

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.samples import row_table

COUPLES = {
    "time1": [58, 71, 80, 60],
    "event1": [1, 1, 0, 0],
    "time2": [70, 75, 77, 70],
    "event2": [0, 1, 0, 1],
    "entry1": [55, 57, 66, 50],
    "entry2": [54, 61, 63, 50],
}


def test_a_time_at_or_before_its_entry_is_refused_by_row():
    with pytest.raises(bs.DataError, match=r"at or before entry2 in rows 1, 4"):
        bs.Sample.right_censored(**COUPLES | {"entry2": [70, 61, 63, 71]})


def test_entry_at_minus_infinity_is_no_entry():
    assert bs.Sample.right_censored([1], [1], [2], [0], entry1=[-inf]).entry is None


def test_an_interval_begins_no_sooner_than_its_entry():
    sample = bs.Sample.interval_censored([0], [5], [-inf], [4], entry1=[2], entry2=[1])
    assert sample.left.ravel().tolist() == [2, 1]


def test_given_keeps_those_followed_past_the_ages_and_says_how_many_it_left_out():
    sample = bs.Sample.right_censored(**COUPLES).given(60, 60)
    assert (sample.rows.tolist(), sample.entry.tolist()) == ([1, 2], [[60, 66], [61, 63]])
    assert sample.notes[-1].endswith("left out: 2.")
    assert np.array_equal(bs.read(sample.to_frame(), late_entry=True).entry, sample.entry)


def test_given_refuses_an_age_inside_an_interval():
    with pytest.raises(bs.DataError, match="both sides of the given age"):
        bs.Sample.interval_censored([0, 3], [5, 4], [3, 3], [4, 4]).given(2, 2)


@dataclass(frozen=True, eq=False)
class WithSite(bs.Sample):
    site: np.ndarray | None = field(default=None, metadata=row_table.LABEL)


def test_a_new_column_that_is_declared_once_reaches_groups_and_the_merging_of_rows():
    same = bs.Sample.right_censored([1] * 4, [1] * 4, [2] * 4, [1] * 4, group=list("ABAA"))
    sample = WithSite(**vars(same) | {"site": np.array([7, 8, 9, 7])})
    assert sample.within("A").site.tolist() == [7, 9, 7]
    merged = row_table.distinct_rows(sample.within("A"))
    assert (merged.site.tolist(), merged.weights.tolist()) == ([7, 9], [2, 1])
