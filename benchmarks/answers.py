"""How long a user waits for answers: python -m benchmarks.answers [PART ...] [--against PATH]

The parts are start, pairs, million, trial and bounds. Times are the processor's, on one thread.
With the folder of another checkout, the report of a trial is timed there too.
"""

import argparse
import os
import resource
import subprocess
import sys
from pathlib import Path
from time import process_time
from unittest import mock

from matplotlib.figure import Figure

import bivsurv_opt as bs
from benchmarks import measuring
from benchmarks.measuring import SCRATCH, header, row, seconds
from problems.trial_simulation import simulate_trial

HERE = Path(__file__).resolve().parents[1]
COMMAND = "from bivsurv_opt.presentation.command import main; main()"
TRIAL_ROWS = 100_000


def process_seconds(code, *words, checkout=HERE, runs=1):
    """The least processor time of a whole Python process."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    options = {"check": True, "capture_output": True, "cwd": SCRATCH.name, "env": environment}
    times = []
    for _ in range(runs):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, "-c", code, *map(str, words)], **options)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times)


def compare(work, ours, yardstick, theirs):
    row(work, ours, yardstick, theirs, ours / theirs)


def start(_):
    pandas = process_seconds("import pandas", runs=3)
    for flag in ("--help", "--version"):
        compare(
            f"`bivsurv {flag}`", process_seconds(COMMAND, flag, runs=3), "`import pandas`", pandas
        )
    fit, answers = (
        process_seconds(COMMAND, word, "diabetic", runs=3) for word in ("fit", "analyze")
    )
    compare("`bivsurv analyze diabetic`", answers, "`bivsurv fit diabetic`", fit)


def one_fit(name):
    return measuring.plain_solve("Sieve", name)


def whole_analysis(name):
    bs.analyze(measuring.sample("continuous 100"))  # so that no timing includes compiling
    sample = measuring.sample(name)
    return lambda: bs.analyze(sample)


def pairs(_, n=100_000):
    ours, fit = (measuring.alone(work, f"continuous {n}") for work in (whole_analysis, one_fit))
    compare(f"`analyze`, {n:,} pairs", ours[0], "One fit", fit[0])
    compare("Its peak memory (GiB)", ours[1], "One fit", fit[1])


def million(other):
    pairs(other, 1_000_000)


def trial(other):
    """The report of a large trial, beside the other checkout's or else beside one fit."""
    small, large = (Path(SCRATCH.name) / f"{n}.csv" for n in (2500, TRIAL_ROWS))
    for path in (small, large):
        simulate_trial(int(path.stem)).to_csv(path, index=False)

    def report(checkout):
        words = "--method", "auto", "--force"
        process_seconds(COMMAND, "report", small, *words, "--no-ci", checkout=checkout)  # compiles
        return process_seconds(COMMAND, "report", large, *words, checkout=checkout)

    work = f"`bivsurv report`, {TRIAL_ROWS:,} trial rows"
    if other:
        compare(work, report(HERE), "The other checkout", report(other))
    else:
        fit = process_seconds(COMMAND, "fit", large, "--method", "auto")
        compare(work, report(HERE), "`bivsurv fit`", fit)


def bounds(_):
    """With every box kept, the plot takes minutes. So two of its 64 points are timed that way."""
    fit = bs.IllnessDeath(bs.read(simulate_trial(TRIAL_ROWS))).solve()

    def draw(**times):
        return seconds(
            lambda: bs.plot.bounds(fit, Figure().add_subplot(), **times), 1, process_time
        )

    draw(s=[1], t=[5.9])  # so that no timing includes compiling
    ours = draw()
    with mock.patch("bivsurv_opt.estimates.bounds.with_independent_rows", lambda face: face):
        plain = draw(s=[1, 2], t=[5.9])
    compare(f"`plot.bounds`, {TRIAL_ROWS:,} trial rows", ours, "With every box kept", 32 * plain)


def main():
    parts = {each.__name__: each for each in (start, pairs, million, trial, bounds)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="all of them by default")
    parser.add_argument("--against", type=Path, help="the folder of another checkout")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {min(unknown)}; choose from {', '.join(parts)}")
    header("Work", "Seconds", "Beside", "Its seconds", "Ratio")
    for name in options.parts or parts:
        parts[name](options.against and options.against.resolve())


if __name__ == "__main__":
    main()
