"""What the tests of reading share: one small sample, and ways to read and compare."""

import warnings
from io import BytesIO
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bivsurv_opt as bs

HEADER = "time1,event1,time2,event2\n"
CLEAN = HEADER + "1.5,1,1200,0\n0.30000000000000004,0,4,1\n3,1,2.25,1\n"
FRAME = pd.DataFrame(
    {
        "time1": [1.5, 0.1 + 0.2, 3],
        "event1": [1, 0, 1],
        "time2": [1200, 4, 2.25],
        "event2": [0, 1, 1],
    }
)
EXPECTED = bs.Sample.right_censored(**FRAME)

FILES = Path(__file__).parent / "files"
IN_FILES = bs.Sample.right_censored([1, 2.5, 4], [1, 0, 1], [3, 6, 7], [0, 1, 1])


def read(content, **options):
    return bs.read(BytesIO(content.encode() if isinstance(content, str) else content), **options)


def assert_same(sample, expected=EXPECTED):
    assert (sample.kind, sample.closed) == (expected.kind, expected.closed)
    for name in ("left", "right", "weights", "censor", "levels", "entry"):
        assert_array_equal(getattr(sample, name), getattr(expected, name), err_msg=name)


def noted(sample, words):
    return any(words in note for note in sample.notes)


def saved(writer, frame, folder, **settings):
    """The path of a frame that pyreadstat has written, as by ``write_dta``."""
    path = folder / "data"
    getattr(pytest.importorskip("pyreadstat"), writer)(pd.DataFrame(frame), str(path), **settings)
    return path


def quietly(source, **options):
    """A sample that must be read with no warning, from a text or from any other source."""
    with warnings.catch_warnings(action="error", category=bs.BivsurvWarning):
        return (read if isinstance(source, str) else bs.read)(source, **options)


def refusal(source, **options):
    """The message with which a text or any other source is refused."""
    with pytest.raises(bs.DataError) as raised:
        (read if isinstance(source, str) else bs.read)(source, **options)
    return str(raised.value)
