"""How an analysis was done, in words: a paragraph for a paper, and one line on the certificate."""

from __future__ import annotations

from importlib.metadata import version

from bivsurv_opt.analysis import hypotheses, standard
from bivsurv_opt.analysis.fitted_margins import TURNBULL
from bivsurv_opt.analysis.joint import has_states, needs_joint_margins
from bivsurv_opt.analysis.names import added_constraints, method_name
from bivsurv_opt.analysis.panels import time_text
from bivsurv_opt.analysis.questions import Questions
from bivsurv_opt.analysis.resampled import Draws, draws_in_words
from bivsurv_opt.analysis.rows import Answers
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.estimates.summary_text import status_lines

ESTIMATORS = {
    "sieve": "maximum likelihood over a sieve of B-spline copulas",
    "campbell": "Campbell's nonparametric maximum likelihood",
    "illness_death": "maximum likelihood in an illness–death model stratified by the time of "
    "progression",
    "ren": "Ren's empirical likelihood",
}
SENTENCES = {
    standard.KAPLAN_MEIER: "Survival curves, medians and restricted means are Kaplan–Meier "
    "estimates, with Greenwood's variance. Intervals for survival are on the log scale, and those "
    "for medians invert them.",
    standard.PAIRED: "Differences between the members of a pair have the infinitesimal jackknife's "
    "variance, clustered by pair.",
    standard.AALEN_JOHANSEN: "State probabilities and cumulative incidences are Aalen–Johansen "
    "estimates, with the infinitesimal jackknife's variance.",
    TURNBULL: "Survival curves, medians and restricted means are Turnbull's estimates, with the "
    "mass of each interval counted at its upper end.",
    hypotheses.LOG_RANK: "Groups were compared by the log-rank test.",
    hypotheses.PAIRED: "Members were compared by a log-rank test, clustered by pair.",
    hypotheses.BY_TAU: "Independence was tested by Kendall's tau over its standard error.",
    hypotheses.INDEPENDENCE: "Independence was tested by the products of Wilcoxon scores.",
}
MARGINS = "Each survival curve is a margin of the joint estimate, which allows for late entry."
STATUSES = {
    "optimal": "is certified optimal",
    "stationary": "is certified stationary",
}


def level_text(alpha: float) -> str:
    """The confidence level, as in 95%."""
    return f"{100 * (1 - alpha):g}%"


def paragraph(estimate: Estimate, asked: Questions, answers: Answers, draws: Draws) -> str:
    """The estimators, intervals, tests and software."""
    used = {row.method for row in answers.rows} | {test.method for test in answers.tests}
    own = [text for key, text in SENTENCES.items() if any(m.startswith(key) for m in used)]
    how = ESTIMATORS.get(estimate.method, f"the {method_name(estimate.method)} estimator")
    names = added_constraints(estimate)
    under = f", under the constraint{'s' * (len(names) > 1)} {', '.join(names)}" if names else ""
    sample = estimate.sample
    sentences = [
        *own,
        MARGINS * needs_joint_margins(sample),
        f"The joint distribution was estimated by {how}{under}.",
        "" if draws is None else f"The other intervals are by {draws_in_words(draws, True)}.",
        "Log-rank tests use Sun's scores." if sample.kind == "interval" and answers.tests else "",
        f"Means are restricted to time {time_text(asked.horizon)}.",
        f"Intervals are {level_text(asked.alpha)} and pointwise, tests are two-sided, and neither "
        "is adjusted for multiple comparisons.",
        sample.population(),
        assumption(estimate),
        f"The analysis used bivsurv-opt {version('bivsurv-opt')}.",
    ]
    return " ".join(filter(None, sentences))


def assumption(estimate: Estimate) -> str:
    """What must hold of the data for any of this to be right."""
    censoring = "Censoring by anything but death" if has_states(estimate) else "Censoring"
    subject = f"{censoring} is" if estimate.sample.entry is None else f"{censoring} and entry are"
    return f"{subject} assumed to be independent of the lifetimes."


def certificate_line(estimate: Estimate) -> str:
    """What is proved of the joint fit."""
    if not isinstance(estimate, Fit):
        return f"{method_name(estimate.method)} is a closed form, so it has no certificate."
    proof, state = estimate.certificate, STATUSES.get(estimate.status, "is NOT certified")
    allowed = proof.tol * proof.n
    line = f"The joint fit {state} (gap {proof.gap:z.1e}; allowed {allowed:.1e})."
    return " ".join([line, *status_lines(estimate.status)])
