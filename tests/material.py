"""The reference material beside the project, for the tests that can use it."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import bivsurv_opt as bs
from problems.simulation import simulate

SHARED = Path(__file__).resolve().parents[2] / "shared"


HAS_ECOS = find_spec("ecos") is not None
CONIC = [
    pytest.param("ecos", marks=pytest.mark.skipif(not HAS_ECOS, reason="ECOS is not installed")),
    "scs",
    "clarabel",
]
SOLVERS = ["auto", *CONIC]


def shared(relative):
    """The path of a reference file; the test is skipped where the folder is missing."""
    if not (SHARED / relative).exists():
        pytest.skip(f"../shared/{relative} is not here")
    return SHARED / relative


def named_sample(name):
    """A bundled set, a simulated one such as "continuous 500", or one from the reference folder."""
    if name in bs.datasets.NAMES:
        return bs.datasets.load(name)
    if " " in name:
        kind, n = name.split()
        return bs.read(simulate(kind, int(n)))
    return bs.read(shared(f"data/{name}.csv"), closed="both" if name == "actg181" else "right")


def pairs(*rows):
    """A right-censored sample from rows (time1, event1, time2, event2)."""
    return bs.Sample.right_censored(*zip(*rows, strict=True))


def intervals(*rows, closed="right"):
    """An interval-censored sample from rows (left1, right1, left2, right2)."""
    return bs.Sample.interval_censored(*zip(*rows, strict=True), closed=closed)


def with_groups(sample, labels, sizes=None):
    """The sample with its rows dealt out at random to groups, of equal sizes by default."""
    group = np.arange(len(sample)) % len(labels)
    if sizes is not None:
        group = np.repeat(np.arange(len(labels)), sizes)
    return replace(sample, groups=tuple(labels), group=np.random.default_rng(0).permutation(group))


def many_lifetimes(kind, n, count, seed, groups=None):
    """A small sample with many ties, of dependent right- or interval-censored lifetimes."""
    generator = np.random.default_rng(seed)
    times = generator.integers(1, 3, (n, 1)) + generator.integers(0, 3, (n, count))
    shared = {"weights": generator.integers(1, 4, n), "group": groups and np.resize(groups, n)}
    if kind == "right":
        return bs.Sample.from_times(times, generator.random((n, count)) < 0.65, **shared)
    widths = generator.choice([0, 1, 1, 2, np.inf], (n, count))
    return bs.Sample.from_intervals(
        times, times + widths, "both" if kind == "closed" else "right", **shared
    )
