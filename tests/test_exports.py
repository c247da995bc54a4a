"""The package imports each export on first use, so these tests start fresh interpreters."""

import pickle
import subprocess
import sys

import pytest

import bivsurv_opt as bs


def fresh(code, *arguments):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_package_lists_its_names_without_importing_numpy_or_pandas():
    loaded = fresh("import sys, bivsurv_opt as bs; print(*dir(bs), *sys.modules)")
    assert {"Sieve", "plot", "read", "__version__"} <= set(loaded)
    assert not {"numpy", "pandas", "numba"} & set(loaded)


def test_a_star_import_gives_every_export_and_a_misspelt_name_is_refused():
    names = {}
    exec("from bivsurv_opt import *", names)
    assert {"Campbell", "datasets", "plot", "sweep"} <= set(names) == {*bs.__all__, "__builtins__"}
    with pytest.raises(AttributeError, match="Campbel'"):
        _ = bs.Campbel


@pytest.mark.parametrize(
    "opening", ["bivsurv_opt.load(path)", "pickle.loads(open(path + '.pickle', 'rb').read())"]
)
def test_a_fit_opens_before_its_estimator_has_been_named(opening, tmp_path):
    fit = bs.Campbell(bs.datasets.load_kidney()).subject_to(bs.StochasticOrder()).solve()
    fit.save(tmp_path / "a.fit")
    (tmp_path / "a.fit.pickle").write_bytes(pickle.dumps(fit))
    code = f"import pickle, sys, bivsurv_opt; path = sys.argv[1]; print({opening}.log_likelihood)"
    assert float(*fresh(code, str(tmp_path / "a.fit"))) == pytest.approx(fit.log_likelihood)


def test_a_fit_is_saved_by_a_process_that_has_named_no_export(tmp_path):
    path, fit = tmp_path / "a.pickle", bs.Campbell(bs.datasets.load_kidney()).solve()
    path.write_bytes(pickle.dumps(fit))
    fresh("import pickle, sys; p = sys.argv[1]; pickle.load(open(p, 'rb')).save(p + '.fit')", path)
    assert bs.load(f"{path}.fit").log_likelihood == fit.log_likelihood
