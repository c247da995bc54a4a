"""Simulated pairs with a known joint survival function, for studies, tests and benchmarks.

The lifetimes have unit exponential margins and a Clayton copula with θ = 2, so that Kendall's
tau is 1/2. They are drawn through a shared gamma frailty.
"""

import numpy as np
import pandas as pd

KINDS = ("continuous", "common", "grid", "interval")
STEP, FOLLOW_UP, VISITS = 0.04, 4.0, 5


def true_survival(s, t):
    """P(T1 > s, T2 > t) for times that are not negative."""
    return 1 / np.sqrt(np.expm1(2 * np.asarray(s)) + np.exp(2 * np.asarray(t)))


def simulate(kind, n, seed=0):
    """A DataFrame of n pairs that `bs.read` takes.

    continuous: each time has its own exponential censoring time, of mean 2.
    common: the pair shares one.
    grid: as continuous, rounded up to `STEP` and followed to `FOLLOW_UP` at most.
    interval: each time is known to lie between two of five visits, 0.1 to 0.9 apart.
    """
    if kind not in KINDS:
        raise ValueError(f"kind is {kind!r}; choose from {KINDS}")
    generator = np.random.default_rng(seed)
    frailty = generator.gamma(0.5, size=(n, 1))
    lifetimes = np.log1p(generator.exponential(size=(n, 2)) / frailty) / 2
    if kind == "interval":
        columns = _between_visits(lifetimes, generator)
    else:
        columns = _followed(lifetimes, generator, kind)
    return pd.DataFrame(
        {f"{name}{axis + 1}": both[:, axis] for axis in (0, 1) for name, both in columns.items()}
    )


def _between_visits(lifetimes, generator):
    gaps = generator.uniform(0.1, 0.9, size=(*lifetimes.shape, VISITS))
    visits = np.pad(gaps.cumsum(axis=2).round(9), [(0, 0), (0, 0), (1, 1)])
    visits[..., -1] = np.inf
    passed = (visits[..., 1:] < lifetimes[..., None]).sum(axis=2, keepdims=True)
    left, right = (np.take_along_axis(visits, passed + k, axis=2)[..., 0] for k in (0, 1))
    return {"left": left, "right": right}


def _followed(lifetimes, generator, kind):
    ends = generator.exponential(2, size=(len(lifetimes), 1 if kind == "common" else 2))
    if kind == "grid":
        lifetimes, ends = ((np.ceil(times / STEP) * STEP).round(2) for times in (lifetimes, ends))
        ends = np.minimum(ends, FOLLOW_UP)
    return {"time": np.minimum(lifetimes, ends), "event": (lifetimes <= ends).astype(int)}
