"""What the solver benchmarks share: their data, the yardstick, a clock and a table."""

import importlib.util
import resource
import shutil
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import bivsurv_opt as bs
from problems.simulation import simulate

SHARED = Path(__file__).resolve().parents[2] / "shared"
SCRATCH = tempfile.TemporaryDirectory()
# Between them these reach every kernel of the large solves, which are timed only once.
WARM_UPS = [
    ("Campbell", "interval 5000"),
    ("Campbell", "continuous 5000"),
    ("Repaired", "continuous 2200"),
]

warnings.simplefilter("ignore", bs.BivsurvWarning)


def require_shared():
    """Stop, without failing, where the reference folder is missing."""
    if not SHARED.exists():
        print("Skipped: this benchmark needs the yardstick and data in ../shared.")
        sys.exit(0)


@cache
def yardstick():
    """The prototype solver, run from a copy so that its compiled code is cached elsewhere."""
    path = shutil.copy(SHARED / "tools" / "yardstick.py", SCRATCH.name)
    spec = importlib.util.spec_from_file_location("yardstick", path)
    module = sys.modules["yardstick"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    for solve in (module.campbell, module.hutson):
        solve(frame("kidney"))
    return module


def frame(name):
    """A table by its name in the reference values, such as "teeth" or "continuous 500"."""
    if " " in name:
        kind, n = name.split()
        return _with_covariate(int(n)) if kind == "covariate" else simulate(kind, int(n))
    return pd.read_csv(SHARED / "data" / f"{name}.csv")


def _with_covariate(n):
    """Continuous lifetimes, a third of them censored, and a covariate of 100 values."""
    generator = np.random.default_rng(0)
    covariate = generator.integers(0, 100, n)
    lifetime, limit = generator.exponential(1 + covariate / 100), generator.exponential(3, n)
    times, events = np.minimum(lifetime, limit), 1 * (lifetime <= limit)
    return pd.DataFrame({"time": times, "event": events, "covariate": covariate})


def is_available(name):
    """Whether there is such a sample here. If not, it says so."""
    if not (found := " " in name or name in bs.datasets.NAMES or SHARED.exists()):
        print(f"Skipped {name}: its data are not bundled.", file=sys.stderr)
    return found


def sample(name):
    if name in bs.datasets.NAMES:
        return bs.datasets.load(name)
    return bs.read(frame(name), closed="both" if name == "actg181" else "right")


def compile_kernels():
    """Run every path once, so that no timing includes compiling or loading it."""
    for name in ("continuous 400", "interval 400", "grid 2000", "kidney"):
        bs.Campbell(sample(name)).solve()
        bs.Hutson(sample(name)).solve()
    bs.Ren(sample("lung_age")).solve()


def seconds(work, budget=3.0, clock=time.perf_counter):
    """The least time of up to 30 runs, stopping once they have used the budget."""
    times = []
    while len(times) < 30 and sum(times) < budget:
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


def cpu_seconds(work, budget=0.5, warm_up=None):
    """The mean processor time on one thread, of the runs that use up the budget.

    A first run, which may have to load compiled code, is left out. For long work, give a shorter
    `warm_up` to run in its place.
    """
    with threadpool_limits(1):
        (warm_up or work)()
        runs, started = 0, time.process_time()
        while (spent := time.process_time() - started) < budget:
            work()
            runs += 1
    return spent / runs


def alone(work, *arguments):
    """The processor's seconds for a run in a fresh process, and its peak memory in GiB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_run, work, *arguments).result()


def _run(work, *arguments):
    compile_kernels()
    solve = work(*arguments)
    elapsed, status = seconds(solve, 1, time.process_time), Path("/proc/self/status")
    if status.exists():  # where the usual count would include the parent's peak
        return elapsed, int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**20
    return elapsed, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**30


def plain_solve(method, name):
    """A solve from the sample to the finished fit, ready to be timed."""
    data, estimator = sample(name), getattr(bs, method)
    return lambda: estimator(data).solve()


def row(*cells):
    """Print one row of a Markdown table."""
    print(
        "|",
        " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def header(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))
