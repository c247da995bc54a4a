"""Families with a row at every pair of event times: python -m benchmarks.families [DATASET...]

Each is timed on `Repaired`, beside quadrant dependence at the same times. The default is diabetic.
"""

import sys
import time

import numpy as np

import bivsurv_opt as bs
from benchmarks.measuring import cpu_seconds, header, row


def families(sample):
    margins = list(zip(sample.left, sample.exact, strict=True))
    s, t = (np.unique(times[events]) for times, events in margins)
    curves = [bs.kaplan_meier(*margin) for margin in margins]
    first, second = curves[0].survival(s)[:, None], curves[1].survival(t)
    joint, alive = bs.Survival(s[:, None], t), first[:, 0] > 0
    return joint >= first * second, {
        "Independence": joint == first * second,
        "Right-tail increasing": np.diff(joint[alive] / first[alive], axis=0) >= 0,
    }


def main(names):
    header("Data", "Family", "Rows", "Seconds", "÷ quadrant dependence")
    bs.Repaired(eyes := bs.datasets.load_diabetic()).subject_to(
        families(eyes)[1]["Independence"]
    ).solve()  # so that no timing includes compiling
    for name in names:
        problem = bs.Repaired(bs.datasets.load(name))
        quadrant, others = families(problem.sample)
        unit = cpu_seconds(problem.subject_to(quadrant).solve)
        for label, family in others.items():
            started = time.process_time()
            fit = problem.subject_to(family=family).solve()
            spent = time.process_time() - started
            row(f"`{name}`", label, f"{len(fit.duals['family']):,}", spent, spent / unit)


if __name__ == "__main__":
    main(sys.argv[1:] or ["diabetic"])
