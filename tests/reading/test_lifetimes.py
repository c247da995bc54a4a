"""Reading three or more lifetimes."""

import numpy as np
import pandas as pd
import pytest

import bivsurv_opt as bs
from tests.material import many_lifetimes

RIGHT, INTERVAL = many_lifetimes("right", 6, 4, seed=0), many_lifetimes("interval", 6, 3, seed=0)


def long(sample, members=(1, 2, 3, 4)):
    roles = ["time", "event"] if sample.kind == "right" else ["left", "right"]
    table = pd.wide_to_long(sample.to_frame().reset_index(names="id"), roles, "id", "member")
    table = table.reset_index().sample(frac=1, random_state=0, ignore_index=True)
    return table.assign(member=np.array(members)[table["member"] - 1])


def assert_has(sample, source, axes):
    assert np.array_equal([sample.left, sample.right], [source.left[axes], source.right[axes]])
    assert np.array_equal(sample.weights, source.weights)


@pytest.mark.parametrize("sample", [RIGHT, INTERVAL], ids=["right", "interval"])
@pytest.mark.parametrize("count", [2, 3])
def test_wide_and_long_tables_give_their_first_lifetimes(sample, count, tmp_path):
    sample.to_frame().to_csv(tmp_path / "wide.csv", index=False)
    wide = bs.read(tmp_path / "wide.csv", lifetimes=count)
    assert_has(wide, sample, slice(count))
    assert wide.names == sample.names[:count]
    assert not any("lifetimes=" in note for note in wide.notes)
    assert_has(
        bs.read(long(sample), pair="id", member="member", lifetimes=count), sample, slice(count)
    )


@pytest.mark.parametrize(("sample", "unread"), [(RIGHT, "time4"), (INTERVAL, "left3 and right3")])
def test_without_the_option_a_table_is_a_pair_with_a_note(sample, unread):
    pairs = bs.read(sample.to_frame())
    assert_has(pairs, sample, slice(2))
    [note] = (note for note in pairs.notes if unread in note)
    assert f"lifetimes={sample.lifetimes} (--lifetimes {sample.lifetimes})" in note


def test_members_that_are_words_sort_unless_first_and_second_place_them():
    table, options = long(RIGHT, ["d", "b", "a", "c"]), {"pair": "id", "member": "member"}
    sample = bs.read(table, lifetimes=4, **options)
    assert_has(sample, RIGHT, [2, 1, 3, 0])
    assert "member=a is first, member=b second, member=c third" in " ".join(sample.notes)
    assert_has(bs.read(table, lifetimes=4, first="d", second="b", **options), RIGHT, [0, 1, 2, 3])
    chosen = bs.read(table, lifetimes=3, where={"member": ["a", "c", "d"]}, **options)
    assert_has(chosen, RIGHT, [2, 3, 0])
    with pytest.raises(bs.DataError, match="read all with lifetimes=4"):
        bs.read(table, **options)
    with pytest.raises(bs.DataError, match="different values of member"):
        bs.read(table, lifetimes=4, first="z", **options)


def test_absent_members_are_refused_or_kept_as_unknown():
    table = long(RIGHT).query("id != 2 or member == 3")
    options = {"pair": "id", "member": "member", "lifetimes": 4}
    with pytest.raises(bs.DataError, match="fewer than 4 rows for id 2"):
        bs.read(table, **options)
    sample = bs.read(table, keep_unpaired=True, **options)
    assert sample.left[:, 2].tolist() == [-np.inf, -np.inf, RIGHT.left[2, 2], -np.inf]
    assert np.array_equal(sample.weights, RIGHT.weights)


def test_columns_of_other_names_groups_and_censoring_times_are_read():
    table = RIGHT.to_frame().rename(columns={"time3": "molar"}).assign(arm=list("ababab"))
    table[["censor1", "censor2", "censor3"]] = (RIGHT.left + RIGHT.exact)[:3].T
    sample = bs.read(table, lifetimes=3, columns={"time3": "molar"}, group="arm")
    assert (sample.names[2], sample.groups) == ("molar", ("a", "b"))
    assert np.array_equal(sample.pair(3, 1).censor, table[["censor3", "censor1"]].T)
    with pytest.raises(bs.DataError, match="To read 3 lifetimes, give lifetimes=3"):
        bs.read(table, columns={"time3": "molar"})


def test_faults_are_named_by_their_own_column_and_row():
    table = INTERVAL.to_frame().rename(columns={"left3": "L3"})
    table.loc[4, ["L3", "right3"]] = 9, 8
    with pytest.raises(bs.DataError, match="L3 is above right3 in row 5"):
        bs.read(table, lifetimes=3)
    with pytest.raises(bs.DataError, match="Say which is left4 and right4"):
        bs.read(table, lifetimes=4)


@pytest.mark.parametrize("count", [1, 0, 11, 2.5, True, "many"])
def test_the_number_of_lifetimes_is_checked(count):
    with pytest.raises(bs.DataError, match="whole number from 2 to 10"):
        bs.read(RIGHT.to_frame(), lifetimes=count)


def test_arrays_and_frames_have_constructors_that_check_their_shape():
    frame = RIGHT.to_frame()
    sample = bs.Sample.from_times(
        frame.filter(like="time"), frame.filter(like="event"), frame.weight
    )
    assert_has(sample, RIGHT, slice(4))
    assert sample.patterns().sum() == RIGHT.n
    with pytest.raises(bs.DataError, match="time has 4 and event has 3"):
        bs.Sample.from_times(RIGHT.left.T, RIGHT.exact[:3].T)
    with pytest.raises(bs.DataError, match="two or more lifetimes"):
        bs.Sample.from_intervals([1, 2], [2, 3])
    with pytest.raises(bs.LimitError, match="limit is 10 lifetimes"):
        bs.Sample.from_times(np.ones((3, 50)), np.ones((3, 50)))
    with pytest.raises(bs.DataError, match="event3 is neither 0 nor 1 in row 1"):
        bs.Sample.from_times([[1, 2, 3]], [[1, 1, 2]])
