"""The recipes of the manual that need more than `tests/test_docs.py` gives them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from tests.reading.examples import FILES, IN_FILES, assert_same

PAGE = Path(__file__).resolve().parents[2] / "docs" / "data.md"


def recipe(title):
    pattern = rf"### {title}\n.*?```py(?:thon)?\n(.*?)```"
    return re.search(pattern, PAGE.read_text("utf-8"), re.DOTALL)[1]


def test_the_recipe_for_surv_columns(monkeypatch):
    pytest.importorskip("rdata")
    monkeypatch.chdir(FILES)
    exec(recipe("R's `Surv`"), names := {"bs": bs})
    assert_same(names["sample"], IN_FILES)


def test_the_recipe_for_competing_risks_gives_what_it_prints():
    exec(recipe("Competing risks"), names := {"bs": bs})
    assert_allclose(names["incidence"], [[0, 0.5], [0.25, 0.5]], atol=1e-7)


def test_the_recipe_for_competing_risks_is_aalen_johansen_under_ties_and_censoring():
    generator = np.random.default_rng(0)
    time, status = generator.integers(1, 12, 300), generator.integers(0, 3, 300)
    code = re.sub(r"(?m)^rows = .*", "", recipe("Competing risks"))
    exec(code, names := {"bs": bs, "rows": pd.DataFrame({"time": time, "status": status})})
    well, incidence, expected = 1.0, np.zeros(2), {}
    for now in range(1, 7):
        hazards = np.bincount(status[time == now], minlength=3)[1:] / (time >= now).sum()
        expected[now] = incidence = incidence + well * hazards
        well *= 1 - hazards.sum()
    assert_allclose(names["incidence"], [expected[4], expected[6]], atol=1e-6)
