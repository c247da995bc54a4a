"""Running and timing a program in R."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np

from benchmarks import measuring

PATIENCE = 300  # seconds allowed to a peer for one sample

# Each program gets the matrix `given`, and defines `work` and the `numbers` of its result.
TIMING = """
given <- matrix(readBin("given", "double", file.size("given") / 8), ncol = {columns})
{program}
runs <- 0
started <- proc.time()
repeat {{
    result <- work()
    runs <- runs + 1
    spent <- sum((proc.time() - started)[c("user.self", "sys.self")])
    if (spent > 0.5) break
}}
writeBin(c(spent / runs, numbers(result)), "found")
"""


class NoAnswer(Exception):
    """The peer stopped with an error, or ran out of time."""


def rscript(program):
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    Path(measuring.SCRATCH.name, "program.R").write_text(program)
    try:
        done = subprocess.run(
            ["Rscript", "program.R"],
            cwd=measuring.SCRATCH.name,
            env=os.environ | one_thread,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
    except subprocess.TimeoutExpired:
        raise NoAnswer(f"unfinished after {PATIENCE} s") from None
    if done.returncode:
        raise NoAnswer("stops: " + " ".join(done.stderr.split("Calls:")[0].split())[:100])
    return done.stdout


def timed_in_r(program, columns):
    """The seconds that a program's work takes on these columns, and its numbers."""
    folder = Path(measuring.SCRATCH.name)
    np.array(columns, float).tofile(folder / "given")
    rscript(TIMING.format(columns=len(columns), program=program))
    found = np.fromfile(folder / "found")
    return found[0], found[1:]


def available(names):
    """The named samples, each with one row for an observation, as the peers need."""
    for name in filter(measuring.is_available, names):
        data = measuring.sample(name)
        yield name, data, np.repeat(np.arange(len(data)), data.weights.astype(int))


def ratio(theirs, ours):
    return f"{float(f'{theirs / ours:.2g}'):,g}"


def describe(peer):
    """The peer's version, with R's and its BLAS; or None after saying why it cannot be run."""
    if shutil.which("Rscript") is None:
        print(f"Skipped {peer}: R is not installed, or Rscript is not on the path.")
        return None
    try:
        return rscript(
            f'library({peer}); cat("{peer}", format(packageVersion("{peer}")), "on R", '
            'format(getRversion()), "with", extSoftVersion()["BLAS"])'
        )
    except NoAnswer:
        print(f'Skipped {peer}: R cannot load it. In R, run install.packages("{peer}").')
        return None
