"""Hutson (2016): the paper's tables beside ours. Its "S" is 1 − F."""

import numpy as np
import pandas as pd

import bivsurv_opt as bs

# Tables 1–3: the mass at each pair of ranks.
TOY_TABLES = {
    1: {(1, 3): 1 / 6, (2, 1): 1 / 6, (3, 2): 1 / 6, (5, 6): 1 / 4, (6, 4): 1 / 6, (6, 6): 1 / 12},
    2: {
        (1, 3): 1 / 6,
        (3, 5): 5 / 24,
        (4, 1): 1 / 6,
        (4, 6): 1 / 24,
        (5, 2): 1 / 6,
        (5, 6): 1 / 24,
        (6, 5): 1 / 24,
        (6, 6): 1 / 6,
    },
    3: {(1, 1): 1 / 6, (3, 4): 5 / 24, (6, 4): 5 / 72, (6, 6): 5 / 9},
}
# Tables 4 and 5: the quartiles of each margin, and 1 − F at their nine pairs.
REAL_TABLES = {
    "skin_grafts": (
        [19.25, 29, 59.25],
        [15, 21, 28.25],
        [0.82, 0.82, 0.73, 0.73, 0.55, 0.45, 0.73, 0.55, 0.45],
    ),
    "kidney": (
        [15, 46, 149],
        [16, 39, 154],
        [0.95, 0.92, 0.81, 0.91, 0.85, 0.68, 0.90, 0.77, 0.58],
    ),
}


def toy_table(number):
    sample = bs.datasets.load(f"hutson_example{number}")
    mass = bs.Hutson(sample).solve().mass
    ranks = [np.sort(sample.left[k]).searchsorted(mass[f"right{k + 1}"]) + 1 for k in (0, 1)]
    ours = pd.Series(mass["mass"].to_numpy(), pd.MultiIndex.from_arrays(ranks))
    return pd.DataFrame({"paper": pd.Series(TOY_TABLES[number]), "ours": ours}).rename_axis(
        ["i", "j"]
    )


def real_table(name):
    first, second, printed = REAL_TABLES[name]
    index = pd.MultiIndex.from_product([first, second], names=["s", "t"])
    fit = bs.Hutson(bs.datasets.load(name)).solve()
    functional = 1 - bs.Cdf(*(index.get_level_values(k) for k in (0, 1)))
    lowest, highest = fit.bounds(functional)
    return pd.DataFrame(
        {"paper": printed, "ours": fit.value(functional), "lowest": lowest, "highest": highest},
        index,
    )


def main():
    for number in TOY_TABLES:
        print(f"Table {number}\n{toy_table(number).round(4)}\n")
    for number, name in enumerate(REAL_TABLES, start=4):
        print(f"Table {number}, {name}, with the maximisers' range\n{real_table(name).round(4)}\n")
    print("The second entry of Table 4 and the last five of Table 5 are those of no maximiser.")


if __name__ == "__main__":
    main()
