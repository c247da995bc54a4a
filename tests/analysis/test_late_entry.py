"""Late entry in `analyze`, its page and the plots."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import bivsurv_opt as bs
from bivsurv_opt.analysis.covariates import in_quantile_groups
from problems.simulation import simulate
from tests.analysis.test_standard import without_refits


@pytest.fixture(scope="module")
def fit():
    return bs.Campbell(bs.read(simulate("late_grid", 500), late_entry=True)).solve()


def test_pairs_have_the_joint_fits_margins_and_say_why(fit, tmp_path):
    result, sample = without_refits(fit, [1]), fit.sample
    rows = result.table.query("lifetime == 1").set_index("quantity")
    assert rows.loc["survival", "estimate"] == pytest.approx(0.43697, abs=1e-5)  # the reference
    assert rows.loc["at_risk", "estimate"] == ((sample.entry[0] < 1) & (sample.left[0] >= 1)).sum()
    assert "Kaplan–Meier with delayed entry is biased" in " ".join(result.summary().split())
    result.write_report(tmp_path / "late.html")
    page = (tmp_path / "late.html").read_text("utf-8")
    assert sample.population() in result.notes and sample.population()[:20] in page


def test_a_plot_names_its_population_and_draws_no_biased_reference(fit):
    ax = bs.plot.margins(fit, Figure().add_subplot())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["time1", "time2"]
    assert ax.texts[0].get_text().startswith("given time1 > ")


def test_a_continuous_covariate_is_cut_and_keeps_delayed_entry_kaplan_meier():
    generator = np.random.default_rng(0)
    entry, dose = generator.integers(0, 2, 200) / 2, generator.random(200)
    time = entry + generator.exponential(1, 200)
    sample = bs.Sample.with_covariate(time, np.ones(200), dose, entry=entry)
    table = without_refits(bs.Ren(in_quantile_groups(sample)).solve(), [1]).table
    low = dose <= np.sort(dose)[49]
    curve = bs.kaplan_meier(time[low], np.ones(50), entry=entry[low])
    (lowest,) = table[table["group"].str.fullmatch(r"covariate ≤ [\d.]+", na=False)].query(
        "quantity == 'survival'"
    )["estimate"]
    assert lowest == pytest.approx(curve.survival(1))
