"""Samples with a set end of follow-up, and the true measures of dependence within it."""

from functools import cache

import numpy as np

import bivsurv_opt as bs
from problems.simulation import FAMILIES, true_survival

# The mean of each member's exponential censoring time, and the end of follow-up.
CENSORING = {"light": (5.0, 3.0), "heavy": (1.5, 1.2)}  # 19% and 48% of the times are censored
SOON, EARLY, MEDIAN, LATE = -np.log([0.98, 0.8, 0.5, 0.35])
QUANTITIES = ("tau", "rho", "concordance", "early pair", "early ratio", "late ratio")
WINDOWS = (0, EARLY), (MEDIAN, LATE)
LINES = 1500  # of the grid on which the truth is summed


def _weak(generator, n, theta=6 / 7):
    """Clayton's pairs with a Kendall's tau of 0.3."""
    frailty = generator.gamma(1 / theta, size=(n, 1))
    return np.log1p(generator.exponential(size=(n, 2)) / frailty) / theta


def lifetimes_and_sample(family, n, censoring, seed):
    """n pairs of one of `FAMILIES` or of ``"weak"``, and what one kind of `CENSORING` leaves."""
    generator, (mean, end) = np.random.default_rng(seed), CENSORING[censoring]
    lifetimes = (_weak if family == "weak" else FAMILIES[family][0])(generator, n).T
    ends = np.minimum(generator.exponential(mean, (2, n)), end)
    times, events = np.minimum(lifetimes, ends), lifetimes <= ends
    return lifetimes, bs.Sample.right_censored(times[0], events[0], times[1], events[1])


def followed(family, n, censoring, seed):
    """The sample alone."""
    return lifetimes_and_sample(family, n, censoring, seed)[1]


def casewise(estimate):
    """The chance that a member has failed by the median, given that the other has."""
    both, first, second = estimate.cdf([MEDIAN, MEDIAN, np.inf], [MEDIAN, np.inf, MEDIAN])
    return 2 * both / (first + second)


STATISTICS = (
    bs.kendall_tau,
    bs.spearman_rho,
    casewise,
    lambda estimate: estimate.cdf(SOON, SOON),
    *(lambda estimate, box=box: bs.cross_ratio(estimate, box, box) for box in WINDOWS),
)


@cache
def truth(family, end):
    """The true value of each of `STATISTICS`, with the times past `end` tied."""
    edges = -np.log(np.linspace(1, np.exp(-end), LINES + 1).clip(1e-12))
    edges = np.union1d(edges, [EARLY, MEDIAN, LATE])
    with np.errstate(divide="ignore"):
        survival = np.pad(true_survival(edges[:, None], edges, family), (0, 1))
    mass, margin = np.diff(np.diff(survival, axis=0), axis=1), -np.diff(survival[:, 0])

    def concordance(lower, upper):
        """A pair in the window with one beyond it, and two that cross at a corner in it."""
        inside = (lower <= edges) & (edges < upper)
        same = mass * survival[1:, 1:]
        opposite = np.diff(survival, axis=0)[:, 1:] * np.diff(survival, axis=1)[1:]
        return (2 * inside @ each @ inside for each in (same, opposite))

    same, opposite = concordance(0, np.inf)
    ranks = margin.cumsum() - margin / 2 - 0.5
    at = np.array([MEDIAN, SOON])
    both = 1 - 2 * np.exp(-at) + true_survival(at, at, family)
    return np.array(
        [
            (same - opposite) / (1 - margin @ margin),
            ranks @ mass @ ranks / (margin @ ranks**2),
            both[0] / 0.5,
            both[1],
            *(np.divide(*concordance(*box)) for box in WINDOWS),
        ]
    )
