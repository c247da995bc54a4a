"""Work on users' files beside another checkout: python -m benchmarks.study_files PATH [PART ...]

The part "clean" reads files that need no repair, which should take no longer than before. The part
"groups" runs `bivsurv fit --method auto` on 300 groups of 30 pairs. The checkouts take turns in
fresh processes, on one thread, and the least processor time of each is kept.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measuring import header, row
from problems.simulation import simulate
from problems.trial_simulation import simulate_trial

HERE = Path(__file__).resolve().parents[1]
ROWS = 500_000

# Takes a statement to warm up with, a number of repeats and the statements to time.
WORKER = """
import sys, time, timeit
import bivsurv_opt as bs
from bivsurv_opt.presentation.command.app import app
from typer.testing import CliRunner

def fit(path):
    result = CliRunner().invoke(app, ["fit", path, "--group", "site", "--method", "auto"])
    assert result.exit_code == 0, result.output

exec(sys.argv[1])
for work in sys.argv[3:]:
    timer = timeit.Timer(work, timer=time.process_time, globals=globals())
    print(min(timer.repeat(int(sys.argv[2]), 1)))
"""


def clean_tables():
    """Each table by its description, with the options that read it."""
    pairs, generator = simulate("continuous", ROWS), np.random.default_rng(0)
    numbers, start = generator.permutation(ROWS), np.datetime64("2020-01-01")
    members = [
        pd.DataFrame({"eye": k, "time": pairs[f"time{k}"], "event": pairs[f"event{k}"]})
        for k in (1, 2)
    ]
    dates = {f"end{k}": start + np.ceil(365 * pairs[f"time{k}"]).to_numpy(int) for k in (1, 2)}
    return {
        "200 pairs": (pairs.head(200), {}),
        "pairs": (pairs, {}),
        "intervals": (simulate("interval", ROWS), {}),
        "a trial": (simulate_trial(ROWS), {}),
        "shuffled numbers as identifiers": (pairs.assign(id=numbers), {}),
        "shuffled text as identifiers": (pairs.assign(USUBJID=[f"S{k}" for k in numbers]), {}),
        "one row a member": (
            pd.concat(members).reset_index(names="id"),
            {"pair": "id", "member": "eye"},
        ),
        "dates": (pairs[["event1", "event2"]].assign(start=start, **dates), {}),
    }


def compare(other, folder, warm_up, work, turns, repeats):
    """Print the time of each statement in both checkouts, and their ratio."""
    best = np.full((2, len(work)), np.inf)
    for _ in range(turns):
        for times, checkout in zip(best, (other, HERE), strict=True):
            threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
            printed = subprocess.check_output(
                [sys.executable, "-c", WORKER, warm_up, str(repeats), *work.values()],
                cwd=folder,
                env=os.environ | threads | {"PYTHONPATH": str(checkout)},
            )
            np.minimum(times, np.array(printed.split(), dtype=float), out=times)
    header("Work", "Other, s", "This, s", "This ÷ other")
    for name, (before, now) in zip(work, best.T.tolist(), strict=True):
        row(name, before, now, now / before)


def clean(other, folder):
    work = {}
    for number, (name, (table, options)) in enumerate(clean_tables().items()):
        table.to_csv(folder / f"{number}.csv", index=False)
        work[name] = f"bs.read('{number}.csv', **{options})"
    compare(other, folder, work["200 pairs"], work, turns=3, repeats=4)


def groups(other, folder):
    sites = simulate("continuous", 9000).assign(site=np.arange(9000) % 300)
    sites.to_csv(folder / "sites.csv", index=False)
    sites[sites.site < 10].to_csv(folder / "few.csv", index=False)
    work = {"--method auto on 300 groups of 30": "fit('sites.csv')"}
    compare(other, folder, "fit('few.csv')", work, turns=1, repeats=1)


def main():
    parts = {"clean": clean, "groups": groups}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        for name in given.parts:
            parts[name](given.other.resolve(), Path(folder))


if __name__ == "__main__":
    main()
