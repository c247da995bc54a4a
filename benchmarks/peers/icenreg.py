"""Turnbull's estimate of a margin, as `Sieve` and `Hutson` compute it, beside icenReg's `ic_np`."""

from functools import partial

import numpy as np

from benchmarks.measuring import cpu_seconds, header, row
from benchmarks.peers.running import NoAnswer, available, ratio, timed_in_r
from bivsurv_opt.likelihoods.margin_estimates import margins_of

AGREEMENT = 1e-7  # in the log-likelihood, for each observation
SAMPLES = ("teeth", "interval 2000", "interval 20000", "interval 200000")
PROGRAM = """
suppressMessages(library(icenReg))
work <- function() ic_np(given)
numbers <- function(fit) c(fit$llk, fit$T_bull_Intervals[2, ], fit$p_hat)
"""


def first_margin(data):
    return margins_of(data)(0)


def margins():
    header(
        *("Turnbull", "n", "Ours (s)", "icenReg (s)", "Ratio"),
        *("Log-likelihood ÷ n: ours − its", "Largest difference in S"),
    )
    for name, data, rows in available(SAMPLES):
        ours = cpu_seconds(partial(first_margin, data))
        shown = f"`{name}`", f"{len(rows):,}", ours
        left, right = data.left[0, rows], data.right[0, rows]
        try:
            theirs, found = timed_in_r(PROGRAM, [left, right])
        except NoAnswer as reason:
            row(*shown, reason, "", "", "")
            continue
        survival, (ends, mass) = first_margin(data).survival, found[1:].reshape(2, -1)
        value = np.log(survival(left) - survival(right)).sum()  # no time here is exact
        lead = (value - found[0]) / data.n
        difference = np.abs(survival(ends) - (1 - mass.cumsum())).max()
        row(*shown, theirs, ratio(theirs, ours), lead, difference)
        yield abs(lead) <= AGREEMENT
