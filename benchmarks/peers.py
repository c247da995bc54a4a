"""Beside R's MLEcens and mhazard, where they are installed: python -m benchmarks.peers [PEER ...]

Times are the processor's, on one thread, and leave out starting R or Python and reading the data.
The exit status is 1 if a result disagrees with a peer's.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import bivsurv_opt as bs
from benchmarks import measuring
from benchmarks.measuring import cpu_seconds, header, row, sample

PATIENCE = 300  # seconds allowed to a peer for one sample
LIKELIHOODS_AGREE, SURFACES_AGREE = 1e-7, 1e-10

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
MLECENS = """
library(MLEcens)
work <- function() computeMLE(given[, 1:4], given[, 5:8])
numbers <- function(fit) c(fit$conv, fit$llh)
"""
# The exported npSurv2 goes on to cross-ratios and Kendall's tau, which we are not asked for here.
MHAZARD = """
library(mhazard)
work <- function() {{
    times <- lapply(1:2, function(k) sort(unique(given[given[, k + 2] == 1, k])))
    mhazard:::jointHazLambda(
        given[, 1], given[, 2], times[[1]], times[[2]], given[, 3], given[, 4], {method}
    )
}}
numbers <- function(layers) as.vector(layers[-1, -1, 1])
"""

FOR_MLECENS = (
    "kidney",
    "actg181",
    "diabetic",
    "colon",
    "loss_alae",
    "teeth",
    "continuous 500",
    "continuous 1000",
    "interval 500",
    "interval 1000",
    "interval 2000",
)
FOR_MHAZARD = ("diabetic", "colon", "continuous 1000", "continuous 2000")
MHAZARD_METHODS = {"Dabrowska": (bs.dabrowska, 1), "Prentice–Cai": (bs.prentice_cai, 3)}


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
        data = sample(name)
        yield name, data, np.repeat(np.arange(len(data)), data.weights.astype(int))


def rectangles(data):
    """The ends x1, x2, y1, y2, all finite, and whether each is closed."""
    ends = np.array([data.left[0], data.right[0], data.left[1], data.right[1]])
    beyond = 2 * np.abs(ends[np.isfinite(ends)]).max() + 1
    closed = np.ones(ends.shape)
    closed[::2] = data.exact | (data.closed == "both")
    return np.vstack((ends.clip(-beyond, beyond), closed))


def ratio(theirs, ours):
    return f"{float(f'{theirs / ours:.2g}'):,g}"


def mlecens():
    header("Campbell", "n", "Ours (s)", "MLEcens (s)", "Ratio", "Log-likelihood ÷ n: ours − its")
    for name, data, rows in available(FOR_MLECENS):
        ours = cpu_seconds(lambda data=data: bs.Campbell(data).solve())
        shown = f"`{name}`", f"{len(rows):,}", ours
        try:
            theirs, (converged, value) = timed_in_r(MLECENS, rectangles(data)[:, rows])
        except NoAnswer as reason:
            row(*shown, reason, "", "")
            continue
        lead = (bs.Campbell(data).solve().log_likelihood - value) / data.n
        row(*shown, theirs, ratio(theirs, ours) if converged else "not converged", lead)
        # Even an unconverged fit is a distribution, so it must not beat a certified optimum.
        yield lead >= -LIKELIHOODS_AGREE and (lead <= LIKELIHOODS_AGREE or not converged)


def mhazard():
    header("Whole surface", "n", "Ours (s)", "mhazard (s)", "Ratio", "Largest difference in S")
    for name, data, rows in available(FOR_MHAZARD):
        s, t = (np.unique(times[seen]) for times, seen in zip(data.left, data.exact, strict=True))
        # Past the last pair at risk a factor is 0/0, which we count as 1 and mhazard as 0.
        at_risk = (data.left[0] > s[:, None]) * 1.0 @ (data.left[1] > t[:, None]).T > 0
        for title, (estimator, method) in MHAZARD_METHODS.items():

            def surface(estimator=estimator, data=data, s=s, t=t):
                return estimator(data).survival(s[:, None], t)

            ours = cpu_seconds(surface)
            shown = f"{title}, `{name}`", f"{len(rows):,}", ours
            try:
                columns = np.vstack((data.left, data.exact))[:, rows]
                theirs, values = timed_in_r(MHAZARD.format(method=method), columns)
            except NoAnswer as reason:
                row(*shown, reason, "", "")
                continue
            difference = np.abs(surface() - values.reshape(len(t), len(s)).T)[at_risk].max()
            row(*shown, theirs, ratio(theirs, ours), difference)
            yield difference <= SURFACES_AGREE


PEERS = {"MLEcens": mlecens, "mhazard": mhazard}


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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", nargs="*", metavar="PEER", help=f"{' or '.join(PEERS)}; or both")
    chosen, agreements = parser.parse_args().peers or list(PEERS), []
    if unknown := set(chosen) - set(PEERS):
        parser.error(f"no peer is called {min(unknown)}; choose from {', '.join(PEERS)}")
    for peer in chosen:
        if description := describe(peer):
            print(f"\n{description}")
            agreements += PEERS[peer]()
    if agreements:
        print(f"\n{sum(agreements)} of {len(agreements)} results agree.")
    return int(not all(agreements))


if __name__ == "__main__":
    sys.exit(main())
