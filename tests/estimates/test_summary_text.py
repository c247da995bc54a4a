from dataclasses import replace

import numpy as np

import bivsurv_opt as bs
from problems.simulation import simulate
from tests.closed_forms.pairs import NEGATIVE_MASS, TIED, pairs


def words(summary):
    return " ".join(summary.split())


def test_a_summary_shows_the_sample_and_what_is_improper():
    summary = bs.dabrowska(replace(NEGATIVE_MASS, notes=("2 is the event.",))).summary()
    assert repr(summary) == str(summary)
    for part in (
        "Sample: 3 right-censored pairs Note: 2 is the event.",
        "exact exact 2 exact right-censored 1",
        "1 0.6667 0.6667 0.0000",
        "Negative mass: -0.1667, in 1 of",
        "Steps at which S rises: 1, by at most 0.1667",
    ):
        assert part in words(summary)


def test_weights_and_copies_have_one_summary():
    rows = TIED.to_frame().drop(columns="weight")
    copies = pairs(*rows.to_numpy()[[0, 1, 2, 3, 4, 5, 5, 5]])
    weighted = TIED.reweighted([1, 1, 1, 1, 1, 3])
    assert bs.dabrowska(weighted).summary() == bs.dabrowska(copies).summary()


def test_an_axis_with_no_finite_time_is_summarised():
    assert "proper distribution" in bs.dabrowska(pairs((1, 1, -np.inf, 0))).summary()


def test_past_the_limit_the_summary_says_what_it_left_out():
    summary = bs.campbell_foldes(bs.read(simulate("continuous", 6000))).summary()
    assert "Negative mass: not computed" in summary
