"""How time and memory grow from n to 10n: python -m benchmarks.growth"""

from benchmarks.measuring import WARM_UPS, alone, header, plain_solve, row

WORK = [
    ("Campbell", "continuous", 2000),
    ("Campbell", "common", 2000),
    ("Campbell", "interval", 2000),
    ("Campbell", "grid", 100_000),
    ("Hutson", "continuous", 300),
    ("Repaired", "continuous", 500),
    ("Ren", "covariate", 100_000),
]


def main():
    for each in WARM_UPS:
        plain_solve(*each)()
    header("Work", "n", "Time (s)", "At 10n (s)", "Peak (GiB)", "At 10n (GiB)")
    for method, kind, n in WORK:
        small, large = (alone(plain_solve, method, f"{kind} {size}") for size in (n, 10 * n))
        row(f"{method}, `{kind}`", f"{n:,}", small[0], large[0], small[1], large[1])


if __name__ == "__main__":
    main()
