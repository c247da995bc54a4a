"""A kernel runs whatever has become of its cache."""

import importlib.util
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import bivsurv_opt as bs
from bivsurv_opt.arrays import LONGEST_INTERPRETED, postpone_compiling

SOURCE = """
from bivsurv_opt.arrays import plain_kernel

@plain_kernel
def doubled(x):
    return 2 * x
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports one kernel as a new process would, with its cache under `tmp_path`."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (path := tmp_path / "doubling.py").write_text(SOURCE)

    def imported():
        spec = importlib.util.spec_from_file_location("doubling", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        return module.doubled

    return imported


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_empty_or_truncated_cache_file_is_replaced(fresh, tmp_path, suffix, share):
    fresh()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert fresh()(2) == 4
    again = fresh()
    assert again(3) == 6
    assert again.stats.cache_hits.total() == 1


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_file_that_cannot_be_written_costs_only_a_compilation(fresh, tmp_path, suffix):
    fresh()(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.unlink()
    file.mkdir()  # which, unlike a file's permissions, stops the superuser too
    assert fresh()(2) == 4


@pytest.fixture
def postponing():
    yield postpone_compiling
    postpone_compiling(0)


def test_compiling_waits_only_while_calls_are_small_and_time_is_left(fresh, postponing):
    postponing(60)
    doubled = fresh()
    assert doubled(1) == 2
    assert not doubled.signatures
    doubled(np.ones(LONGEST_INTERPRETED + 1))
    assert len(doubled.signatures) == 1


def test_compiling_stops_waiting_when_the_time_is_spent_or_the_code_is_on_disk(fresh, postponing):
    postponing(1e-3)
    doubled = fresh()
    for _ in range(100_000):
        doubled(1)
    assert doubled.signatures
    postponing(60)
    again = fresh()
    assert again(2) == 4
    assert again.stats.cache_hits.total() == 1


FITS = """
import sys, warnings
import bivsurv_opt as bs
from bivsurv_opt.arrays import postpone_compiling
from bivsurv_opt.support import sweeps
from problems.simulation import simulate

warnings.simplefilter("ignore")
postpone_compiling(float(sys.argv[1]))
for kind, n in [("continuous", 50), ("interval", 20), ("grid", 30)]:
    fit = bs.Campbell(bs.read(simulate(kind, n))).solve()
    print(fit.certificate, fit.mass.values.tolist())
print(len(sweeps.box_sums.signatures))
"""


def test_a_fit_has_the_same_bits_before_its_kernels_are_compiled(tmp_path):
    def lines(seconds, **variables):
        command = [sys.executable, "-c", FITS, seconds]
        return subprocess.check_output(command, env=os.environ | variables).splitlines()

    interpreted, compiled = lines("inf", NUMBA_CACHE_DIR=str(tmp_path)), lines("0")
    assert (interpreted[-1], compiled[-1]) == (b"0", b"1")
    assert interpreted[:-1] == compiled[:-1]


CALLER = """
from bivsurv_opt.arrays import kernel
from callee import halved
from constants import STEP

@kernel
def stepped(x):
    return halved(x) + STEP

"""
CALLEE = "from bivsurv_opt.arrays import kernel\n@kernel\ndef halved(x):\n    return x // {}\n"


def test_a_kernel_is_compiled_again_when_anything_that_it_reads_has_changed(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "caller.py").write_text(CALLER)

    def run(divisor, step):
        (tmp_path / "callee.py").write_text(CALLEE.format(divisor))
        (tmp_path / "constants.py").write_text(f"STEP = {step}")
        importlib.invalidate_caches()
        stepped = importlib.import_module("caller").stepped
        found = stepped(8), stepped.stats.cache_hits.total()
        for name in ("caller", "callee", "constants"):
            del sys.modules[name]
        return found

    assert [run(2, 1), run(2, 1), run(4, 1), run(4, 10)] == [(5, 0), (5, 1), (3, 0), (12, 0)]


def test_the_package_fits_with_the_compiler_turned_off():
    code = (
        "import bivsurv_opt as bs, bivsurv_opt.presentation.command.app\n"
        "for method in bs.Campbell, bs.Hutson, bs.Sieve:\n"
        "    print(method(bs.datasets.load_kidney()).solve().log_likelihood)"
    )
    found = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    kidney = bs.datasets.load_kidney()
    wanted = [each(kidney).solve().log_likelihood for each in (bs.Campbell, bs.Hutson, bs.Sieve)]
    assert list(map(float, found.split())) == pytest.approx(wanted, abs=1e-5)
