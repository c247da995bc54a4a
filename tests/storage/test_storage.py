"""Saving, opening and verifying fits."""

import errno
import json
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bivsurv_opt as bs
from bivsurv_opt.solvers import solving
from bivsurv_opt.storage.archive import read_archive, write_archive
from tests.material import named_sample

KIDNEY = named_sample("kidney")
VERSION_1 = Path(__file__).with_name("version1.fit")


@dataclass(frozen=True)
class Mine(bs.Constraint):
    def rows(self, grid):
        times = grid.times(1)[::5]
        return (bs.Survival(times, times) <= np.exp(-times / 30)).labelled(at=times)


PROBLEMS = {
    "plain": bs.Campbell(KIDNEY),
    "hutson": bs.Hutson(KIDNEY, tail="open"),
    "repaired": bs.Repaired(KIDNEY, width=1),
    "turnbull": bs.Hutson(KIDNEY.coarsen(50)),
    "ren": bs.Ren(named_sample("lung_age"), "neighborhood", radius=3),
    "labels": bs.Ren(bs.Sample.with_covariate([1, 2, 3], [1, 0, 1], ["=a", "b", "=a"])),
    "weights": bs.Campbell(named_sample("campbell_systems")),
    "rows": bs.Campbell(KIDNEY).subject_to(
        level=bs.Survival(30, 30) == 0.6,
        mean=(bs.RestrictedMean(100, 1) <= 50).soft(0.1),
        slack=bs.Cdf([5, 9], 9) <= 0.5,
        known=bs.KnownMargin(2, [50], [0.5]),
    ),
    "symmetric": bs.Campbell(KIDNEY).subject_to(bs.Exchangeable(), bs.Survival(9, 40) == 0.7),
    "own class": bs.Campbell(KIDNEY).subject_to(Mine()),
    "entropy": bs.Campbell(KIDNEY).penalized(bs.Entropy(0.5)),
    "roughness": bs.Campbell(named_sample("skin_grafts")).penalized(bs.Roughness(50)),
}


def assert_same(loaded, fit):
    pd.testing.assert_frame_equal(loaded.mass, fit.mass)
    pd.testing.assert_frame_equal(loaded.activity(), fit.activity())
    pd.testing.assert_frame_equal(loaded.history, fit.history)
    pd.testing.assert_frame_equal(loaded.sample.to_frame(), fit.sample.to_frame())
    assert (loaded.certificate, loaded.summary(), loaded.versions) == (
        fit.certificate,
        fit.summary(),
        fit.versions,
    )
    assert list(loaded.duals) == list(fit.duals)
    for name in fit.duals:
        pd.testing.assert_series_equal(
            pd.Series(loaded.duals[name]), pd.Series(fit.duals[name]), atol=1e-9
        )


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_fit_comes_back_whole_and_verifies_with_no_solver(name, tmp_path, monkeypatch):
    fit = PROBLEMS[name].solve()
    fit.save(tmp_path / "a.fit")
    bs.load(tmp_path / "a.fit").save(tmp_path / "b.fit")
    loaded = bs.load(tmp_path / "b.fit")
    assert_same(loaded, fit)
    assert loaded.problem.solve().objective == pytest.approx(fit.objective, abs=1e-6)
    monkeypatch.delattr(solving, "method_named")
    assert bs.verify(tmp_path / "b.fit").holds


def test_a_loaded_fit_gives_bounds_and_starts_a_solve(tmp_path):
    bs.Campbell(KIDNEY).solve().save(tmp_path / "a.fit")
    loaded = bs.load(tmp_path / "a.fit")
    assert loaded.bounds(bs.Survival(149, 154)) == pytest.approx((0.20203, 0.24146), abs=5e-6)
    again = loaded.problem.subject_to(bs.Survival(30, 30) == 0.6).solve(warm_start=loaded)
    assert again.log_likelihood == pytest.approx(-121.170071, abs=1e-6)


@pytest.mark.parametrize("code", [lambda m: m.mass <= 0.03, bs.Expectation(np.less) == 0.2])
def test_a_constraint_that_is_code_keeps_its_results_only(code, tmp_path):
    fit = bs.Campbell(KIDNEY).subject_to(mine=code).solve()
    fit.save(tmp_path / "a.fit")
    assert_same(bs.load(tmp_path / "a.fit"), fit)
    with pytest.raises(bs.DataError, match="'mine' was written as code"):
        bs.verify(tmp_path / "a.fit")


