"""A known curve for one lifetime also informs the other, through their dependence.

The curve here is an illustration, not a real registry's: untreated eyes fail at a constant rate,
with a median of 40 months.
"""

import numpy as np
from scipy import stats

import bivsurv_opt as bs


def main():
    problem = bs.Campbell(bs.datasets.load_diabetic())
    registry = bs.KnownMargin(2, [12, 24, 36, 48], stats.expon(scale=40 / np.log(2)))
    free, fit = problem.solve(), problem.subject_to(registry=registry).solve()
    print(fit.activity().round(4).to_string(index=False))
    print(f"\nIt costs {free.log_likelihood - fit.log_likelihood:.3f} in log-likelihood.")
    before, after = (each.survival(48, -np.inf) for each in (free, fit))
    print(f"The treated eye's survival at 48 months moves from {before:.4f} to {after:.4f}.")
    return fit


if __name__ == "__main__":
    main()
