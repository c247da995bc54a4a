"""What a constraint and a range cost beside the plain solve: python -m benchmarks.constraints"""

import numpy as np

import bivsurv_opt as bs
from benchmarks import measuring
from benchmarks.measuring import header, row, sample, seconds


def costs(estimator, name):
    data = sample(name)
    fit, at_medians = estimator(data).solve(), bs.Survival(*np.median(data.left, axis=1))
    binding = at_medians == fit.value(at_medians) - 0.03
    plain = seconds(lambda: estimator(data).solve())
    constrained = seconds(lambda: estimator(data).subject_to(binding).solve())
    ranged = seconds(lambda: fit.bounds(at_medians))
    row(f"{estimator.__name__}, `{name}`", plain, constrained / plain, ranged / plain)


def exchangeable(name):
    data = sample(name)
    return lambda: bs.Campbell(data).subject_to(bs.Exchangeable()).solve()


def main():
    measuring.compile_kernels()
    header("Work", "Plain (s)", "With one binding constraint ÷ plain", "`bounds` ÷ plain")
    for estimator in (bs.Campbell, bs.Hutson):
        for name in ("colon", "continuous 1000"):
            costs(estimator, name)
    elapsed, peak = measuring.alone(exchangeable, "colon")
    print(f"\n`Exchangeable` on `colon` takes {elapsed:.3g} s and {peak:.2f} GiB.")


if __name__ == "__main__":
    main()
