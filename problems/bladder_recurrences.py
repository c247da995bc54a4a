"""Four recurrences of bladder cancer: how closely do they go together, and what may be claimed?"""

from itertools import combinations

import pandas as pd

import bivsurv_opt as bs

# No recurrence in the first year, at most one in two years, two in three, and three in four.
SLOW_COURSE = bs.Survival(12, 24, 36, 48)


def main():
    problem = bs.Campbell(bs.datasets.load_bladder())
    fit = problem.solve()
    print(fit.summary(), end="\n\n")

    pairs = list(combinations(range(1, 5), 2))
    taus = pd.Series([bs.kendall_tau(fit.pair(*axes)) for axes in pairs], pairs)
    print("Kendall's tau between recurrences:", taus.round(2).to_string(), sep="\n", end="\n\n")

    lowest, highest = fit.bounds(SLOW_COURSE)
    low, high = bs.likelihood_ratio_interval(fit, SLOW_COURSE)
    print(f"A slow course has probability {fit.value(SLOW_COURSE):.3f}.")
    print(f"The maximisers range from {lowest:.3f} to {highest:.3f}.")
    print(f"The 95% likelihood-ratio interval is {low:.3f} to {high:.3f}.")

    claimed = problem.subject_to(claim=SLOW_COURSE >= 0.7).solve(warm_start=fit)
    cost, dual = fit.log_likelihood - claimed.log_likelihood, claimed.duals["claim"]
    print(f"To claim 0.7 costs {cost:.2f} in log-likelihood; its dual is {dual:.1f}.")
    return taus, (low, high), cost


if __name__ == "__main__":
    main()
