"""Ren's program starts from eq. 2.3."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bivsurv_opt as bs
from bivsurv_opt.modeling.compiling import compile_model

rows = st.tuples(st.integers(0, 5), st.booleans(), st.integers(0, 2), st.sampled_from([1, 2, 7]))


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(rows, min_size=1, max_size=14))
def test_the_start_is_the_formula_with_ties_weights_and_tails(drawn):
    times, events, covariate, weights = np.array(drawn).T
    sample = bs.Sample.with_covariate(times, events, covariate, weights=weights)
    support = compile_model(bs.Ren(sample).model, ()).support
    formula = support.masses_near(bs.ren_closed_form(sample).distribution)
    assert support.first_masses() == pytest.approx(formula, abs=1e-14)
