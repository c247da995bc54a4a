"""From a sample to its `Analysis`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.analysis import hypotheses, joint, standard
from bivsurv_opt.analysis.covariates import in_quantile_groups
from bivsurv_opt.analysis.from_fit import FromFit
from bivsurv_opt.analysis.names import curve_names
from bivsurv_opt.analysis.questions import Questions, require_sample
from bivsurv_opt.analysis.resampled import Draws, Resample
from bivsurv_opt.analysis.result import Analysis
from bivsurv_opt.analysis.rows import Answers
from bivsurv_opt.analysis.times import span_of
from bivsurv_opt.errors import quiet, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.intervals import resample
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.likelihoods.choosing import choose_estimator
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.samples.groups import named
from bivsurv_opt.samples.lifetimes import pairs_among
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.waiting import waiting


def analyze(
    sample: Sample | Problem | Fit,
    at: ArrayLike | None = None,
    horizon: float | None = None,
    reference: Any = None,
    alpha: float = 0.05,
    random_state: Any = 0,
    *,
    n_jobs: int | None = 1,
) -> Analysis:
    """Answer the questions that a study's design raises, each with a confidence interval.

    Results about one lifetime are Kaplan–Meier's, Turnbull's or Aalen–Johansen's. A joint fit,
    chosen from the data, gives joint survival, dependence and survival after progression.

    Parameters
    ----------
    sample : Sample, Problem or Fit
        The data. Give a problem or a fit to choose the estimator yourself. If it has constraints,
        its estimates are shown beside the standard ones.
    at : array_like, optional
        The times at which to give results. The default is up to five round times in follow-up.
    horizon : float, optional
        The time to which means are restricted. The default is the last of those round times.
    reference : str, optional
        The group, or the covariate's level, that is subtracted from the others. By default every
        two of up to three are compared, and more are compared with the control or the first.
    alpha : float, default 0.05
        One minus the confidence level.
    random_state : int or numpy.random.Generator, default 0
        The seed of the resampling behind the joint fit's intervals.
    n_jobs : int, default 1
        How many processes resample; −1 for every core. The result does not depend on it.

    Returns
    -------
    Analysis
        The estimates in `table` and the tests in `tests`, with `summary` and `write_report`.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> result = analyze(bs.datasets.load_diabetic(), at=[24, 48], horizon=60)
    >>> result.table.query("quantity == 'restricted_mean'")["estimate"].round(1).tolist()
    [47.7, 37.6]
    >>> result.tests["method"].tolist()
    ['paired log-rank', 'Wilcoxon scores']
    """
    given, reason = sample, None
    if not isinstance(given, Problem | Fit):
        require_sample(given, "analyze")
        given, reason = choose_estimator(in_quantile_groups(given))
    asked = Questions.of(given.sample, at, horizon, reference, alpha)
    with waiting("Fitting"):
        fit = given.solve() if isinstance(given, Problem) else given

    def refits(statistics: list[Statistic]) -> Draws:
        return resample(fit, random_state=random_state, n_jobs=n_jobs, statistics=statistics)

    return analysis_of(fit, asked, refits, reason)


def analysis_of(
    estimate: Estimate, asked: Questions, refits: Resample | None, reason: str | None = None
) -> Analysis:
    """The analysis of any estimate. `refits` is called once, with all that it must measure."""
    sample = estimate.sample  # which the estimator may have recoded
    if sample.entry is not None and joint.has_states(estimate):  # one patient, so one entry
        sample = replace(sample, entry=np.tile(sample.entry.max(axis=0), (2, 1)))
    asked = replace(asked, sample=sample)
    answers, held = Answers(), list[str]()
    try:
        with quiet() as held:
            _warn_of_short_follow_up(asked)
            with waiting("Measuring the fit"):
                fitted = FromFit.of(estimate, asked, answers.notes)
                statistics = fitted.statistics()
            draws = refits(statistics) if statistics and refits else None
            with waiting("Computing the intervals and tests"):
                _add_standard(answers, estimate, asked)
                _add_tests(answers, estimate, asked)
                fitted.add_to(answers, draws)
    finally:
        for message in dict.fromkeys(held):
            warn(message)
    return Analysis(estimate, reason, tuple(dict.fromkeys(held)), asked, answers, draws)


def _add_standard(answers: Answers, estimate: Estimate, asked: Questions) -> None:
    sample, has_states = estimate.sample, joint.has_states(estimate)
    for strata in asked.strata:
        standard.add_counts(answers, asked, strata, has_states)
        if sample.kind != "interval" and not joint.needs_joint_margins(sample):
            standard.add_kaplan_meier(answers, asked, strata, joint.is_paired(estimate))
    if has_states:
        standard.add_states(answers, asked)


def _add_tests(answers: Answers, estimate: Estimate, asked: Questions) -> None:
    sample = estimate.sample
    if sample.kind == "interval" and sample.entry is not None:
        answers.notes.append("There are no rank tests for interval-censored times with late entry.")
        return
    for strata in asked.strata:
        hypotheses.add_log_ranks(answers, asked, strata, curve_names(estimate))
    if joint.has_states(estimate):
        return
    if len(asked.axes) > 1:
        hypotheses.add_paired_log_ranks(answers, asked)
    if joint.has_order(sample) and sample.entry is None:  # with entry, tau gives the test
        for axes in pairs_among(sample.lifetimes):
            hypotheses.add_independence(answers, sample, axes)


def _warn_of_short_follow_up(asked: Questions) -> None:
    last, short = max(asked.horizon, *asked.times), []
    for strata in asked.strata:
        for label, part in strata.parts.items():
            if any(_ends_open(part, axis, last) for axis in asked.axes):
                short.append(label)
    if short:
        where = "" if None in short else f" in {named(short)}"
        warn(
            f"Follow-up{where} ends before {last:.12g}, and the data say nothing of what came "
            "later. The curves are carried on level from there."
        )


def _ends_open(sample: Sample, axis: int, time: float) -> bool:
    """Whether follow-up ends before a time, with someone still free of the event."""
    end = span_of(sample, axis)[1]
    return end < time and bool(np.isinf(sample.right[axis][sample.left[axis] == end]).any())