def test_the_version_1_file_opens_whole():
    fit = bs.load(VERSION_1)
    assert (fit.method, fit.status, fit.sample.n) == ("campbell", "optimal", 38)
    assert fit.log_likelihood == pytest.approx(-121.170071, abs=1e-6)
    assert fit.survival(30, 30) == pytest.approx(0.6)
    assert fit.duals["registry"] == pytest.approx(-18.4666, abs=1e-4)
    assert fit.activity().query("active").constraint.tolist() == ["registry"]
    assert fit.versions["bivsurv-opt"] == "0.1.0"
    assert bs.verify(VERSION_1).holds


def move_mass(record):
    for place in ("mass", "proof"):
        record[place]["mass"][:2] += [1e-3, -1e-3]


ALTERATIONS = {
    "the estimate": lambda r: r["mass"]["mass"].__setitem__(0, 0.5),
    "the estimate and its proof": move_mass,
    "the likelihood": lambda r: r.__setitem__("log_likelihood", -100.0),
    "a weight": lambda r: r["sample"]["weights"].__setitem__(0, 2),
    "a dual": lambda r: r["activity"]["registry"]["dual"].__setitem__(0, -1),
    "the right-hand side": lambda r: r["constraints"]["registry"]["rhs"].__setitem__(0, 0.7),
    "a missing part": lambda r: r.pop("proof"),
}


@pytest.mark.parametrize("name", ALTERATIONS)
def test_verify_fails_on_an_altered_file_even_with_a_fresh_checksum(name, tmp_path):
    record = read_archive(VERSION_1)
    ALTERATIONS[name](record)
    write_archive(record, tmp_path / "a.fit")
    with pytest.raises(bs.DataError, match=r"altered|incomplete"):
        bs.verify(tmp_path / "a.fit")


@pytest.mark.parametrize(
    ("change", "cause"), [({"version": 4}, "Upgrade"), ({"solver": "x"}, "checksum")]
)
def test_a_newer_or_edited_file_is_refused(change, cause, tmp_path):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(tmp_path / "a.fit", "w") as new:
        for name in old.namelist():
            content = old.read(name)
            new.writestr(
                name, json.dumps(json.loads(content) | change) if name == "fit.json" else content
            )
    with pytest.raises(bs.DataError, match=cause):
        bs.load(tmp_path / "a.fit")


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255), st.booleans())
def test_a_damaged_file_is_refused_or_unharmed(tmp_path_factory, place, flip, cut):
    content, path = (
        bytearray(VERSION_1.read_bytes()),
        tmp_path_factory.getbasetemp() / "damaged.fit",
    )
    position = int(place * len(content))
    content[position] ^= flip
    path.write_bytes(content[:position] if cut else content)
    try:
        loaded = bs.load(path)
    except (bs.DataError, bs.LimitError):
        return
    assert loaded.mass.equals(bs.load(VERSION_1).mass)


def test_an_estimator_that_could_not_be_opened_is_not_saved(tmp_path):
    class Own(bs.Campbell):
        pass

    with pytest.raises(bs.DataError, match="your own class"):
        Own(KIDNEY).solve().save(tmp_path / "a.fit")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(bs.DataError, match=r"nowhere\.fit cannot be opened"):
        bs.load(tmp_path / "nowhere.fit")


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_old_file_whole(failure, tmp_path, monkeypatch):
    def fail(_):
        raise failure

    (tmp_path / "a.fit").write_bytes(VERSION_1.read_bytes())
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        bs.Hutson(KIDNEY).solve().save(tmp_path / "a.fit")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [VERSION_1.read_bytes()]


def test_a_version_1_file_is_saved_again_as_version_3(tmp_path):
    bs.load(VERSION_1).save(tmp_path / "a.fit")
    assert (read_archive(VERSION_1)["version"], read_archive(tmp_path / "a.fit")["version"]) == (
        1,
        3,
    )
    assert_same(bs.load(tmp_path / "a.fit"), bs.load(VERSION_1))
    assert bs.verify(tmp_path / "a.fit").holds
