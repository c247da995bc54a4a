"""The tests that a study's design calls for."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy.special import ndtr

from bivsurv_opt.analysis import log_rank
from bivsurv_opt.analysis.questions import Questions, Strata
from bivsurv_opt.analysis.resampled import Draws, Resampled
from bivsurv_opt.analysis.rows import Answers
from bivsurv_opt.errors import DataError
from bivsurv_opt.inference.dependence import independence_test
from bivsurv_opt.inference.significance import Significance
from bivsurv_opt.samples.sample import Sample

LOG_RANK, PAIRWISE, PAIRED = "log-rank", "pairwise log-rank", "paired log-rank"
INDEPENDENCE, BY_TAU = "Wilcoxon scores", "Wald test of tau"
MOST_PAIRWISE = 7  # groups, up to which each difference has a test of its own


def add_log_ranks(answers: Answers, asked: Questions, strata: Strata, names: list[str]) -> None:
    """For each lifetime, that all the parts have one curve, and then that each two do."""
    if (count := len(strata.parts)) < 2:
        return
    among = f"at every level of {strata.by}" if strata.by else "in every group"
    names = [name if name.endswith("survival") else f"survival ({name})" for name in names]
    for axis in asked.axes:
        test = log_rank.between(list(strata.parts.values()), axis)
        answers.add_test(f"{names[axis]} is the same {among}", axis, test, LOG_RANK)
        for one, other in strata.contrasts if 2 < count <= MOST_PAIRWISE and not strata.by else ():
            test = log_rank.between([strata.parts[one], strata.parts[other]], axis)
            null = f"{names[axis]} is the same in {one} and {other}"
            answers.add_test(null, axis, test, PAIRWISE)


def add_paired_log_ranks(answers: Answers, asked: Questions) -> None:
    """In each group, that the members have one curve."""
    members = "both members" if len(asked.axes) == 2 else f"all {len(asked.axes)} lifetimes"
    for label, part in asked.groups.parts.items():
        null = f"{members} have the same survival{'' if label is None else f' in {label}'}"
        answers.add_test(null, None, log_rank.between_members(part), PAIRED)


def add_independence(answers: Answers, whole: Sample, axes: tuple[int, int]) -> None:
    """That two axes of a sample, counted from 1, are independent within each of its groups."""
    test, pair = None, whole.pair(*axes)
    with suppress(DataError):  # no pair has both of its times ranked
        test = independence_test(pair)
    null = f"{_both(whole, axes)} are independent{' in every group' if pair.groups else ''}"
    answers.add_test(null, None, test, INDEPENDENCE)


def add_independence_by_tau(answers: Answers, tau: Resampled, draws: Draws) -> None:
    """The same in each group, for late entry, under which the scores are not centred."""
    sample = tau.estimate.sample
    for label, value, error in zip(
        sample.groups or [None], tau.values, tau.errors(draws), strict=False
    ):
        z = float(value / error) if error > 0 else np.nan
        test = None if np.isnan(z) else Significance(z, float(2 * ndtr(-abs(z))), None, "normal")
        null = f"{_both(sample, (1, 2))} are independent{f' in {label}' if label else ''}"
        answers.add_test(null, None, test, BY_TAU)


def _both(sample: Sample, axes: tuple[int, int]) -> str:
    if sample.lifetimes == 2 and sample.kind != "covariate":
        return "the two times"
    return " and ".join(sample.names[axis - 1] for axis in axes)
