"""Campbell and Földes (1980): the four-point example and the stated properties.

Run as ``python -m problems.campbell_foldes_1980``.
"""

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from problems.simulation import simulate, true_survival

# Section 6 describes the third and fourth points. Our copy lacks the figure that shows all four,
# so the other two are chosen to agree with the factors that the section multiplies.
EXAMPLE = bs.Sample.right_censored([1, 2, 3, 4], [0, 1, 1, 0], [3, 2, 1, 4], [0, 1, 0, 1])
TIMES = np.arange(5)


def example_table(path):
    """S of the example on one path, with s down the side and t across."""
    values = bs.campbell_foldes(EXAMPLE, path).survival(TIMES[:, None], TIMES)
    return pd.DataFrame(values, pd.Index(TIMES, name="s"), pd.Index(TIMES, name="t"))


def remark_4_5(sample, path=1):
    """log(product form / hazard form) and its bound 1/N − 1/n, wherever N(s, t) > 0."""
    s, t = (np.unique(times) for times in sample.left)
    beyond = ((sample.left[0] > s[:, None]) * sample.weights) @ (sample.left[1] > t[:, None]).T
    product, hazard = (
        bs.campbell_foldes(sample, path, form).survival(s[:, None], t)[beyond > 0]
        for form in ("product", "hazard")
    )
    return np.log(product / hazard), 1 / beyond[beyond > 0] - 1 / sample.n


def properties(n=200):
    """Each stated property beside the number that shows it."""
    pairs = simulate("continuous", n)
    s, t = np.linspace(0, 2, 21)[:, None], np.linspace(0, 2, 21)
    uncensored = bs.campbell_foldes(bs.read(pairs.assign(event1=1, event2=1))).survival(s, t)
    empirical = (pairs.time1.to_numpy() > s) * 1.0 @ (pairs.time2.to_numpy()[:, None] > t) / n
    difference, bound = remark_4_5(bs.read(pairs))
    example = bs.campbell_foldes(EXAMPLE)
    rows = {
        "example: S(2.5, 1.5)": ("2/3", example.survival(2.5, 1.5)),
        "example: largest rise of S": ("> 0", example.rises()["rise"].max()),
        "example: paths differ by": (
            "> 0",
            (example_table(1) - example_table(2)).abs().max(axis=None),
        ),
        "Remark 2.1: distance from empirical": ("0", np.abs(uncensored - empirical).max()),
        "Remark 4.5: least log ratio": ("≥ 0", difference.min()),
        "Remark 4.5: most of the bound used": ("≤ 1", (difference / bound).max()),
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["paper", "ours"])


def convergence(sizes):
    """On [0, 1]², n × the distance between forms (Lemmas 4.3, 4.4) and √n × the error (5.2)."""
    s, t = np.linspace(0, 1, 21)[:, None], np.linspace(0, 1, 21)
    rows = {}
    for n in sizes:
        sample = bs.read(simulate("continuous", n))
        product, modified, hazard = (
            bs.campbell_foldes(sample, form=form).survival(s, t)
            for form in ("product", "modified", "hazard")
        )
        rows[n] = {
            "n |product − modified|": n * np.abs(product - modified).max(),
            "n |product − hazard|": n * np.abs(product - hazard).max(),
            "√n |product − truth|": np.sqrt(n) * np.abs(product - true_survival(s, t)).max(),
        }
    return pd.DataFrame(rows).T.rename_axis("n")


def main(sizes=(100, 1000, 10_000)):
    for path in (1, 2):
        print(f"The example on path {path}\n{example_table(path).round(4)}\n")
    print(f"{properties().round(4)}\n")
    print("The first two columns should stay bounded, and the third grow as √(log log n) at most")
    print(convergence(sizes).round(3))


if __name__ == "__main__":
    main()
