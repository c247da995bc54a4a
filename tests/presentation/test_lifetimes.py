"""The command, the plots and the report for three or more lifetimes."""

import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy import inf

import bivsurv_opt as bs
from bivsurv_opt.presentation.report import write_report
from tests.material import many_lifetimes

BLADDER = bs.datasets.load_bladder()
WIDE = BLADDER.to_frame().to_csv(index=False)


@pytest.fixture(scope="module")
def fit():
    return bs.Campbell(BLADDER).solve()


def test_a_file_is_a_pair_with_a_note_unless_more_lifetimes_are_asked_for(bivsurv, record, fit):
    assert "--lifetimes 4" in bivsurv("fit data.csv", data=WIDE).stderr
    assert record("fit data.csv")["log_likelihood"] == pytest.approx(-213.62031)
    printed = record("fit data.csv --lifetimes 4 --at 10,20,-inf,30")
    assert printed["log_likelihood"] == pytest.approx(-216.3929)
    survival = pytest.approx(fit.survival(10, 20, -inf, 30))
    times = {"t1": 10, "t2": 20, "t3": "-inf", "t4": 30}
    assert printed["at"] == [times | {"survival": survival, "cdf": pytest.approx(0, abs=1e-12)}]
    assert record("fit bladder --lifetimes 3 --method sieve --size 3")["size"] == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit bladder --at 10,20", "each of the 4 lifetimes, not 2"),
        ("fit kidney --at 1,2,3", "only with --lifetimes"),
        ("fit kidney --lifetimes 3", "kidney has 2 axes"),
        ("fit bladder --method lin_ying", "lin_ying exists only for two"),
        ("fit bladder --subject-to Survival(1,2)==0.5", "each of the 4 lifetimes, not 2"),
    ],
)
def test_what_needs_another_number_of_lifetimes_is_bad_input(bivsurv, line, message):
    assert message in " ".join(bivsurv(line, status=2).stderr.split())


def test_constraints_are_stated_priced_written_and_verified(bivsurv, record, fit):
    stated = {
        "slow": bs.Survival(10, 20, 25, 30) == 0.6,
        "order": bs.StochasticOrder(earlier=4, later=3),
        "late": bs.Probability(fourth=(40, inf)) <= 0.7,
    }
    texts = [
        "slow: Survival(10, 20, 25, 30) == 0.6",
        "order: StochasticOrder(earlier=4, later=3)",
        "late: Probability(fourth=(40, inf)) <= 0.7",
    ]
    words = [word for text in texts for word in ("--subject-to", text)]
    printed, held = record("fit bladder --out o", *words), fit.problem.subject_to(**stated).solve()
    assert printed["duals"]["slow"] == pytest.approx(held.duals["slow"])
    assert pd.read_csv("o/mass.csv").columns.tolist() == held.mass.columns.tolist()
    assert pd.read_csv("o/margins.csv")["name"].unique().tolist() == list(BLADDER.names)
    assert pd.read_csv("o/survival.csv").columns[:5].tolist() == [
        "t1",
        "t2",
        "t3",
        "t4",
        "survival",
    ]
    assert "certificate holds" in bivsurv("verify o/estimate.fit").stdout
    assert "dabrowska" in bivsurv("compare bladder").stdout


def test_a_plot_of_the_plane_takes_a_pair_and_refuses_more_by_name(fit):
    for name in ("survival", "mass", "data", "conditional"):
        draw = getattr(bs.plot, name)
        assert draw(fit.pair(3, 1), ax=Figure().add_subplot()).get_xlabel() == "recurrence 3"
    for name in ("survival", "mass", "data", "conditional", "bounds", "reduced_costs"):
        with pytest.raises(bs.DataError, match=f"plot.{name} exists only for two"):
            getattr(bs.plot, name)(fit)


def test_the_matrix_has_each_pairs_survival_below_the_diagonal(fit):
    panels = bs.plot.pairs(fit, ax=Figure().add_subplot()).figure.axes
    assert [each.get_title() for each in panels if each.lines] == list(BLADDER.names)
    maps = {(ax.get_xlabel(), ax.get_ylabel()): ax.collections for ax in panels if ax.collections}
    [mesh] = maps["recurrence 1", "recurrence 4"]
    s, t = mesh.get_coordinates()[:-1, :-1].transpose(2, 0, 1).data
    assert mesh.get_array().data == pytest.approx(fit.survival(s, -inf, -inf, t), abs=1e-8)
    assert sum(len(each.collections) for each in panels) == 6


def test_the_report_shows_the_matrix_and_each_pairs_tau(bivsurv, visit, cut_off, fit):
    bivsurv("report bladder --resamples 40 --at 12,24,36,48")
    page = visit("report.html")
    assert page.inner_text("h1") == "Bladder"
    assert page.locator("#pairs img").count() == 1
    assert page.locator("#dependence tr", has_text="Kendall").count() == 6
    assert f"{bs.kendall_tau(fit.pair(2, 4)):.3f}" in page.inner_text("#dependence")
    assert f"{fit.survival(12, 24, 36, 48):.4f}" in page.inner_text("#values")
    assert not cut_off(page)


def test_the_report_has_a_matrix_for_each_group(tmp_path, visit):
    fit = bs.Hutson(many_lifetimes("interval", 30, 3, seed=0, groups=["a", "b"])).solve()
    write_report(fit, tmp_path / "groups.html", at=[(2, 2, 3)])
    page = visit(tmp_path / "groups.html")
    assert page.locator("#pairs img").count() == 2
    difference = bs.kendall_tau(fit["b"].pair(1, 3)) - bs.kendall_tau(fit["a"].pair(1, 3))
    assert f"{difference:.3f}" in page.inner_text("#dependence")
    with pytest.raises(bs.DataError, match="each of the 3 lifetimes, not 2"):
        write_report(fit, tmp_path / "groups.html", at=[(2, 2)])
