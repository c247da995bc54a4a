"""What nonlinear parts cost beside the plain solve: python -m benchmarks.nonlinear"""

import cvxpy as cp
import numpy as np

import bivsurv_opt as bs
from benchmarks import measuring
from benchmarks.measuring import header, row, sample, seconds

FUNCTIONALS = 20


def in_a_ball(estimator, name):
    data = sample(name)
    levels = np.linspace(0.1, 0.8, FUNCTIONALS)
    s, t = (np.quantile(at[np.isfinite(at)], levels) for at in data.right)
    f = bs.Survival(s, np.roll(t, 3))
    centre = estimator(data).solve().value(f) - 0.004
    radius = 0.85 * 0.004 * FUNCTIONALS**0.5  # which the free fit is outside

    def held():
        return estimator(data).subject_to(near=lambda m: cp.norm(m[f] - centre) <= radius).solve()

    assert held().duals["near"] > 0
    plain, constrained = seconds(lambda: estimator(data).solve()), seconds(held)
    row(f"`{estimator.__name__}`, `{name}`", plain, constrained, constrained / plain)


def main():
    measuring.compile_kernels()
    header("Fit", "Plain (s)", "In the ball (s)", "Ratio")
    in_a_ball(bs.Repaired, "colon")
    in_a_ball(bs.Hutson, "annuities")
    in_a_ball(bs.Campbell, "teeth")
    print()
    header("`Roughness` on `colon` (s)", "10³", "10⁶", "10⁸")
    for estimator in (bs.Campbell, bs.Hutson, bs.Repaired):
        problems = (estimator(sample("colon")).penalized(bs.Roughness(w)) for w in (1e3, 1e6, 1e8))
        row(f"`{estimator.__name__}`", *(seconds(each.solve) for each in problems))


if __name__ == "__main__":
    main()
