"""Every reference optimum, within 1e-7 for each observation: python -m benchmarks.optima"""

import sys

import pandas as pd

import bivsurv_opt as bs
from benchmarks import measuring


def main():
    measuring.require_shared()
    measuring.header("Data", "Method", "(Ours − reference) ÷ n", "Gap ÷ n")
    worst = 0.0
    for name, method, reference in pd.read_csv(
        measuring.SHARED / "reference" / "optima.csv"
    ).values:
        fit = getattr(bs, method.title())(measuring.sample(name)).solve()
        difference = (fit.log_likelihood - reference) / fit.sample.n
        measuring.row(name, method, difference, fit.certificate.gap / fit.sample.n)
        worst = max(worst, abs(difference))
    print(f"\nThe largest difference is {worst:.1e} for each observation.")
    return int(worst > 1e-7)


if __name__ == "__main__":
    sys.exit(main())
