"""The benchmarks are too long to run here, but they must keep up with the package."""

from importlib import import_module

import pytest
from numpy.testing import assert_allclose

import bivsurv_opt as bs
from benchmarks.__main__ import summaries
from benchmarks.peers import __main__ as peers
from benchmarks.peers import running, survival
from problems.trial_simulation import simulate_trial


@pytest.mark.parametrize("name", summaries())
def test_a_benchmark_imports_and_gives_its_own_command(name):
    module = peers if name == "peers" else import_module(f"benchmarks.{name}")
    assert f"python -m benchmarks.{name}" in module.__doc__


def test_without_r_each_comparison_skips_and_says_why(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("sys.argv", ["peers"])
    assert peers.main() == 0
    assert capsys.readouterr().out.count("R is not installed") == len(peers.PARTS)


def test_the_first_event_of_a_trial_is_as_in_survfit():
    if not running.describe("survival"):
        pytest.skip("R with the package survival is not installed")
    trial = simulate_trial(300)
    ours = survival.states(bs.read(trial))
    _, (well, ill, _, died_ill) = survival.in_r(trial, errors=False)
    assert_allclose([ours["well"], ours["progressed"]], [well, ill + died_ill], atol=1e-7)
