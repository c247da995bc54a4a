"""A kernel runs whatever has become of its cache."""

import importlib.util
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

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
