"""Simulated trials of progression and death with a known distribution.

Given a gamma frailty of mean 1 and variance 1/2, a patient who is well progresses at 0.7 times the
frailty and dies at 0.3 times it, and one who has progressed dies at the frailty itself.
"""

import numpy as np
import pandas as pd

FOLLOW_UP = 6.0


def true_ill(s, t):
    """P(first event ≤ s, death > t), for 0 ≤ s ≤ t."""
    return 0.7 * np.asarray(s) * (1 + np.asarray(t) / 2) ** -3


def true_well(t):
    """P(first event > t)."""
    return (1 + np.asarray(t) / 2) ** -2


def simulate_trial(n, seed=0, early=0.0):
    """A DataFrame of n patients, with progression censored at death.

    Follow-up is uniform up to `FOLLOW_UP`. For a share `early` of the patients, that for
    progression ends after a uniform part of it.
    """
    generator = np.random.default_rng(seed)
    frailty = generator.gamma(2, 0.5, n)
    progression, direct, gap = (generator.exponential(1 / (r * frailty)) for r in (0.7, 0.3, 1))
    death = np.where(progression < direct, progression + gap, direct)
    end = generator.uniform(0, FOLLOW_UP, n)
    last_scan = end * np.where(generator.random(n) < early, generator.random(n), 1)
    return pd.DataFrame(
        {
            "time1": np.minimum.reduce([progression, direct, last_scan]),
            "event1": ((progression < direct) & (progression <= last_scan)).astype(int),
            "time2": np.minimum(death, end),
            "event2": (death <= end).astype(int),
        }
    )
