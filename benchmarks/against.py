"""This checkout beside another: python -m benchmarks.against PATH [PART ...]

The parts are small, middle, large, rows and first. Both checkouts run in this Python, on one
thread and the same files, and take turns. Times are the processor's. The exit status is 1 if
their log-likelihoods differ by more than 1e-7 for an observation.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import bivsurv_opt as bs
from benchmarks import measuring
from benchmarks.measuring import header, row

HERE = Path(__file__).resolve().parents[1]

# For each part: how many turns each checkout takes, and the work.
SOLVES = {
    "small": (
        20,
        [("Campbell", name) for name in ("kidney", "diabetic", "colon", "loss_alae", "annuities")]
        + [
            ("Hutson", "kidney"),
            ("Hutson", "diabetic"),
            ("Repaired", "kidney"),
            ("Ren", "lung_age"),
        ],
    ),
    "middle": (
        3,
        [("Campbell", name) for name in ("teeth", "danish_twins", "grid 10000", "interval 2000")]
        + [("Campbell", "continuous 2000"), ("Campbell", "continuous 5000")]
        + [("Hutson", name) for name in ("colon", "annuities", "menarche_twins", "continuous 1000")]
        + [("Repaired", "continuous 1000")],
    ),
    "large": (
        1,
        [
            ("Campbell", "interval 20000"),
            ("Campbell", "continuous 20000"),
            ("Repaired", "continuous 5000"),
        ],
    ),
    "rows": (
        3,
        [("Campbell", "grid 1000000"), ("Hutson", "grid 1000000"), ("Ren", "covariate 1000000")],
    ),
}

# Reads an estimator and a file on each line, and answers with the seconds and log-likelihood ÷ n.
WORKER = """
import sys, time, warnings
import bivsurv_opt as bs

warnings.simplefilter("ignore", bs.BivsurvWarning)
for line in sys.stdin:
    method, path = line.rstrip("\\n").split(" ", 1)
    data, times = bs.datasets.load(path) if path in bs.datasets.NAMES else bs.read(path), []
    while sum(times) < 0.1:
        started = time.process_time()
        fit = getattr(bs, method)(data).solve()
        times.append(time.process_time() - started)
    print(min(times), fit.log_likelihood / data.n, flush=True)
    del fit
"""
COMMAND = "from bivsurv_opt.presentation.command import main; main()"


def in_checkout(checkout, **variables):
    """The arguments with which a subprocess imports the package from there."""
    variables |= {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return {"cwd": checkout, "env": os.environ | variables, "text": True}


def ask(worker, method, name):
    path = Path(measuring.SCRATCH.name, f"{name}.csv")
    if name in bs.datasets.NAMES:
        path = name
    elif not path.exists():
        measuring.frame(name).to_csv(path, index=False)
    print(method, path, file=worker.stdin, flush=True)
    answer = worker.stdout.readline()
    if not answer:
        sys.exit(f"A checkout could not solve {method} on {name}.")
    return tuple(map(float, answer.split()))


def solves(part, checkouts):
    """Print a row for each solve, and give the largest difference in log-likelihood."""
    turns, work = SOLVES[part]
    pipes, worst = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}, 0.0
    with (
        subprocess.Popen(
            [sys.executable, "-c", WORKER], **pipes, **in_checkout(checkouts[0])
        ) as ours,
        subprocess.Popen(
            [sys.executable, "-c", WORKER], **pipes, **in_checkout(checkouts[1])
        ) as other,
    ):
        for each in measuring.WARM_UPS if turns == 1 else []:
            ask(ours, *each), ask(other, *each)
        for method, name in work:
            if not measuring.is_available(name):
                continue
            answers = [(ask(ours, method, name), ask(other, method, name)) for _ in range(turns)]
            (here, value), (there, rival) = map(min, zip(*answers, strict=True))
            row(f"{method}, `{name}`", here, there, there / here, value - rival)
            worst = max(worst, abs(value - rival))
    return worst


def first_command(checkout):
    """The seconds of `bivsurv fit kidney` with no kernel compiled yet, and then of the next one."""
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run(
                [sys.executable, "-c", COMMAND, "fit", "kidney"],
                check=True,
                capture_output=True,
                **in_checkout(checkout, NUMBA_CACHE_DIR=cache),
            )
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            yield after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def commands(checkouts):
    turns = [[tuple(first_command(each)) for each in checkouts] for _ in range(3)]
    for k, which in enumerate(("first", "second")):
        here, there = (min(turn[side][k] for turn in turns) for side in (0, 1))
        row(f"The {which} `bivsurv fit kidney`", here, there, there / here, "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="the folder of another checkout")
    parser.add_argument("parts", nargs="*", metavar="PART", help="all of them by default")
    options, known = parser.parse_args(), [*SOLVES, "first"]
    if not (options.path / bs.__name__).is_dir():
        parser.error(f"{options.path} has no folder {bs.__name__}; give the top of a checkout")
    if unknown := set(options.parts) - set(known):
        parser.error(f"no part is called {min(unknown)}; choose from {', '.join(known)}")
    checkouts, worst = (HERE, options.path.resolve()), 0.0
    header("Work", "Here (s)", "There (s)", "Times as fast", "Log-likelihood ÷ n: here − there")
    for part in options.parts or known:
        if part == "first":
            commands(checkouts)
        else:
            worst = max(worst, solves(part, checkouts))
    return int(worst > 1e-7)


if __name__ == "__main__":
    sys.exit(main())
