"""R's classes, in files that R itself wrote."""

from math import inf

import pytest

import bivsurv_opt as bs
from tests.reading.examples import FILES, IN_FILES, assert_same, noted, quietly, refusal

pytest.importorskip("rdata")
WORKSPACE = FILES / "classes.rda"


def kinds(first, second, **options):
    columns = {"time1": first, "time2": second}
    return bs.read(WORKSPACE, table="surv_kinds", columns=columns, **options)


@pytest.mark.parametrize(
    "table",
    [
        "plain",
        "labelled",
        "durations",
        "long_integers",
        "factors",
        "dates",
        "surv",
        "cluttered",
        "as_matrix",
    ],
)
def test_each_class_gives_the_same_pairs_whatever_else_the_file_holds(table):
    assert_same(quietly(WORKSPACE, table=table), IN_FILES)


def test_a_matrix_with_named_columns_is_a_table():
    assert_same(bs.read(FILES / "matrix.rds"), IN_FILES)


def test_the_unit_of_a_difftime_is_noted():
    assert noted(bs.read(WORKSPACE, table="durations"), "time1 were converted to days")


def test_na_is_missing_in_every_class():
    message = refusal(WORKSPACE, table="gaps")
    assert all(each in message for each in ("event1 in row 2", "event2 in row 1", "time2 in row 3"))
    assert bs.read(WORKSPACE, table="long_gap", drop_missing=True).left[1].tolist() == [-3, 7]


def test_a_surv_column_is_a_lifetime_in_every_layout():
    swapped = bs.read(WORKSPACE, table="surv", columns={"time1": "cens", "time2": "relapse"})
    assert swapped.names == ("cens", "relapse")
    assert swapped.right.tolist() == IN_FILES.right[::-1].tolist()
    aged = bs.read(WORKSPACE, table="surv", columns={"time": "relapse", "covariate": "age"})
    assert_same(aged, bs.Sample.with_covariate([1, 2.5, 4], [1, 0, 1], [50, 60, 70]))
    assert_same(bs.read(WORKSPACE, table="surv_long", pair="id", member="eye"), IN_FILES)


def test_surv_columns_of_intervals_pair_with_any_other():
    sample = kinds("left", "between")
    assert sample.left.tolist() == [[-inf, 6, 7], [-inf, 2, 3]]
    assert sample.right.tolist() == [[3, 6, 7], [1, 4, inf]]
    assert sample.names == ("left", "between")
    assert kinds("right", "between").right[0].tolist() == [1, inf, 4]
    columns = {"time": "between", "covariate": "right"}
    assert "interval-censored" in refusal(WORKSPACE, table="surv_kinds", columns=columns)


def test_a_counting_surv_gets_the_truncation_warning():
    with pytest.warns(bs.BivsurvWarning, match=r"late\$start looks like left truncation"):
        assert_same(kinds("right", "late"), IN_FILES)


def test_a_surv_of_several_states_needs_the_event_named():
    with pytest.raises(bs.DataError, match="event_value"):
        kinds("right", "states")
    assert kinds("right", "states", event_value=["event", "death"]).exact[1].tolist() == [0, 0, 1]
    with pytest.raises(bs.DataError, match="several states"):
        kinds("between", "states")


@pytest.mark.parametrize(
    ("column", "kind"), [("visits", "list"), ("scores", "matrix"), ("when", "POSIXlt")]
)
def test_a_column_of_another_class_is_refused_by_name_when_it_is_needed(column, kind):
    assert kind in refusal(WORKSPACE, table="cluttered", columns={"time1": column})


def test_user_missing_ends_are_open_and_noted():
    sample = bs.read(WORKSPACE, table="user_missing")
    assert sample.right.tolist() == [[2, inf, 5], [inf, 8, 9]]
    assert noted(sample, "right1 has a user-missing or unknown value in row 2")


def test_a_covariate_keeps_its_labels_and_its_codes():
    sample = bs.read(WORKSPACE, table="staged", columns={"covariate": "stage"})
    assert sample.left[1].tolist() == [2, 1, 2]
    assert sample.value_labels == ({"Mild": 1, "Grave": 2},)


@pytest.mark.parametrize("name", ["session.rda", "session.txt.rds"])
def test_compact_vectors_are_read_beside_promises_byte_code_and_many_objects(name):
    expected = bs.Sample.interval_censored([2, 1, 0], [3, 4, 5], [1, 2, 3], [9, 8, 7])
    assert_same(quietly(FILES / name), expected)
    assert "the date in row 2 is out of range" in refusal(FILES / name, group="seen")
