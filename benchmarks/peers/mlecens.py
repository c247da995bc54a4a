"""The maximum-likelihood estimate, beside `computeMLE` of MLEcens."""

import numpy as np

import bivsurv_opt as bs
from benchmarks.measuring import cpu_seconds, header, row
from benchmarks.peers.running import NoAnswer, available, ratio, timed_in_r

AGREEMENT = 1e-7  # in the log-likelihood, for each observation
PROGRAM = """
library(MLEcens)
work <- function() computeMLE(given[, 1:4], given[, 5:8])
numbers <- function(fit) c(fit$conv, fit$llh)
"""
SAMPLES = (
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


def rectangles(data):
    """The ends x1, x2, y1, y2, all finite, and whether each is closed."""
    ends = np.array([data.left[0], data.right[0], data.left[1], data.right[1]])
    beyond = 2 * np.abs(ends[np.isfinite(ends)]).max() + 1
    closed = np.ones(ends.shape)
    closed[::2] = data.exact | (data.closed == "both")
    return np.vstack((ends.clip(-beyond, beyond), closed))


def likelihoods():
    header("Campbell", "n", "Ours (s)", "MLEcens (s)", "Ratio", "Log-likelihood ÷ n: ours − its")
    for name, data, rows in available(SAMPLES):
        ours = cpu_seconds(lambda data=data: bs.Campbell(data).solve())
        shown = f"`{name}`", f"{len(rows):,}", ours
        try:
            theirs, (converged, value) = timed_in_r(PROGRAM, rectangles(data)[:, rows])
        except NoAnswer as reason:
            row(*shown, reason, "", "")
            continue
        lead = (bs.Campbell(data).solve().log_likelihood - value) / data.n
        row(*shown, theirs, ratio(theirs, ours) if converged else "not converged", lead)
        # Even an unconverged fit is a distribution, so it must not beat a certified optimum.
        yield lead >= -AGREEMENT and (lead <= AGREEMENT or not converged)
