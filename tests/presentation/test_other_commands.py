import json
import os
import subprocess
import sys
from contextlib import suppress
from importlib.metadata import version

import pytest

import bivsurv_opt as bs

MAIN = "from bivsurv_opt.presentation.command import main; main()"


def process(*words, script=MAIN, **options):
    command = [sys.executable, "-c", script, *words]
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, **options).stdout


def test_the_version_and_the_data_sets_are_listed(bivsurv):
    assert bivsurv("--version").stdout == f"bivsurv {version('bivsurv-opt')}\n"
    lines = bivsurv("datasets").stdout.splitlines()[1:]
    assert tuple(line.split()[0] for line in lines) == bs.datasets.NAMES


def test_compare_gives_the_cross_checks(bivsurv, record):
    table = bs.cross_check(bs.Hutson(bs.datasets.load_kidney()).solve())
    rows = record("compare kidney --method hutson")["closed_forms"]
    assert {row["method"]: row["distance"] for row in rows} == pytest.approx(
        dict(table["distance"])
    )
    text = bivsurv("compare kidney --method hutson").stdout
    assert f"{table.loc['dabrowska', 'negative_mass']:.4f}" in text and "Every identity" in text


def test_compare_fails_if_an_identity_does(bivsurv, monkeypatch):
    monkeypatch.setattr("bivsurv_opt.inference.cross_checks.EXACT", -1)
    assert "found a fault" in bivsurv("compare kidney", status=1).stderr


@pytest.mark.parametrize(
    ("options", "words"), [("--method dabrowska", "campbell"), ("--coarsen 3", "No closed form")]
)
def test_compare_needs_a_fit_and_closed_forms(bivsurv, options, words):
    assert words in bivsurv(f"compare kidney {options}", status=2).stderr


def test_a_process_reads_standard_input_and_prints_in_any_code_page():
    data = "time1 (µs),event1,time2,event2\n1,1,2,1\n".encode()
    printed = process("fit", "-", input=data, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert rb"time1 (\xb5s)" in printed and b"optimal" in printed


def test_a_fit_loads_none_of_the_slow_libraries():
    listing = "import atexit, json, sys; atexit.register(lambda: print(json.dumps([*sys.modules])))"
    loaded = json.loads(process("fit", "kidney", script=f"{listing}; {MAIN}").splitlines()[-1])
    assert not {"cvxpy", "matplotlib", "jinja2", "joblib", "scipy.stats"} & set(loaded)


def test_a_terminal_shows_progress_and_each_warning_once():
    leader, follower = pytest.importorskip("pty").openpty()
    hasty = "from bivsurv_opt.presentation.command import terminal; terminal.QUIET_SECONDS = 0"
    command = [sys.executable, "-c", f"{hasty}; {MAIN}", "fit", "kidney"]
    options = {"stdout": follower, "stderr": follower, "env": os.environ | {"TERM": "xterm"}}
    shown = b""
    with subprocess.Popen(command, **options), os.fdopen(leader, "rb", buffering=0) as screen:
        os.close(follower)
        with suppress(OSError):  # which is how Linux ends a terminal's output
            while chunk := screen.read(4096):
                shown += chunk
    assert b"Solving campbell" in shown and b"iteration" in shown
    assert shown.count(b"--method repaired") == 1


def test_help_is_the_same_without_the_numerical_libraries(bivsurv):
    listing = "import atexit, sys; atexit.register(lambda: print('numba' in sys.modules))"
    *lines, _ = process("--help", script=f"{listing}; {MAIN}").decode().splitlines()
    listed = [line.split() for line in lines if "Usage" not in line]
    full = [line.split() for line in bivsurv("--help").stdout.splitlines() if "Usage" not in line]
    assert listed == full


def test_on_windows_only_the_name_of_the_input_has_wildcards(tmp_path):
    (tmp_path / "pairs.csv").write_text("time1,event1,time2,event2,arm\n1,1,2,1,*\n2,1,1,1,b\n")
    as_on_windows = (
        "import sys, types, typer.core; "
        "from bivsurv_opt.presentation.command import wildcards; "
        "wildcards.is_left_to_us = lambda: True; "
        "import os; typer.core.os = types.SimpleNamespace(**vars(os) | {'name': 'nt'})"
    )
    words = "fit", "p*.csv", "--group", "arm", "--reference", "*", "--json"
    printed = process(*words, script=f"{as_on_windows}; {MAIN}", cwd=tmp_path)
    assert json.loads(printed)["differences"][0]["reference"] == "*"
