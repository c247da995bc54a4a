"""The answers that need no joint fit: counts, Kaplan–Meier's and Aalen–Johansen's estimates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bivsurv_opt.analysis.aalen_johansen import COUNTED, AalenJohansen, progressions
from bivsurv_opt.analysis.curves import Band, restricted_mean, thinned
from bivsurv_opt.analysis.intervals import Interval
from bivsurv_opt.analysis.kaplan_meier import KaplanMeier
from bivsurv_opt.analysis.questions import Questions, Strata
from bivsurv_opt.analysis.risk_sets import Spells
from bivsurv_opt.analysis.rows import Answers
from bivsurv_opt.analysis.times import span_of
from bivsurv_opt.arrays import Floats
from bivsurv_opt.samples.sample import Sample

COUNT = "count"
KAPLAN_MEIER = "Kaplan–Meier, Greenwood"
PAIRED = "Kaplan–Meier, infinitesimal jackknife by pair"
AALEN_JOHANSEN = "Aalen–Johansen, infinitesimal jackknife"
MOST_STEPS = 600  # of a curve that is drawn


def add_counts(answers: Answers, asked: Questions, strata: Strata, has_states: bool) -> None:
    """Each part's size, events and numbers at risk."""
    for label, part in strata.parts.items():
        answers.add("n", None, label, [None], Interval.exact(float(part.n)), COUNT)
        for axis in asked.axes:
            events = part.weights @ np.isfinite(part.right[axis])
            at_risk = Spells.of(part, axis).at_risk(asked.times).round(9)
            answers.add("events", axis, label, [None], Interval.exact(events), COUNT)
            answers.add("at_risk", axis, label, asked.times, Interval.exact(at_risk), COUNT)
        if has_states:
            count = Interval.exact(part.weights @ progressions(part))
            answers.add("progressions", 0, label, [None], count, COUNT)


def add_kaplan_meier(answers: Answers, asked: Questions, strata: Strata, is_paired: bool) -> None:
    """Each lifetime's median, restricted mean and survival, and the differences in the last two."""
    alpha, times = asked.alpha, asked.times
    summaries: dict[int | None, dict[Any, Floats]] = {axis: {} for axis in asked.axes}
    for label, part in strata.parts.items():
        members = [KaplanMeier.of(part, axis) for axis in asked.axes]
        for axis, own in zip(asked.axes, members, strict=True):
            summaries[axis][label] = values, errors = _summary(own, asked)
            mean = Interval.normal(values[0], errors[0], alpha)
            answers.add("median", axis, label, [None], own.median(alpha), KAPLAN_MEIER)
            answers.add("restricted_mean", axis, label, [asked.horizon], mean, KAPLAN_MEIER)
            answers.add("survival", axis, label, times, own.survival(times, alpha), KAPLAN_MEIER)
            steps = drawn_times(own.risk.times, part, axis)
            answers.bands[label, axis, False] = Band(steps, own.survival(steps, alpha))
        if is_paired:
            difference = summaries[1][label][0] - summaries[0][label][0]
            errors = _paired_errors(members[0], members[1], asked)
            summaries.setdefault(None, {})[label] = np.array([difference, errors])
            add_summary(
                answers, asked, None, label, Interval.normal(difference, errors, alpha), PAIRED
            )
    for lifetime, by_label in summaries.items():
        for contrast in strata.contrasts:
            method = PAIRED if lifetime is None else KAPLAN_MEIER
            add_summary(
                answers, asked, lifetime, contrast, _less(by_label, contrast, alpha), method
            )


def add_summary(
    answers: Answers, asked: Questions, axis: int | None, key: Any, values: Interval, *method: Any
) -> None:
    """The restricted mean and then survival at each time; without an axis, of member 2 less 1."""
    suffix, times = "_difference" if axis is None else "", asked.times
    answers.add(f"restricted_mean{suffix}", axis, key, [asked.horizon], values.at(0), *method)
    answers.add(f"survival{suffix}", axis, key, times, values.at(slice(1, len(times) + 1)), *method)


def add_states(answers: Answers, asked: Questions) -> None:
    """The probability of each state, and the cumulative incidence of each first event."""
    found: dict[Any, Floats] = {}
    for label, part in asked.groups.parts.items():
        estimator = AalenJohansen.of(part)
        found[label] = np.array([estimator.at(time) for time in asked.times]).transpose(1, 2, 0)
    intervals = {
        label: Interval.logarithmic(own[0], own[1], asked.alpha) for label, own in found.items()
    }
    intervals |= {each: _less(found, each, asked.alpha) for each in asked.groups.contrasts}
    for key, states in intervals.items():
        for k, state in enumerate(COUNTED):
            answers.add(state, None, key, asked.times, states.at(k), AALEN_JOHANSEN)


def drawn_times(steps: Floats, sample: Sample, axis: int) -> Floats:
    """A spread of a curve's steps within follow-up, and then the end of that."""
    end = span_of(sample, axis)[1]
    return np.append(thinned(steps[steps < end], MOST_STEPS), end)


def _summary(own: KaplanMeier, asked: Questions) -> Floats:
    """The restricted mean and then survival at each time, over their standard errors."""
    values = restricted_mean(own.curve, asked.horizon), *own.curve.survival(asked.times)
    errors = own.restricted_mean_error(asked.horizon), *own.standard_error(asked.times)
    return np.array([values, errors])


def _paired_errors(first: KaplanMeier, second: KaplanMeier, asked: Questions) -> Floats:
    """The standard errors of the difference between two members' summaries."""
    weights = first.risk.spells.weights
    influences = [
        (KaplanMeier.restricted_mean_influence, asked.horizon),
        *((KaplanMeier.survival_influence, time) for time in asked.times),
    ]
    return np.sqrt([weights @ (of(second, at) - of(first, at)) ** 2 for of, at in influences])


def _less(found: Mapping[Any, Floats], contrast: Sequence[str], alpha: float) -> Interval:
    """The difference of two independent groups' values, each given over its standard error."""
    (values, errors), (others, their_errors) = (found[label] for label in contrast)
    return Interval.normal(values - others, np.hypot(errors, their_errors), alpha)
