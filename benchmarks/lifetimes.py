"""The time and memory of three and four lifetimes, beside two: python -m benchmarks.lifetimes"""

import time

import bivsurv_opt as bs
from benchmarks.measuring import alone, frame, header, require_shared, row

MOST_RATIO, MOST_GIB = 200, 1


def solver(lifetimes):
    """A solve of the first few teeth, once every kernel that it needs is loaded."""
    table = frame("teeth_four")
    bs.Campbell(bs.read(table[:800], lifetimes=lifetimes)).solve()
    sample = bs.read(table, lifetimes=lifetimes)
    return lambda: bs.Campbell(sample).solve()


def cpu_seconds(work, runs):
    """The least processor time of some runs, and the last one's result."""
    times = []
    for _ in range(runs):
        started = time.process_time()
        result = work()
        times.append(time.process_time() - started)
    return min(times), result


def main():
    require_shared()
    header("Teeth", "Cells", "Log-likelihood", "Gap", "Seconds", "Ratio to two", "Peak GiB")
    for lifetimes, runs in ((2, 10), (3, 2), (4, 2)):
        elapsed, fit = cpu_seconds(solver(lifetimes), runs)
        if lifetimes == 2:
            base = elapsed
        peak, proof = alone(solver, lifetimes)[1], fit.certificate
        likelihood = f"{fit.log_likelihood:.4f}"
        row(lifetimes, f"{proof.cells:,}", likelihood, proof.gap, elapsed, elapsed / base, peak)
    verdict = "met" if elapsed / base <= MOST_RATIO and peak < MOST_GIB else "MISSED"
    print(f"\nFour teeth within {MOST_RATIO} times two, in under {MOST_GIB} GiB: {verdict}")


if __name__ == "__main__":
    main()
