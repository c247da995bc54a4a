"""Campbell (1979), section 4: the paper's masses beside ours. T is any time after year 2."""

import numpy as np
import pandas as pd

import bivsurv_opt as bs

# In the order (1,1), (2,1), (T,1), (1,2), ...
PRINTED_REDUCED = [0.11, 0.22, 0.05, 0.22, -0.02, 0.12, 0.10, 0.16, 0.04]
PRINTED_SELF_CONSISTENT = [0.11, 0.20, 0.11, 0.21, 0.06, 0.09, 0.07, 0.12, 0.03]


def table():
    sample, edges = bs.datasets.load_campbell_systems(), np.array([0, 1, 2, np.inf])
    years = edges[:-1], edges[1:]
    cells = bs.Probability(years, tuple(end[:, None] for end in years))
    return pd.DataFrame(
        {
            ("reduced sample", "paper"): PRINTED_REDUCED,
            ("reduced sample", "ours"): bs.reduced_sample(sample).value(cells).ravel(),
            ("maximum likelihood", "paper"): PRINTED_SELF_CONSISTENT,
            ("maximum likelihood", "ours"): bs.Campbell(sample).solve().value(cells).ravel(),
        },
        [f"{i},{j}" for j in "12T" for i in "12T"],
    )


def main():
    print(table().round(6))
    print("\nThe paper's self-consistent table has (T,1) and (1,T) the wrong way round.")


if __name__ == "__main__":
    main()
