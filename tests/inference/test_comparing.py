import numpy as np
import pytest
from matplotlib.figure import Figure

import bivsurv_opt as bs
from tests.material import named_sample, with_groups

INF = float("inf")
KIDNEY = named_sample("kidney")
ARMS = with_groups(KIDNEY, "AB")
level = bs.Survival(30, 60)


@pytest.fixture(scope="module")
def fits():
    problem = bs.Campbell(KIDNEY)
    return {
        "pinned": problem.subject_to(c=level == 0.6, spare=bs.Survival(9, 9) >= 0.1).solve(),
        "free": problem.solve(),
    }


def test_each_fit_has_its_loss_status_active_rows_and_functionals(fits):
    table = bs.compare(fits, {"level": level, "curve": bs.Survival([30, 90], 60)})
    assert list(table.index) == ["pinned", "free"]
    assert list(table)[:4] == ["log_likelihood", "loss", "status", "active"]
    statistic = bs.likelihood_ratio_test(fits["pinned"], fits["free"]).statistic
    assert table["loss"].tolist() == pytest.approx([statistic / 2, 0], abs=1e-5)
    assert table["active"].tolist() == [1, 0]
    assert table.loc["pinned", ["level", "curve[0]"]].tolist() == pytest.approx([0.6, 0.6])
    assert table.loc["free", "curve[1]"] == fits["free"].survival(90, 60)


def test_listed_fits_and_functionals_name_themselves(fits):
    table = bs.compare([*fits.values(), fits["free"]], level)
    assert list(table.index) == ["c, spare", "free", "free (3)"]
    assert list(table)[-1] == "S(30, 60)"


def test_a_loaded_fit_and_a_stationary_one_are_comparable(fits, tmp_path):
    fits["pinned"].save(tmp_path / "pinned.fit")
    logs = np.log(level) / np.log(bs.Survival(30, -INF))
    more = {"loaded": bs.load(tmp_path / "pinned.fit")}
    more["smooth"] = bs.Campbell(KIDNEY).subject_to(logs == 1.3).solve()
    table = bs.compare(fits | more)
    assert table.loc["loaded"].equals(table.loc["pinned"])
    assert table.loc["smooth", "status"] == "stationary"


@pytest.mark.parametrize(
    ("problems", "reason"),
    [
        ((bs.Campbell(KIDNEY), bs.Repaired(KIDNEY)), "campbell and the other repaired"),
        ((bs.Campbell(KIDNEY), bs.Campbell(ARMS)), "different data"),
        ((bs.Repaired(KIDNEY), bs.Repaired(KIDNEY, width=0)), "observations differently"),
        ((bs.Sieve(KIDNEY, size=4), bs.Sieve(KIDNEY, size=5)), "cells and the other"),
    ],
)
def test_likelihoods_that_are_not_comparable_are_not_ranked(problems, reason):
    fits = [problem.solve() for problem in problems]
    with pytest.raises(bs.DataError, match=reason):
        bs.compare(fits)
    assert list(bs.compare(fits, {"level": level}, rank=False)) == ["status", "active", "level"]


@pytest.mark.parametrize("given", [[], 3, [bs.dabrowska(KIDNEY)]], ids=["empty", "number", "form"])
def test_anything_but_fits_is_refused(given):
    with pytest.raises(bs.DataError, match="compare needs"):
        bs.compare(given)


def marks(fits, **options):
    """The times and heights of the circles in each panel."""
    figure = bs.plot.compare(fits, Figure().add_subplot(), **options).figure
    panels = [ax for ax in figure.axes if ax.lines]
    circles = ([line for line in ax.lines if line.get_marker() == "o"] for ax in panels)
    return [[tuple(xy) for line in each for xy in line.get_xydata()] for each in circles]


def test_the_plot_marks_the_times_of_active_rows_on_their_own_curves(fits):
    pinned = fits["pinned"]
    expected = [[(30, pinned.survival(30, -INF))], [(60, pinned.survival(-INF, 60))]]
    assert np.array(marks(fits)) == pytest.approx(np.array(expected))


def test_the_plot_marks_a_row_only_in_its_own_group_and_lifetime():
    fit = bs.Campbell(ARMS).subject_to(bs.Survival(-INF, 50).within("B") == 0.8).solve()
    assert marks([fit]) == [[], [], [], [pytest.approx((50, 0.8))]]


def test_the_plot_takes_code_and_loaded_fits(tmp_path):
    fit = bs.Campbell(KIDNEY).subject_to(lambda m: m[bs.Survival(40, -INF)] ** 2 <= 0.09).solve()
    fit.save(tmp_path / "code.fit")
    assert marks([fit, bs.load(tmp_path / "code.fit")], axis=1) == [[pytest.approx((40, 0.3))]]
