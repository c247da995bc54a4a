"""Samples for the tests of closed forms, and a Kaplan–Meier product written the slow way."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

import bivsurv_opt as bs

quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)

# Every time that the strategies draw, the gaps between them, and both sides of them all.
TIMES = np.r_[-np.inf, np.arange(-1.5, 4, 0.5)]


def pairs(*rows, **options):
    """A sample from rows of (time1, event1, time2, event2)."""
    return bs.Sample.right_censored(*np.transpose(rows), **options)


# Ties of every kind: between events, between an event and a censoring, and across the axes.
TIED = pairs((1, 1, 1, 1), (1, 1, 2, 0), (1, 0, 2, 1), (2, 1, 1, 1), (2, 1, 3, 1), (3, 0, 3, 0))
NEGATIVE_MASS = pairs((1, 1, 2, 1), (2, 1, 1, 0), (3, 1, 3, 1))


@st.composite
def tied_samples(draw, common=False, censored=True):
    """Weighted pairs on the times −1 to 3, with their censoring times, which may be −inf."""
    time = st.integers(-1, 3)
    limit = st.one_of(time, st.sampled_from([3, 3, -np.inf])) if censored else st.just(3)
    row = st.tuples(time, time, limit, limit, st.integers(1, 3))
    columns = np.transpose(draw(st.lists(row, min_size=1, max_size=12)))
    lifetimes, censor = columns[:2], columns[[2, 2 if common else 3]]
    times, events = np.minimum(lifetimes, censor), lifetimes <= censor
    return bs.Sample.right_censored(times[0], events[0], times[1], events[1], columns[4], *censor)


def on_grid(estimate):
    return estimate.survival(TIMES[:, None], TIMES)


def tabulate(formula):
    return np.array([[formula(s, t) for t in TIMES] for s in TIMES])


def slow_kaplan_meier(times, events, weights, t):
    steps = np.unique(times[events & (times <= t)])
    return np.prod(
        [1 - weights @ (events & (times == u)) / (weights @ (times >= u)) for u in steps]
    )


def slow_margins(sample, s, t):
    axes = zip(sample.left, sample.exact, (s, t), strict=True)
    return np.prod([slow_kaplan_meier(x, seen, sample.weights, u) for x, seen, u in axes])


def slow_counts(sample, u, v):
    """R, a, b and c at one pair of times."""
    (x, y), weights = sample.left, sample.weights
    at_risk = (x >= u) & (y >= v)
    first, second = at_risk & (x == u) & sample.exact[0], at_risk & (y == v) & sample.exact[1]
    return [weights @ rows for rows in (at_risk, first, second, first & second)]


def event_times(sample, s, t):
    axes = zip(sample.left, sample.exact, (s, t), strict=True)
    return [np.unique(times[seen & (times <= end)]) for times, seen, end in axes]
