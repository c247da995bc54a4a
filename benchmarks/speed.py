"""The compiled solver beside its yardsticks: python -m benchmarks.speed [PART ...]

The parts are yardstick, files, command and conic. Each ratio is of two timings in this run.
"""

import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import bivsurv_opt as bs
from benchmarks import measuring
from benchmarks.measuring import alone, frame, header, plain_solve, row, sample, seconds

PATIENCE = 15  # seconds allowed for a plain CVXPY model

# Our work, the yardstick's work where that differs, and the least ratio of its time to ours.
AGAINST_YARDSTICK = [
    *(
        ("Campbell", name, None, 1)
        for name in ("kidney", "diabetic", "colon", "loss_alae", "annuities", "continuous 2000")
    ),
    *(("Hutson", name, None, 1) for name in ("kidney", "diabetic", "colon")),
    *(
        ("Campbell", name, None, 10)
        for name in ("continuous 5000", "danish_twins", "interval 2000", "teeth")
    ),
    ("Campbell", "grid 10000", None, 20),
    *(
        ("Hutson", name, None, 10)
        for name in ("continuous 1000", "continuous 2000", "menarche_twins", "annuities")
    ),
    ("Repaired", "continuous 1000", ("Hutson", "continuous 1000"), 1),
    *(
        ("Campbell", name, ("Campbell", "continuous 5000"), 0.2)
        for name in ("continuous 20000", "interval 20000")
    ),
]


@cache
def yardstick_seconds(method, name):
    solve, table = getattr(measuring.yardstick(), method.lower()), frame(name)
    return seconds(lambda: solve(table), clock=time.process_time)


def against_yardstick():
    header("Work", "Ours (s)", "Peak (GiB)", "Yardstick (s)", "Its time ÷ ours", "Target", "Met")
    for method, name, other, target in AGAINST_YARDSTICK:
        ours, peak = alone(plain_solve, method, name)
        theirs = yardstick_seconds(*(other or (method, name)))
        note = f" (yardstick: {other[0]}, `{other[1]}`)" if other else ""
        met = theirs / ours >= target and peak <= (8 if "20000" in name else 2)
        row(
            f"{method}, `{name}`{note}",
            ours,
            peak,
            theirs,
            theirs / ours,
            f"≥ {target}",
            "yes" if met else "no",
        )


def report(work, ours, baseline, most):
    row(
        work,
        ours,
        baseline,
        ours / baseline,
        f"≤ {most}",
        "yes" if ours <= most * baseline else "no",
    )


def against_read_csv():
    header("Work", "Ours (s)", "`read_csv` (s)", "Ours ÷ its time", "Target", "Met")
    grid, path = frame("grid 1000000"), Path(measuring.SCRATCH.name) / "rows.csv"
    for estimator, name, table in [
        (bs.Campbell, "`grid 1000000`", grid),
        (bs.Hutson, "`grid 1000000`", grid),
        (bs.Ren, "a million rows, 100 values", frame("covariate 1000000")),
    ]:
        table.to_csv(path, index=False)
        data = bs.read(path)
        ours = seconds(lambda estimator=estimator, data=data: estimator(data).solve())
        report(f"{estimator.__name__}, {name}", ours, seconds(lambda: pd.read_csv(path)), 10)


def command():
    def run(*words):
        return seconds(lambda: subprocess.run(words, check=True, capture_output=True), budget=8)

    header("Work", "Ours (s)", "`import cvxpy, pandas` (s)", "Ours ÷ its time", "Target", "Met")
    ours = run(str(Path(sys.executable).with_name("bivsurv")), "fit", "kidney")
    report("`bivsurv fit kidney`", ours, run(sys.executable, "-c", "import cvxpy, pandas"), 1.5)


def plain_model(data):
    """Campbell's program as one would first write it: a variable for each covered cell."""
    import cvxpy as cp
    from scipy import sparse

    boxes, weights, _, second = measuring.yardstick().distinct_boxes(data)
    cells = [
        (np.arange(a, b)[:, None] * len(second) + np.arange(c, d)).ravel() for a, b, c, d in boxes
    ]
    _, columns = np.unique(np.concatenate(cells), return_inverse=True)
    starts = np.cumsum([0, *map(len, cells)])
    incidence = sparse.csr_array((np.ones(len(columns)), columns, starts))
    mass = cp.Variable(incidence.shape[1], nonneg=True)
    return cp.Problem(cp.Maximize(weights @ cp.log(incidence @ mass)), [cp.sum(mass) == 1])


def solve_plainly(solver, ready):
    import cvxpy as cp

    model = plain_model(frame("continuous 800"))
    ready.set()
    with suppress(cp.SolverError):
        model.solve(solver=solver.upper())


def plain_seconds(solver):
    """The time to solve the plain model, well or badly, or `PATIENCE` if that is not enough."""
    context = get_context("spawn")
    ready = context.Event()
    process = context.Process(target=solve_plainly, args=(solver, ready))
    process.start()
    ready.wait(60)
    elapsed = seconds(lambda: process.join(PATIENCE), budget=1e-9)
    process.kill()
    return elapsed


def conic():
    header(
        "Campbell, `continuous 800`",
        "Ours (s)",
        "Plain model (s)",
        "Its time ÷ ours",
        "Target",
        "Met",
    )
    problem = bs.Campbell(sample("continuous 800"))
    problem.solve("scs")
    for solver in ("ecos", "scs", "clarabel"):
        ours, theirs = seconds(lambda solver=solver: problem.solve(solver)), plain_seconds(solver)
        shown = (f"{'over ' * (theirs >= PATIENCE)}{x:.3g}" for x in (theirs, theirs / ours))
        row(solver, ours, *shown, "≥ 10", "yes" if theirs >= 10 * ours else "no")


PARTS = {
    "yardstick": against_yardstick,
    "files": against_read_csv,
    "command": command,
    "conic": conic,
}

if __name__ == "__main__":
    measuring.require_shared()
    measuring.compile_kernels()
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
