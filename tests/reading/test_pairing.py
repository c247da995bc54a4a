"""Tables with one row a member."""

from itertools import permutations
from math import inf

import pytest

import bivsurv_opt as bs
from tests.reading.examples import HEADER, assert_same, noted, read

ROWS = ["2,right,4,1", "1,left,1,1", "2,left,2,1", "1,right,3,1"]
EYES = {"pair": "id", "member": "eye", "first": "left"}
EXPECTED = bs.Sample.right_censored([1, 2], [1, 1], [3, 4], [1, 1])


def table(*rows, header="id,eye,time,event"):
    return "\n".join([header, *rows])


def test_rows_are_paired_in_any_order():
    for rows in permutations(ROWS):
        sample = read(table(*rows), **EYES)
        assert_same(sample, EXPECTED)
        assert [rows[row] for row in sample.rows] == ["1,left,1,1", "2,left,2,1"]
    assert sample.names == ("time (eye=left)", "time (eye=right)")


@pytest.mark.parametrize("first", [1, "1", 1.0, True])
def test_first_matches_however_it_is_typed(first):
    text = table(*ROWS).replace("left", "1").replace("right", "0")
    assert_same(read(text, pair="ID", member="eye", first=first), EXPECTED)


def test_members_numbered_one_and_two_need_no_first():
    text = table(*ROWS).replace("left", "1").replace("right", "2")
    assert_same(read(text, pair="id", member="eye"), EXPECTED)


def test_an_unpaired_row_is_named_or_kept_with_the_other_time_unknown():
    with pytest.raises(bs.DataError, match=r"id 2\..*keep_unpaired=True \(--keep-unpaired\)"):
        read(table(*ROWS[1:]), **EYES)
    sample = read(table(*ROWS[1:]), **EYES, keep_unpaired=True)
    assert (sample.left.tolist(), sample.right[1, 1]) == ([[1, 2], [3, -inf]], inf)
    assert noted(sample, "unknown in 1 of")


def test_a_missing_time_costs_the_pair_unless_its_partner_is_kept():
    text = table("2,right,NA,NA", *ROWS[1:])
    assert read(text, **EYES, drop_missing=True).left.tolist() == [[1], [3]]
    assert read(text, **EYES, keep_unpaired=True).left.tolist() == [[1, 2], [3, -inf]]


def test_an_empty_half_of_a_row_is_an_unpaired_member_too():
    assert read(HEADER + "1,1,3,1\n2,1,,\n", keep_unpaired=True).left[1].tolist() == [3, -inf]
    with pytest.raises(bs.DataError, match="time1 in row 2"):
        read(HEADER + "1,1,3,1\nNA,NA,NA,NA\n", keep_unpaired=True)


def test_intervals_and_weights_are_paired():
    text = table("a,left,0,1,3", "a,right,2,,3", "b,right,4,5,2", header="id,eye,left,right,weight")
    sample = read(text, **EYES, keep_unpaired=True)
    assert sample.left.tolist() == [[0, -inf], [2, 4]]
    assert sample.right.tolist() == [[1, inf], [inf, 5]]
    assert sample.weights.tolist() == [3, 2]
    with pytest.raises(bs.DataError, match="weight differs within a pair in rows 1, 2"):
        read(text.replace(",,3", ",,4"), **EYES, keep_unpaired=True)


@pytest.mark.parametrize(
    ("rows", "changes", "message"),
    [
        ([*ROWS, "1,left,9,1"], {}, "id 1 has eye=left more than once, in rows 2, 5"),
        ([*ROWS, "3,both,9,1"], {}, "two values.*both, left and right"),
        ([",right,4,1", *ROWS[1:]], {}, "missing: id in row 1"),
        (["2,,4,1", *ROWS[1:]], {}, "missing: eye in row 1"),
        (["2,right,inf,1", *ROWS[1:]], {}, "time is infinite in row 1"),
        (ROWS, {"first": None}, r'first="left" \(--first left\)'),
        (ROWS, {"first": "L"}, "--first right"),
        (ROWS, {"member": None}, "--member"),
        (ROWS, {"pair": None}, "--pair"),
        (ROWS, {"pair": "patient"}, "no column 'patient'"),
    ],
)
def test_faulty_pairs_are_refused(rows, changes, message):
    with pytest.raises(bs.DataError, match=message):
        read(table(*rows), **EYES | changes)
