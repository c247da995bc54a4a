"""The states of a trial, beside a multi-state `survfit` of the package survival.

Both estimate the first event as Aalen and Johansen do, so `well` and `progressed` must agree.
After a progression, survfit estimates the hazard of death by the time since the start, and
`IllnessDeath` by the time since the progression. So `ill` is compared with the truth instead.
"""

from functools import partial

import numpy as np

import bivsurv_opt as bs
from benchmarks.measuring import cpu_seconds, header, row
from benchmarks.peers.running import NoAnswer, ratio, timed_in_r
from bivsurv_opt.analysis.aalen_johansen import COUNTED, AalenJohansen
from bivsurv_opt.samples.progression import progression_free
from problems.trial_simulation import simulate_trial, true_ill

AGREEMENT = 1e-7
TIMES = np.array([0.5, 1, 2, 3])
# The rows in counting-process form are made before the clock starts.
PROGRAM = """
library(survival)
rows <- data.frame(id = given[, 1], from = given[, 2], to = given[, 3])
rows$state <- factor(given[, 4], 0:3, c("censored", "ill", "died well", "died ill"))
work <- function() {{
    fit <- survfit(Surv(from, to, state) ~ 1, rows, id = id, se.fit = {errors}, timefix = FALSE)
    at <- findInterval(c({times}), fit$time)
    c(fit$pstate[at, ], fit$std.err[at, ])
}}
numbers <- identity
"""


def episodes(trial):
    """The columns id, from, to and state: a row for each patient, and one after a progression."""
    time1, progressed, time2, died = trial[["time1", "event1", "time2", "event2"]].to_numpy().T
    patient = np.arange(len(trial))
    well = np.array([patient, 0 * time1, time1, np.where(progressed, 1, 2 * died)])
    ill = np.array([patient, time1, time2, 3 * died])
    return np.hstack([well, ill[:, progressed == 1]])


def in_r(trial, errors):
    """survfit's seconds, and a row of values for each state and then for its standard error."""
    program = PROGRAM.format(errors=str(errors).upper(), times=", ".join(map(str, TIMES)))
    seconds, found = timed_in_r(program, episodes(trial))
    return seconds, found.reshape(-1, len(TIMES))


def states(data):
    return bs.IllnessDeath(data).solve().states(TIMES)


def with_standard_errors(data):
    """The estimates and standard errors that `analyze` reports, each as states × times."""
    estimate = AalenJohansen.of(progression_free(data, "This benchmark"))
    return np.transpose([estimate.at(time) for time in TIMES], (1, 2, 0))


def estimates():
    header(
        *("States, n", "Ours (s)", "survfit (s)", "Ratio"),
        *("Largest difference in `well` or `progressed`", "Error in `ill`: ours", "Its"),
    )
    for n in (1000, 10_000, 100_000):
        data = bs.read(trial := simulate_trial(n))
        ours, table = cpu_seconds(partial(states, data)), states(data)
        try:
            theirs, (well, ill, _, died_ill) = in_r(trial, errors=False)
        except NoAnswer as reason:
            row(f"{n:,}", ours, reason, "", "", "", "")
            continue
        difference = np.abs([table["well"] - well, table["progressed"] - ill - died_ill]).max()
        misses = np.abs([table["ill"], ill] - true_ill(TIMES, TIMES)).max(axis=1)
        row(f"{n:,}", ours, theirs, ratio(theirs, ours), difference, *misses)
        yield difference <= AGREEMENT


def errors():
    """`analyze` reports the very estimator of survfit, with the same infinitesimal jackknife."""
    header(
        *("With standard errors, n", "Ours (s)", "survfit (s)", "Ratio", "Largest difference"),
        "All of `analyze` (s)",
    )
    same = [list(COUNTED).index(state) for state in ("well", "ill", "died_without_progression")]
    for n in (1000, 10_000, 30_000):
        data = bs.read(trial := simulate_trial(n))
        ours = cpu_seconds(partial(with_standard_errors, data))
        whole = cpu_seconds(partial(bs.analyze, data, at=TIMES))
        try:
            theirs, found = in_r(trial, errors=True)
        except NoAnswer as reason:
            row(f"{n:,}", ours, reason, "", "", whole)
            continue
        expected = found.reshape(2, 4, -1)[:, :3]
        difference = np.abs(with_standard_errors(data)[:, same] - expected).max()
        row(f"{n:,}", ours, theirs, ratio(theirs, ours), difference, whole)
        yield difference <= AGREEMENT


def trials():
    yield from estimates()
    yield from errors()
