"""Tsai, Leurgans and Crowley (1986): the four-point example and Theorems 3.1 and 4.1.

Run as ``python -m problems.tsai_leurgans_crowley_1986``.
"""

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from problems.simulation import simulate, true_survival

EXAMPLE = bs.Sample.right_censored([5, 4, 3, 5], [1, 1, 0, 1], [5, 4, 5, 3], [1, 1, 1, 0])
KERNELS = ("epanechnikov", "uniform", "nearest")


def redistributed(estimate):
    """The masses after each row shares its weight over its box: self-consistent if unchanged."""
    sample, table = estimate.sample, estimate.mass
    corners, mass = table[["right1", "right2"]].to_numpy().T[:, None], table["mass"].to_numpy()
    left, exact = sample.left[..., None], sample.exact[..., None]
    inside = np.where(exact, corners == left, corners > left).all(axis=0)
    return mass * ((sample.weights / (inside @ mass)) @ inside) / sample.n


def example_table():
    """The masses of the example in section 4, which is not censored by one time a pair."""
    estimate = bs.tsai_leurgans_crowley(EXAMPLE)
    columns = {
        "paper": [1 / 2, 1 / 2],
        "ours": estimate.mass["mass"].to_numpy(),
        "self-consistent, paper": [1 / 4, 3 / 4],
        "self-consistent, ours": redistributed(estimate),
    }
    return pd.DataFrame(columns, pd.MultiIndex.from_frame(estimate.mass[["right1", "right2"]]))


def properties(n=200):
    """The least mass, and the distance from self-consistency, under one censoring time a pair."""
    sample = bs.read(simulate("common", n))
    rows = {}
    for kernel in KERNELS:
        estimate = bs.tsai_leurgans_crowley(sample, kernel)
        mass = estimate.mass["mass"].to_numpy()
        rows[kernel] = {
            "least mass (paper: ≥ 0)": mass.min(),
            "total (1)": mass.sum(),
            "from self-consistent (0)": np.abs(redistributed(estimate) - mass).max(),
        }
    return pd.DataFrame(rows).T


def errors(sizes):
    """The largest error on [0, 1.5]², when each lifetime has its own censoring time."""
    s, t = np.linspace(0, 1.5, 16)[:, None], np.linspace(0, 1.5, 16)
    table = pd.DataFrame(index=pd.Index(sizes, name="n"), columns=KERNELS, dtype=float)
    for n in sizes:
        sample = bs.read(simulate("continuous", n))
        for kernel in KERNELS:
            survival = bs.tsai_leurgans_crowley(sample, kernel).survival(s, t)
            table.loc[n, kernel] = np.abs(survival - true_survival(s, t)).max()
    return table


def main(sizes=(100, 1000, 10_000)):
    print(f"The example\n{example_table()}\n")
    print(f"Theorem 4.1\n{properties().to_string()}\n")
    print(f"Theorem 3.1: the error tends to 0\n{errors(sizes).round(4)}")


if __name__ == "__main__":
    main()
