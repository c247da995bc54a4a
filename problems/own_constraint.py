"""A new constraint from scratch: the first of a patient's two infections grows ever less likely."""

from dataclasses import dataclass

import numpy as np

import bivsurv_opt as bs


@dataclass(frozen=True)
class FallingDensity(bs.Constraint):
    """P(min(T1, T2) falls in a period) is no greater than in the period before."""

    period: float

    def rows(self, grid: bs.Grid) -> bs.Rows:
        times = np.arange(0, grid.pooled_times().max(), self.period)
        both_well = bs.Survival(times, times)
        in_period = both_well[:-1] - both_well[1:]
        return (in_period[1:] <= in_period[:-1]).labelled(start=times[1:-1])


def main():
    problem = bs.Campbell(bs.datasets.load_kidney()).subject_to(falling=FallingDensity(30))
    fits = {solver: problem.solve(solver) for solver in ("auto", "clarabel", "scs")}
    for solver, fit in fits.items():
        print(
            f"{solver:>8}: log-likelihood {fit.log_likelihood:.5f}, gap {fit.certificate.gap:.1e}"
        )
    print(f"\nThe rows that bind:\n{fits['auto'].activity().query('dual > 1e-6').round(4)}")
    return fits


if __name__ == "__main__":
    main()
