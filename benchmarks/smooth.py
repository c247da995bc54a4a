"""What a smooth constraint costs beside a linear one: python -m benchmarks.smooth

The yardstick is a whole solve under the constraint's own tangent at the result. That has the same
rows, cells and optimum, and needs one convex program.
"""

import sys
import warnings

import numpy as np
from numpy import inf

import bivsurv_opt as bs
from benchmarks.measuring import cpu_seconds, header, row
from bivsurv_opt.modeling.functionals import Combination

S = bs.Survival
MOST = {1: 15, 100: 40}  # constrained solves, by the number of rows


def cases(data):
    """Each case's name, its estimator and its constraint."""
    events = data.right[np.isfinite(data.right)]
    middle, last = np.quantile(events, [0.7, 0.9])
    a, b, both = S(middle, -inf), S(-inf, middle), S(middle, middle)
    odds = both * (1 - a - b + both) / ((a - both) * (b - both))
    yield "Odds ratio", bs.Campbell, odds == 1
    yield "Hazard ratio", bs.Campbell, np.log(a) / np.log(b) == 0.75
    yield "Kendall's tau", bs.Sieve, bs.KendallTau() == 0.3
    t = np.linspace(0, last, 101)
    yield "Hazard-rate order", bs.Campbell, np.diff(S(-inf, t) / S(t, -inf)) <= 0
    t = np.linspace(0, last, 102)
    yield "Increasing hazard", bs.Campbell, np.diff(np.log(S(t, -inf)), 2) <= 0
    t = np.linspace(0, last, 11)
    product = S(t[1:, None], -inf) * S(-inf, t[1:])
    yield "Negative quadrant dependence", bs.Campbell, S(t[1:, None], t[1:]) <= product
    yield "TP2 of S", bs.Campbell, np.diff(np.diff(np.log(S(t[:, None], t)), axis=0)) >= 0


def tangent_of(constraint, fit):
    form = constraint.quantity.tangent(fit.distribution)
    linear = Combination(form.terms, form.constant, form.integrals)
    return linear.compared(constraint.sense, constraint.rhs.reshape(form.shape))


def cost(estimator, data, constraint):
    """The seconds of the smooth solve, and its ratio to the linear one."""
    linear = tangent_of(constraint, estimator(data).subject_to(constraint).solve())
    smooth, convex = (
        cpu_seconds(lambda each=each: estimator(data).subject_to(each).solve(), 0.3, lambda: None)
        for each in (constraint, linear)
    )
    return smooth, smooth / convex


def main():
    warnings.simplefilter("ignore", bs.BivsurvWarning)
    header("Constraint", "Rows", "Data", "Seconds", "÷ linear")
    missed = 0
    for name in sys.argv[1:] or ("diabetic", "colon"):
        data = bs.datasets.load(name)
        for title, estimator, constraint in cases(data):
            seconds, ratio = cost(estimator, data, constraint)
            row(title, str(len(constraint)), f"`{name}`", seconds, ratio)
            missed += ratio > MOST[len(constraint)]
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
