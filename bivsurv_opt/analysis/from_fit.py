"""The answers whose intervals come from refitting, which are gathered so as to refit only once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bivsurv_opt.analysis import hypotheses, joint
from bivsurv_opt.analysis.contrasts import Contrast, part_of
from bivsurv_opt.analysis.fitted_margins import TURNBULL, FittedMargins, margin, turnbulls
from bivsurv_opt.analysis.names import is_restricted
from bivsurv_opt.analysis.questions import Questions
from bivsurv_opt.analysis.resampled import Draws, Resampled, method_of
from bivsurv_opt.analysis.rows import Answers
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.dependence import tau_scope
from bivsurv_opt.inference.replicates import Statistic
from bivsurv_opt.samples.groups import named

LATE_ENTRY = (
    "Each lifetime's curve is the joint fit's margin. Entry requires that both lifetimes outlast "
    "it, so Kaplan–Meier with delayed entry is biased when they are dependent. The log-rank tests "
    "compare the hazards among those who have entered."
)


@dataclass(frozen=True, eq=False)
class FromFit:
    """The joint quantities, and the curves that stand in place of Kaplan–Meier's or beside them."""

    estimate: Estimate
    asked: Questions
    curves: list[FittedMargins]
    measures: dict[joint.Measure, Resampled]

    @classmethod
    def of(cls, estimate: Estimate, asked: Questions, notes: list[str]) -> FromFit:
        sample, is_paired, is_held = (
            estimate.sample,
            joint.is_paired(estimate),
            is_restricted(estimate),
        )
        curves = []
        if joint.needs_joint_margins(sample):
            notes.append(LATE_ENTRY)
        elif sample.kind == "interval":
            curves.append(FittedMargins(estimate, asked, turnbulls, TURNBULL, is_paired))
        if is_held or joint.needs_joint_margins(sample):
            curves.append(
                FittedMargins(estimate, asked, margin, estimate.method, is_paired, is_held)
            )
        measures = {
            each: Resampled(each.name, each.statistic, asked.groups.keys, estimate, each.times)
            for each in joint.measures(estimate, asked, is_held, notes)
        }
        return cls(estimate, asked, curves, measures)

    def statistics(self) -> list[Statistic]:
        """All that each replicate must give."""
        every = (*self.measures.values(), *(each.resampled for each in self.curves))
        return [each.statistic for each in every]

    def add_to(self, answers: Answers, draws: Draws) -> None:
        """Add the rows, with the notes that they need."""
        estimate, is_held = self.estimate, is_restricted(self.estimate)
        method = method_of(estimate.method, draws, is_held)
        for each in self.curves:
            each.add_to(answers, draws)
        for measure, resampled in self.measures.items():
            values = resampled.intervals(draws, self.asked.alpha, answers.notes)
            for k, key in enumerate(resampled.keys):
                own = values.at(k)
                if not isinstance(key, Contrast):
                    lower, upper = np.clip([own.lower, own.upper], *measure.span)
                    own = own._replace(lower=lower, upper=upper)
                answers.add(measure.quantity, None, key, measure.times, own, method, is_held)
            answers.notes += _notes_on(measure, resampled)
            has_test = draws is not None and not is_held and not joint.has_states(estimate)
            if measure.quantity == "kendall_tau" and estimate.sample.entry is not None and has_test:
                hypotheses.add_independence_by_tau(answers, resampled, draws)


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
            subject = label, axes and " and ".join(pair.sample.names), str(tau_scope(pair))
            notes.append(": ".join(filter(None, subject)))
    return notes
