"""From a sample to its `Analysis`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bivsurv_opt.analysis import hypotheses, joint, standard
from bivsurv_opt.analysis.contrasts import Contrast, part_of
from bivsurv_opt.analysis.fitted_margins import TURNBULL, FittedMargins, margin, turnbulls
from bivsurv_opt.analysis.names import curve_names, is_restricted
from bivsurv_opt.analysis.questions import Questions, require_sample
from bivsurv_opt.analysis.resampled import Draws, Resample, Resampled, method_of, refits
from bivsurv_opt.analysis.result import Analysis
from bivsurv_opt.analysis.rows import Answers
from bivsurv_opt.analysis.times import span_of
from bivsurv_opt.errors import quiet, warn
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.inference.weights import seed_from
from bivsurv_opt.likelihoods.choosing import choose_estimator
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.samples.groups import named
from bivsurv_opt.samples.lifetimes import pairs_among
from bivsurv_opt.samples.sample import Sample

LATE_ENTRY = (
    "Each lifetime's curve is the joint fit's margin. A pair enters only if both members are "
    "alive, so Kaplan–Meier with delayed entry is biased when their lifetimes are dependent."
)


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
    given, reason, seed = sample, None, seed_from(random_state)
    if not isinstance(given, Problem | Fit):
        require_sample(given, "analyze")
        given, reason = choose_estimator(given)
    asked = Questions.of(given.sample, at, horizon, reference, alpha)
    fit = given.solve() if isinstance(given, Problem) else given
    return analysis_of(fit, asked, partial(refits, fit, fit.sample, seed, n_jobs), reason)


def analysis_of(
    estimate: Estimate, asked: Questions, resample: Resample | None, reason: str | None = None
) -> Analysis:
    """The analysis of any estimate. `resample` is called once, with all that it must measure."""
    asked = replace(asked, sample=estimate.sample)  # which the estimator may have recoded
    held: list[str] = []
    try:
        with quiet() as held:
            answers, draws = _answers(estimate, asked, resample)
    finally:
        for message in dict.fromkeys(held):
            warn(message)
    return Analysis(estimate, reason, tuple(dict.fromkeys(held)), asked, answers, draws)


def _answers(
    estimate: Estimate, asked: Questions, resample: Resample | None
) -> tuple[Answers, Draws]:
    sample, answers, has_states = estimate.sample, Answers(), joint.has_states(estimate)
    is_paired, is_constrained = len(asked.axes) == 2 and not has_states, is_restricted(estimate)
    keys = asked.groups.keys
    _warn_of_short_follow_up(asked)
    curves = _fitted_margins(estimate, asked, is_paired, answers.notes)
    measures = list(joint.measures(estimate, asked, answers.notes))
    found = [Resampled(each.name, each.statistic, keys, estimate) for each in measures]
    states = Resampled("A state", joint.StatesAt(asked.times), keys, estimate)
    wanted = [*found, *(each.resampled for each in curves), *[states] * has_states * is_constrained]
    draws = resample([each.statistic for each in wanted]) if wanted and resample else None

    for strata in asked.strata:
        standard.add_counts(answers, asked, strata, has_states)
        if sample.kind != "interval" and not _needs_joint_margins(sample):
            standard.add_kaplan_meier(answers, asked, strata, is_paired)
    for each in curves:
        each.add_to(answers, draws)
    method = method_of(estimate.method, draws, is_constrained)
    if has_states:
        standard.add_states(answers, asked)
    if has_states and is_constrained:
        values = states.intervals(draws, asked.alpha)
        for (k, key), (column, state) in _crossed(keys, joint.STATES):
            own = values.at(np.s_[k, :, column])
            answers.add(state, None, key, asked.times, own, method, is_constrained)
    for measure, resampled in zip(measures, found, strict=True):
        values = resampled.intervals(draws, asked.alpha)
        for k, key in enumerate(keys):
            own = values.at(k)
            answers.add(measure.quantity, None, key, measure.times, own, method, is_constrained)
        answers.notes += _notes_on(measure, resampled)
    _add_tests(answers, estimate, asked)
    return answers, draws


def _crossed(first: Sequence[Any], second: Sequence[Any]) -> list[tuple[Any, Any]]:
    return [(one, other) for one in enumerate(first) for other in enumerate(second)]


def _needs_joint_margins(sample: Sample) -> bool:
    return sample.entry is not None and sample.kind != "covariate"


def _fitted_margins(
    estimate: Estimate, asked: Questions, is_paired: bool, notes: list[str]
) -> list[FittedMargins]:
    """The curves that stand in place of Kaplan–Meier's, and those that stand beside them."""
    curves, sample, is_constrained = [], estimate.sample, is_restricted(estimate)
    if _needs_joint_margins(sample):
        notes.append(LATE_ENTRY)
    elif sample.kind == "interval":
        curves.append(FittedMargins(estimate, asked, turnbulls, TURNBULL, is_paired))
    if is_constrained or _needs_joint_margins(sample):
        source = estimate.method
        curves.append(FittedMargins(estimate, asked, margin, source, is_paired, is_constrained))
    return curves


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
    for axes in pairs_among(sample.lifetimes) if joint.has_order(sample) else ():
        hypotheses.add_independence(answers, sample.pair(*axes))


def _notes_on(measure: joint.Measure, resampled: Resampled) -> list[str]:
    """Where a measure is undefined; and for tau, the period that it describes."""
    labels = [key for key in resampled.keys if not isinstance(key, Contrast)]
    is_undefined = np.isnan(resampled.values[: len(labels)]).reshape(len(labels), -1)
    notes = []
    if is_undefined.any():
        lacking = [g for g, own in zip(labels, is_undefined, strict=True) if g and own.any()]
        where = f" in {named(lacking)}" if lacking else ""
        when = " at some times" if not is_undefined.all(axis=1).any() else ""
        notes.append(f"{measure.name} is undefined{where}{when}, for lack of events.")
    if measure.quantity.startswith("kendall_tau") and not is_undefined.all():
        axes = getattr(measure.statistic, "axes", None)
        for label in labels if len(labels) <= hypotheses.MOST_PAIRWISE else [None]:
            part = part_of(resampled.estimate, label)
            pair = part.pair(*axes) if axes else part
            subject = [label] * bool(label) + [" and ".join(pair.sample.names)] * bool(axes)
            notes.append(": ".join([*subject, joint.follow_up_in_words(pair)]))
    return notes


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
