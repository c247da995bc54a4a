"""Simulated pairs with a known joint survival function, for studies, tests and benchmarks.

The lifetimes have unit exponential margins. By default their copula is Clayton's with θ = 2, so
that Kendall's tau is 1/2; `FAMILIES` has others.
"""

import numpy as np
import pandas as pd

KINDS = ("continuous", "common", "grid", "interval")
LATE_KINDS = ("late", "late_grid")
STEP, FOLLOW_UP, VISITS = 0.04, 4.0, 5


def _clayton(theta):
    """A draw of n × 2 lifetimes through a shared gamma frailty, and the copula of their S."""

    def draw(generator, n):
        frailty = generator.gamma(1 / theta, size=(n, 1))
        return np.log1p(generator.exponential(size=(n, 2)) / frailty) / theta

    return draw, lambda u, v: (u**-theta + v**-theta - 1) ** (-1 / theta)


def _reversed(family, axis):
    """The family with the order of one axis's lifetimes turned round."""
    draw, copula = family

    def turned(generator, n):
        lifetimes = draw(generator, n)
        lifetimes[:, axis] = -np.log(-np.expm1(-lifetimes[:, axis]))
        return lifetimes

    return turned, lambda u, v: u - copula(u, 1 - v) if axis else v - copula(1 - u, v)


def _half_and_half(*families):
    def draw(generator, n):
        is_first = generator.random((n, 1)) < 0.5
        return np.where(is_first, *(own(generator, n) for own, _ in families))

    return draw, lambda u, v: sum(copula(u, v) for _, copula in families) / 2


def _shocked(generator, n):
    """Marshall and Olkin's pairs, a third of which end together."""
    return np.minimum(generator.exponential(2, (n, 1)), generator.exponential(2, (n, 2)))


FAMILIES = {
    "clayton": _clayton(2),
    "strong": _clayton(8),
    "early": _reversed(_reversed(_clayton(2), 0), 1),
    "independent": (lambda generator, n: generator.exponential(size=(n, 2)), np.multiply),
    "negative": _reversed(_clayton(1.5), 1),
    "crossed": _half_and_half(_clayton(6), _reversed(_clayton(6), 1)),
    "shock": (_shocked, lambda u, v: np.sqrt(u * v * np.minimum(u, v))),
}


def true_survival(s, t, family="clayton"):
    """P(T1 > s, T2 > t) for times that are not negative."""
    with np.errstate(divide="ignore"):  # a reversed copula takes a negative power of 0 at time 0
        return FAMILIES[family][1](np.exp(-np.asarray(s)), np.exp(-np.asarray(t)))


def simulate(kind, n, seed=0, family="clayton"):
    """A DataFrame of n pairs that `bs.read` takes.

    continuous: each time has its own exponential censoring time, of mean 2.
    common: the pair shares one.
    grid: as continuous, rounded up to `STEP` and followed to `FOLLOW_UP` at most.
    interval: each time is known to lie between two of five visits, 0.1 to 0.9 apart.
    late, late_grid: a pair is seen only if both members outlast its entry time.
    """
    if kind not in KINDS + LATE_KINDS:
        raise ValueError(f"kind is {kind!r}; choose from {KINDS + LATE_KINDS}")
    generator = np.random.default_rng(seed)
    if kind in LATE_KINDS:
        return _entering_late(generator, n, family, kind == "late_grid")
    lifetimes = FAMILIES[family][0](generator, n)
    if kind == "interval":
        columns = _between_visits(lifetimes, generator)
    else:
        columns = _followed(lifetimes, generator, kind)
    return pd.DataFrame(
        {f"{name}{axis + 1}": both[:, axis] for axis in (0, 1) for name, both in columns.items()}
    )


def _entering_late(generator, n, family, is_grouped):
    """A fifth enter at 0, and the rest evenly up to 1.2. Grouped times are quarters, up to 3."""
    lifetimes = FAMILIES[family][0](generator, 12 * n + 100)
    entry = generator.uniform(-0.3, 1.2, len(lifetimes)).clip(0)
    end = entry + generator.exponential(2, len(entry))
    if is_grouped:
        lifetimes, entry, end = (np.ceil(4 * times) / 4 for times in (lifetimes, entry, end))
        end = end.clip(entry + 0.25, 3)
    seen = np.flatnonzero(lifetimes.min(axis=1) > entry)[:n]
    columns = {}
    for axis, times in enumerate(lifetimes[seen].T, start=1):
        columns[f"entry{axis}"] = entry[seen]
        columns[f"time{axis}"] = np.minimum(times, end[seen])
        columns[f"event{axis}"] = (times <= end[seen]).astype(int)
    return pd.DataFrame(columns)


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
