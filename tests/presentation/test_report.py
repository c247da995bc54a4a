import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.presentation.report import write_report


def test_the_page_has_every_section_and_the_surface_can_be_read(bivsurv, visit):
    bivsurv("report kidney --method hutson --resamples 40 -o pages/kidney.html")
    page, fit = visit("pages/kidney.html"), bs.Hutson(bs.datasets.load_kidney()).solve()
    headings = ["Warnings", "Survival", "Tests", "Dependence", "Methods", "Data"]
    assert page.locator("h2").all_inner_texts() == headings
    assert "40 resamples" in page.inner_text("#methods")
    assert not page.locator("#certificate").is_visible()
    page.click("#checks summary")
    assert f"{fit.log_likelihood:.6f}" in page.inner_text("#certificate")

    def reading():
        return re.fullmatch(r"P.* > (.*), .* > (.*)\) = (.*)", page.inner_text("#reading")).groups()

    box = page.locator("#surface").bounding_box()
    page.hover("#surface", position={"x": 0.2 * box["width"], "y": 0.75 * box["height"]})
    assert reading() == ("96", "114", f"{fit.survival(96, 114):.4f}")
    page.press("#surface", "ArrowRight")
    assert reading() == ("119", "114", f"{fit.survival(119, 114):.4f}")


def test_a_column_named_script_stays_text(bivsurv, visit):
    label = "</script><b>患者\x07"
    data = f"<script>;event;covariate;entry\n1;1;{label};0\n3;0;b;2\n4;1;b;1\n"
    bivsurv("report data.csv --no-ci --column time=<script> --title <script>", data=data)
    page = visit("report.html")
    assert page.inner_text("h1") == "<script>" and not page.locator("b").count()
    assert "semicolons" in page.inner_text("#data") and "entry" in page.inner_text("#warnings")
    page.press("#surface", "ArrowUp")
    assert page.inner_text("#reading").startswith("P(<script> > -inf, covariate > </script><b>患者")


def test_a_constrained_fit_is_reported_from_python(tmp_path, visit):
    problem = bs.Campbell(bs.datasets.load_kidney().coarsen(100))
    fit = problem.subject_to(**{"<i>": bs.Survival(100, 100) == 0.5}).solve()
    write_report(fit, tmp_path / "fit.html", at=[(100, 100)])
    page = visit(tmp_path / "fit.html")
    assert f"<i> binds (dual {fit.duals['<i>']:+.5g})" in page.inner_text("#constraints")
    assert page.locator("#values td").nth(2).inner_text() == "0.5000"
    assert "closed form" in page.locator("#cross-checks").text_content()


def test_a_closed_form_warns_of_negative_mass_and_has_no_certificate(bivsurv):
    bivsurv("report kidney --method dabrowska --no-ci")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "Negative mass: -0.4685" in page and "Certificate" not in page


def test_a_sample_that_cannot_be_resampled_is_pointed_to_no_ci(bivsurv):
    one_pair = "time1,event1,time2,event2\n2,1,1,1\n"
    assert "--no-ci" in bivsurv("report data.csv", data=one_pair, status=2).stderr
    assert "--resamples" in bivsurv("report data.csv --no-ci --resamples 9", status=2).stderr


def test_a_vector_covariate_has_curves_but_no_surface(tmp_path):
    fit = bs.Ren(bs.Sample.with_covariate([1, 2], [1, 1], [[1, 2], [2, 1]])).solve()
    write_report(fit, tmp_path / "fit.html", at=[(1, [2, 2])])
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert "Survival by covariate</h1>" in page and "<script" not in page


def test_a_failure_leaves_the_old_page_whole(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "fit.html").write_text("old")
    estimate = bs.dabrowska(bs.datasets.load_hutson_example1())
    with pytest.raises(bs.DataError, match="list of pairs"):
        write_report(estimate, path, at=(30, 60))
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_report(estimate, path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_notebook_displays_keep_names_as_text():
    sample = replace(bs.datasets.load_kidney(), names=("<script>", "b"), notes=("<script>",))
    for shown in (sample, bs.dabrowska(sample), bs.Campbell(sample).solve()):
        html = shown._repr_html_()
        assert "38 right-censored pairs" in html and "&lt;script&gt;" in html
        assert "<script>" not in html


def test_dependence_is_kendalls_tau_with_the_bootstraps_interval(bivsurv, visit):
    bivsurv("report diabetic --resamples 40 --seed 2")
    page, fit = visit("report.html"), bs.Sieve(bs.datasets.load_diabetic()).solve()
    lower, upper = bs.bootstrap(fit, n_resamples=40, random_state=2).interval(bs.kendall_tau)
    words = f"{bs.kendall_tau(fit):.3f}\n{lower:.3f} to {upper:.3f}"
    assert words in page.inner_text("#dependence") and not page.locator("#states").count()
    assert "chosen because the times are continuous" in page.inner_text("#methods")
    page.click("#checks summary")
    assert f"K = {fit.problem.size}" in page.inner_text("#certificate")
    names = page.inner_text("#cross-checks")
    assert "Campbell–Földes (hazard form, path 2)" in names and "_" not in names


def test_progression_and_death_have_their_states(bivsurv, visit):
    bivsurv("report colon --method aalen-johansen --strata 2 --at 365,1095 --no-ci")
    page = visit("report.html")
    incidence = page.locator(".measure", has_text="Cumulative incidence").locator("tbody tr")
    assert incidence.nth(1).locator("td").nth(1).inner_text().startswith("0.435\n")  # as in R
    assert "From the date of progression" in page.inner_text("#states")


def test_what_is_too_large_for_the_page_is_said_to_be(bivsurv, monkeypatch):
    monkeypatch.setattr("bivsurv_opt.presentation.report.proof.MOST_CROSSINGS", 10)
    monkeypatch.setattr("bivsurv_opt.analysis.joint.MOST_CELLS", 10)
    monkeypatch.setattr("bivsurv_opt.support.splines.mixture.MOST_LISTED", 10)
    bivsurv("report kidney --method sieve --no-ci -o sieve.html")
    bivsurv("report kidney --method dabrowska --no-ci")
    assert "closed forms were not computed" in Path("sieve.html").read_text(encoding="utf-8")
    assert "tau was not computed" in Path("report.html").read_text(encoding="utf-8")


def test_nothing_is_cut_off_at_any_width(tmp_path, visit, cut_off):
    times = np.random.default_rng(0).exponential(1e-4, (2, 30))
    sample = bs.Sample.right_censored(times[0], times[1] > 2e-5, times[1], times[0] > 2e-5)
    problem = bs.Hutson(replace(sample, names=("W" * 90, "months to the second event")))
    fit = problem.subject_to(**{"n" * 90: bs.Survival(times[0, :3], times[1, :3]) <= 1}).solve()
    write_report(fit, tmp_path / "fit.html", draws=bs.bootstrap(fit, n_resamples=5))
    page = visit(tmp_path / "fit.html")
    page.click("#checks summary")
    assert not cut_off(page)
    page.add_style_tag(content="td { white-space: nowrap; min-width: 12rem; }")
    assert 1100 in cut_off(page)
