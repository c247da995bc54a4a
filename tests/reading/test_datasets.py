"""The bundled data sets."""

import pandas as pd
import pytest

import bivsurv_opt as bs
from tests.material import shared
from tests.reading.examples import assert_same

SIZES = {
    "hutson_example1": 6,
    "hutson_example2": 6,
    "hutson_example3": 6,
    "skin_grafts": 11,
    "kidney": 38,
    "campbell_systems": 1100,
    "diabetic": 197,
    "diabetic_long": 197,
    "colon": 929,
    "colon_arms": 929,
    "diabetic_onset": 197,
    "colon_extent": 929,
    "lung_age": 228,
    "bladder": 85,
}


def test_each_set_has_its_published_size_and_named_axes():
    samples = {name: bs.datasets.load(name) for name in bs.datasets.NAMES}
    assert {name: sample.n for name, sample in samples.items()} == SIZES
    assert not any("time1" in sample.names for sample in samples.values())


def test_the_long_diabetic_table_equals_the_wide_one():
    assert_same(bs.datasets.load_diabetic_long(), bs.datasets.load_diabetic())


def test_an_unknown_name_is_answered_with_the_known_ones():
    with pytest.raises(bs.DataError, match="kidney"):
        bs.datasets.load("liver")


@pytest.mark.parametrize("name", ["annuities", "bmt", "danish_twins", "teeth", "areds", "actg181"])
def test_real_files_read_as_their_columns_say(name):
    frame = pd.read_csv(path := shared(f"data/{name}.csv"))
    build = bs.Sample.interval_censored if "left1" in frame else bs.Sample.right_censored
    assert_same(bs.read(path), build(**frame))
