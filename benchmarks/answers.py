"""How long a user waits for answers: python -m benchmarks.answers [PART ...] [--against PATH]

The parts are start, pairs, million, trial and bounds. Times are the processor's, on one thread.
With the folder of another checkout, the report and the plot are timed there too.
"""

import argparse
import os
import resource
import subprocess
import sys
from pathlib import Path

import bivsurv_opt as bs
from benchmarks import measuring
from benchmarks.measuring import SCRATCH, header, row
from problems.trial_simulation import simulate_trial

HERE = Path(__file__).resolve().parents[1]
COMMAND = "from bivsurv_opt.presentation.command import main; main()"
BOUNDS = """
import sys, bivsurv_opt as bs
from matplotlib.figure import Figure
bs.plot.bounds(bs.IllnessDeath(bs.read(sys.argv[1])).solve(), Figure().add_subplot())
"""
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


def compare(work, seconds, yardstick, theirs):
    row(work, seconds, yardstick, theirs, seconds / theirs)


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


def on_a_trial(work, other, code, words):
    """Time some work on a large trial, beside the other checkout or else beside one fit."""
    small, large = (Path(SCRATCH.name) / f"{n}.csv" for n in (2500, TRIAL_ROWS))
    for path in (small, large):
        simulate_trial(int(path.stem)).to_csv(path, index=False)
    times = []
    for checkout in filter(None, (HERE, other)):
        process_seconds(code, *words(small), checkout=checkout)  # which compiles
        times.append(process_seconds(code, *words(large), checkout=checkout))
    if other is None:
        times.append(process_seconds(COMMAND, "fit", large, "--method", "auto"))
    yardstick = "The other checkout" if other else "`bivsurv fit`"
    compare(f"{work}, {TRIAL_ROWS:,} trial rows", times[0], yardstick, times[1])


def trial(other):
    words = lambda path: ("report", path, "--method", "auto", "--force")  # noqa: E731
    on_a_trial("`bivsurv report`", other, COMMAND, words)


def bounds(other):
    on_a_trial("`plot.bounds`", other, BOUNDS, lambda path: [path])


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
