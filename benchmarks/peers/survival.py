"""The states of a trial, beside a multi-state `survfit` of the package survival.

Both estimate the first event as Aalen and Johansen do, so `well` and `progressed` must agree.
After a progression, survfit assumes that the hazard of death depends on the time since the start
alone. `IllnessDeath` does not, so `ill` differs, and is compared with the truth instead.
"""

from functools import partial

import numpy as np

import bivsurv_opt as bs
from benchmarks.measuring import cpu_seconds, header, row
from benchmarks.peers.running import NoAnswer, ratio, timed_in_r
from problems.trial_simulation import simulate_trial, true_ill

AGREEMENT = 1e-7
TIMES = np.array([0.5, 1, 2, 3])
REPLICATES = 200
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


def standard_errors(data, replicates=REPLICATES):
    def table(fit):
        return fit.states(TIMES).to_numpy()

    draws = bs.bootstrap(bs.IllnessDeath, data, replicates, 0, statistics=table, progress=False)
    return draws.standard_error(table)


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
        errors = np.abs([table["ill"], ill] - true_ill(TIMES, TIMES)).max(axis=1)
        row(f"{n:,}", ours, theirs, ratio(theirs, ours), difference, *errors)
        yield difference <= AGREEMENT


def with_errors():
    """A bootstrap's standard error is itself off by about 1/√(2 × replicates), relatively."""
    header(
        *("With standard errors, n", "Ours (s)", "survfit (s)", "Ratio"),
        "Largest relative difference in that of `well`",
    )
    for n in (1000, 10_000):
        data = bs.read(trial := simulate_trial(n))
        ours = cpu_seconds(
            partial(standard_errors, data), warm_up=partial(standard_errors, data, 2)
        )
        try:
            theirs, found = in_r(trial, errors=True)
        except NoAnswer as reason:
            row(f"{n:,}", ours, reason, "", "")
            continue
        difference = np.abs(standard_errors(data)[:, 0] / found[4] - 1).max()
        row(f"{n:,}", ours, theirs, ratio(theirs, ours), difference)
        yield difference <= 3.5 / np.sqrt(2 * REPLICATES)


def trials():
    yield from estimates()
    yield from with_errors()
