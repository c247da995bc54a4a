"""Log-rank tests: between groups, and between the members of a pair."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from bivsurv_opt.analysis.questions import require_sample
from bivsurv_opt.analysis.risk_sets import RiskSets, Spells, share
from bivsurv_opt.analysis.turnbull import log_rank_scores
from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.significance import Significance
from bivsurv_opt.samples.lifetimes import axis_index
from bivsurv_opt.samples.sample import Sample

ENTRIES_AT_ONCE = 2**20  # of the table of each group's number at risk at each time


def log_rank_test(sample: Sample | Estimate, axis: int | None = None) -> Significance:
    """Test that one lifetime has the same distribution in every group.

    The statistic compares each group's events with those expected from its numbers at risk, and
    equals that of R's ``survdiff``. A row with an entry time is at risk only after that time.
    Interval-censored times have Sun's scores, with their permutation variance.

    Parameters
    ----------
    sample : Sample or Estimate
        Data with two or more groups, or an estimate whose sample is to be tested. The times are
        tested as they stand. To test progression-free survival where death censors progression,
        give ``bs.IllnessDeath(sample).sample``, in which such a death is an event.
    axis : int, optional
        The lifetime, counted from 1. The default is 2, or 1 for a lifetime with a covariate.

    Returns
    -------
    Significance
        The chi-squared statistic, its degrees of freedom and its p-value. A group with nobody at
        risk at any event adds no degree of freedom.

    Raises
    ------
    DataError
        If there are fewer than two groups, or no event occurs while two groups are at risk.

    References
    ----------
    Mantel, N. (1966). Evaluation of survival data and two new rank order statistics arising in its
    consideration. Cancer Chemotherapy Reports, 50, 163–170.

    Sun, J. (1996). A non-parametric test for interval-censored failure time data with application
    to AIDS studies. Statistics in Medicine, 15, 1387–1395.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> deaths = log_rank_test(bs.datasets.load_colon_arms(), axis=2)
    >>> round(deaths.statistic, 3), deaths.df, round(deaths.p_value, 4)
    (11.683, 2, 0.0029)
    """
    sample = sample.sample if isinstance(sample, Estimate) else sample
    require_sample(sample, "log_rank_test")
    if sample.kind == "interval" and sample.entry is not None:
        raise DataError(
            "There is no log-rank test for interval-censored times with late entry. Test a "
            "difference between the groups with bs.bootstrap(fit).test."
        )
    has_covariate = sample.kind == "covariate"
    index = axis_index((1 if has_covariate else 2) if axis is None else axis, sample.lifetimes)
    if has_covariate and index:
        raise DataError("The second axis is a covariate, not a lifetime. Give axis=1.")
    if len(sample.groups) < 2:
        raise DataError(
            f"log_rank_test compares two or more groups, and the sample has {len(sample.groups)}. "
            "Read the data with group=NAME. To compare the members of a pair, use bs.analyze."
        )
    if (test := between([sample.within(label) for label in sample.groups], index)) is None:
        raise DataError(
            f"No event of {sample.names[index]} occurs while two groups are at risk, so the groups "
            "cannot be compared. Check the event flags."
        )
    return test


def between(parts: Sequence[Sample], axis: int) -> Significance | None:
    """The test between independent samples, or None if the data cannot compare them."""
    group = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    weights = np.concatenate([part.weights for part in parts])
    if parts[0].kind == "interval":
        scores = log_rank_scores([(part, axis) for part in parts])
        sizes, n = np.bincount(group, weights), weights.sum()
        spread = weights @ scores**2 / max(n - 1, 1)
        covariance = spread * (np.diag(sizes) - np.outer(sizes, sizes) / n)
    else:
        risk = RiskSets.of(Spells.joined([Spells.of(part, axis) for part in parts]))
        scores, covariance = risk.residuals(np.ones(len(risk.times))), _hypergeometric(risk, group)
    return _chi_squared(sum_at(group, weights * scores, len(parts)), covariance)


def between_members(sample: Sample) -> Significance | None:
    """The test that the lifetimes of a row have one distribution, or None if it cannot be made.

    The variance is clustered by row. It is the robust score test of a Cox model for the member.
    """
    axes = range(sample.lifetimes)
    if sample.kind == "interval":
        scores = log_rank_scores([(sample, axis) for axis in axes]).reshape(len(axes), -1)
        contributions = scores - scores.mean(axis=0)
    else:
        members = [Spells.of(sample, axis) for axis in axes]
        pooled = RiskSets.of(Spells.joined(members))
        own = pooled.residuals(np.ones(len(pooled.times))).reshape(len(axes), -1)
        shares = (share(each.at_risk(pooled.times), pooled.at_risk) for each in members)
        due = [pooled.residuals(each).reshape(own.shape).sum(axis=0) for each in shares]
        contributions = own - np.array(due)
    weighted = contributions * sample.weights
    return _chi_squared(weighted.sum(axis=1), weighted @ contributions.T)


def _hypergeometric(risk: RiskSets, group: Ints) -> Floats:
    """The covariance of the groups' events, given all the events and numbers at risk."""
    count, weights = int(group.max()) + 1, risk.spells.weights
    factor = share(risk.events * (1 - risk.hazard), risk.at_risk * (risk.at_risk - 1))
    covariance, later, step = np.zeros((count, count)), np.zeros(count), ENTRIES_AT_ONCE // count
    for first in range(0, len(risk.times), step)[::-1]:
        own = factor[first : first + step]
        change = np.zeros(len(own) * count)
        for ends, sign in ((risk.stop, 1), (risk.start, -1)):
            rows = np.flatnonzero((first < ends) & (ends <= first + step))
            cell = (ends[rows] - first - 1) * count + group[rows]
            change += sign * sum_at(cell, weights[rows], len(change))
        at_risk = later + change.reshape(-1, count)[::-1].cumsum(axis=0)[::-1]
        later, products = at_risk[0], (at_risk.T * own) @ at_risk
        covariance += np.diag(products.sum(axis=1)) - products
    return covariance


def _chi_squared(score: Floats, covariance: Floats) -> Significance | None:
    """Of scores that sum to 0, so that their covariance is singular."""
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > 1e-10 * max(variances.max(), 1)
    if not kept.any():
        return None
    statistic, df = float((score @ directions[:, kept]) ** 2 @ (1 / variances[kept])), kept.sum()
    return Significance(statistic, float(chdtrc(df, statistic)), int(df), "chi2")
