"""Closed forms and their bootstrap intervals, beside mhazard."""

from functools import partial

import numpy as np
from scipy.stats import norm

import bivsurv_opt as bs
from benchmarks.measuring import cpu_seconds, header, row
from benchmarks.peers.running import NoAnswer, available, ratio, timed_in_r

AGREEMENT = 1e-10
REPLICATES = 1000  # the default of both packages
# The standard error of the difference between two bootstraps' 2.5% points, over the interval's
# width, for normal replicates. The largest of 18 such differences may reach four times this.
Z = norm.ppf(0.975)
NOISE = np.sqrt(2 * 0.025 * 0.975 / REPLICATES) / norm.pdf(Z) / (2 * Z)

# The exported npSurv2 goes on to cross-ratios and Kendall's tau, which we are not asked for here.
SURFACE = """
library(mhazard)
work <- function() {{
    times <- lapply(1:2, function(k) sort(unique(given[given[, k + 2] == 1, k])))
    mhazard:::jointHazLambda(
        given[, 1], given[, 2], times[[1]], times[[2]], given[, 3], given[, 4], {method}
    )
}}
numbers <- function(layers) as.vector(layers[-1, -1, 1])
"""
INTERVALS = f"""
library(mhazard)
set.seed(0)
work <- function() {{
    npSurv2(given[, 1], given[, 2], given[, 3], given[, 4], conf.int = TRUE, R = {REPLICATES})
}}
numbers <- function(fit) c(fit$Fhat_est, fit$Fhat_est.lci, fit$Fhat_est.uci)
"""
METHODS = {"Dabrowska": (bs.dabrowska, 1), "Prentice–Cai": (bs.prentice_cai, 3)}


def event_times(data):
    return [np.unique(times[seen]) for times, seen in zip(data.left, data.exact, strict=True)]


def whole_surface(estimator, data, s, t):
    return estimator(data).survival(s[:, None], t)


def surfaces():
    header("Whole surface", "n", "Ours (s)", "mhazard (s)", "Ratio", "Largest difference in S")
    for name, data, rows in available(("diabetic", "colon", "continuous 1000", "continuous 2000")):
        (s, t), columns = event_times(data), np.vstack((data.left, data.exact))[:, rows]
        # Past the last pair at risk a factor is 0/0, which we count as 1 and mhazard as 0.
        at_risk = (data.left[0] > s[:, None]) * 1.0 @ (data.left[1] > t[:, None]).T > 0
        for title, (estimator, method) in METHODS.items():
            surface = partial(whole_surface, estimator, data, s, t)
            ours = cpu_seconds(surface)
            shown = f"{title}, `{name}`", f"{len(rows):,}", ours
            try:
                theirs, values = timed_in_r(SURFACE.format(method=method), columns)
            except NoAnswer as reason:
                row(*shown, reason, "", "")
                continue
            difference = np.abs(surface() - values.reshape(len(t), len(s)).T)[at_risk].max()
            row(*shown, theirs, ratio(theirs, ours), difference)
            yield difference <= AGREEMENT


def with_intervals(estimator, data, s, t, replicates=REPLICATES):
    """S on a grid, and the two ends of its percentile intervals."""

    def surface(estimate):
        return estimate.survival(s[:, None], t)

    draws = bs.bootstrap(estimator, data, replicates, 0, statistics=surface, progress=False)
    return np.array([surface(draws.estimate), *draws.interval(surface)])


def intervals():
    """Both packages give an interval at every pair of event times. The ends are compared at the
    quartiles of those times, where the replicates are close enough to normal for `NOISE`."""
    header(
        *("95% intervals", "n", "`dabrowska` (s)", "mhazard (s)", "Ratio", "`Sieve` (s)", "Ratio"),
        *("Largest difference in an end", "In Monte Carlo errors"),
    )
    for name, data, rows in available(("diabetic", "continuous 200")):
        s, t = event_times(data)
        ours, sieve = (
            cpu_seconds(partial(with_intervals, estimator, data, s, t), warm_up=warm_up)
            for estimator in (bs.dabrowska, bs.Sieve)
            for warm_up in [partial(with_intervals, estimator, data, s, t, 40)]
        )
        shown = f"`{name}`", f"{len(rows):,}", ours
        try:
            theirs, values = timed_in_r(INTERVALS, np.vstack((data.left, data.exact))[:, rows])
        except NoAnswer as reason:
            row(*shown, reason, "", sieve, "", "", "")
            continue
        i, j = (np.arange(1, 4) * len(times) // 4 for times in (s, t))
        expected = values.reshape(3, len(t), len(s)).transpose(0, 2, 1)[:, i[:, None], j]
        differences = np.abs(with_intervals(bs.dabrowska, data, s[i], t[j]) - expected)
        errors = (differences[1:] / (NOISE * (expected[2] - expected[1]))).max()
        timings = theirs, ratio(theirs, ours), sieve, ratio(theirs, sieve)
        row(*shown, *timings, differences[1:].max(), errors)
        yield differences[0].max() <= AGREEMENT and errors <= 4
