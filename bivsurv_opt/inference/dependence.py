"""Measures of dependence between the two times, and a test of independence.

Censoring hides the order of the times in a tail, so each measure treats a tail as one tied value.
It then describes the follow-up, and not the lifetimes beyond it. Each is a function of an estimate,
so ``bs.bootstrap(...).interval(bs.kendall_tau)`` gives its interval.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from bivsurv_opt.arrays import Floats, Ints, sum_at
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.arguments import as_numbers
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.inference.arguments import require_estimate
from bivsurv_opt.inference.significance import Significance
from bivsurv_opt.inference.weights import strata
from bivsurv_opt.likelihoods.campbell import Campbell
from bivsurv_opt.likelihoods.ren import Ren
from bivsurv_opt.samples.lifetimes import require_pair
from bivsurv_opt.samples.sample import AXES, Sample, require_kind
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.distribution import Distribution, Table
from bivsurv_opt.support.grid import Margin

NONE = 1e-12  # a probability this small is rounding


def kendall_tau(estimate: Estimate, horizon: ArrayLike = np.inf) -> float:
    """Compute Kendall's tau-b over the follow-up.

    It is P(concordant) − P(discordant) for two pairs, over √(P(T1 ≠ T1′) P(T2 ≠ T2′)). Without
    censoring this is `scipy.stats.kendalltau`. Times past follow-up count as tied, so under heavy
    censoring it is not comparable with a copula's tau. `tau_scope` says how much is tied.

    Parameters
    ----------
    estimate : Estimate
        A fit or a closed form, of two lifetimes.
    horizon : float or pair of floats, optional
        One time, or one for each lifetime. Later times count as tied, as those in a tail do.

    Returns
    -------
    float
        Tau, or NaN if either time is constant.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3], [1, 1, 1], [1, 3, 2], [1, 1, 1])
    >>> round(kendall_tau(bs.Campbell(pairs).solve()), 6)
    0.333333
    """
    distribution, limits = _ordered(estimate, "kendall_tau"), _limits(horizon)
    concordant, discordant = distribution.concordance(np.full(len(AXES), -np.inf), limits)
    untied = [1 - float(margin @ margin) for _, margin in _ranked(distribution.table(), limits)]
    return _correlation(concordant - discordant, *untied)


class TauScope(NamedTuple):
    """The follow-up that a Kendall's tau describes. Its `str` is a sentence to print beside tau.

    Attributes:
        horizon: For each lifetime, the time past which all times count as tied.
        outlasting: The estimated share of pairs in which both members outlast it.
        either: The share in which at least one does.
    """

    horizon: tuple[float, ...]
    outlasting: float
    either: float

    def __str__(self) -> str:
        ends = " and ".join(dict.fromkeys(f"{end:.6g}" for end in self.horizon))
        if self.either < 0.005:
            return f"Tau describes follow-up to {ends}, which almost no pair outlasts."
        both = f" ({self.outlasting:.0%} in both)" if len(self.horizon) > 1 else ""
        who = "of pairs outlast it in some member" if both else "outlast it"
        return (
            f"Tau counts times past follow-up ({ends}) as tied, and {self.either:.0%} {who}{both}, "
            "so it is not comparable with a copula's tau."
        )


def tau_scope(estimate: Estimate, horizon: ArrayLike = np.inf) -> TauScope:
    """Say which period `kendall_tau` and `spearman_rho` describe, and how many pairs outlast it.

    Parameters
    ----------
    estimate : Estimate
        A fit or a closed form.
    horizon : float or pair of floats, optional
        As in `kendall_tau`.

    Returns
    -------
    TauScope
        A named tuple. `horizon` holds each lifetime's last event time, or the given horizon if
        that is earlier. `outlasting` is the share of pairs in which both members outlast it, and
        `either` the share in which at least one does. Printing it gives a sentence.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> scope = bs.tau_scope(bs.dabrowska(bs.datasets.load_diabetic()), horizon=48)
    >>> scope.horizon, round(scope.outlasting, 1)
    ((48.0, 48.0), 0.4)
    """
    distribution, sample = _ordered(estimate, "tau_scope"), estimate.sample
    last = np.max(sample.right, axis=1, where=sample.right < np.inf, initial=-np.inf)
    s, t = np.minimum(last, _limits(horizon)).tolist()
    at = np.array([[s, s, -np.inf], [t, -np.inf, t]])
    both, first, second = np.clip(distribution.survival(*at), 0, 1).tolist()
    if sample.kind == "covariate":
        return TauScope((s,), first, first)
    return TauScope((s, t), both, first + second - both)


def spearman_rho(estimate: Estimate, horizon: ArrayLike = np.inf) -> float:
    """Compute Spearman's rho over the follow-up.

    It is the correlation of the mid-ranks P(T < t) + P(T = t)/2. Without censoring this is
    `scipy.stats.spearmanr`. Times past follow-up count as tied, as in `kendall_tau`.

    Parameters
    ----------
    estimate : Estimate
        A fit or a closed form, of two lifetimes.
    horizon : float or pair of floats, optional
        One time, or one for each lifetime. Later times count as tied, as those in a tail do.

    Returns
    -------
    float
        Rho, or NaN if either time is constant.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3], [1, 1, 1], [1, 3, 2], [1, 1, 1])
    >>> round(spearman_rho(bs.dabrowska(pairs)), 6)
    0.5
    """
    table, scores, variances = _ordered(estimate, "spearman_rho").table(), [], []
    for rank, margin in _ranked(table, _limits(horizon)):
        centred = margin.cumsum() - margin / 2 - 0.5
        scores.append(centred[rank])
        variances.append(margin @ centred**2)
    return _correlation(table.summed(scores[0]) @ scores[1], *variances)


def cross_ratio(
    estimate: Estimate,
    first: tuple[float, float] = (-np.inf, np.inf),
    second: tuple[float, float] = (-np.inf, np.inf),
) -> float:
    """Compute the factor by which one member's event multiplies the other's hazard, over a box.

    It is the odds that two pairs are concordant, given that their earlier times lie in the box. It
    is 1 under independence, and θ + 1 in every box under Clayton's copula.

    Parameters
    ----------
    estimate : Estimate
        A fit or a closed form, of two lifetimes.
    first, second : pair of floats, optional
        The interval (a, b] of each lifetime, as in `Probability`. By default it is all times.

    Returns
    -------
    float
        The ratio. It is infinite if no two pairs are discordant, and NaN if none are concordant
        either.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3], [1, 1, 1], [1, 3, 2], [1, 1, 1])
    >>> round(cross_ratio(bs.dabrowska(pairs)), 6)
    2.0
    """
    distribution, ends = _ordered(estimate, "cross_ratio"), as_numbers([first, second], "The box")
    if ends.shape != (2, 2) or not (ends[:, 0] < ends[:, 1]).all():
        raise DataError("Give each axis as a lower and a higher time, as in first=(0, 30).")
    concordant, discordant = distribution.concordance(*ends.T)
    if discordant > NONE:
        return concordant / discordant
    return np.inf if concordant > NONE else np.nan


def precedence(estimate: Estimate, horizon: float = np.inf) -> float:
    """Compute P(T1 < T2, T1 ≤ horizon), the chance that the first member fails first.

    Parameters
    ----------
    estimate : Estimate
        A fit or a closed form, of two lifetimes.
    horizon : float, optional
        The time by which the first member must have failed.

    Returns
    -------
    float
        The probability. A tie counts for neither member, and nor do two times in the tail.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3, 4], [1, 1, 1, 1], [1, 3, 2, 5], [1, 1, 1, 0])
    >>> round(precedence(bs.Campbell(pairs).solve()), 6)
    0.5
    """
    require_pair("precedence", require_estimate(estimate, "precedence").sample.lifetimes)
    require_kind(estimate.sample, "precedence", "right", "interval", takes_entry=True)
    return estimate.distribution.precedence(_limits(horizon))


def independence_test(sample: Sample | Estimate) -> Significance:
    """Test that the two times are independent, by z = Σ u v / √(Σ u² v²), which is about normal.

    u and v are each member's Wilcoxon score under its own Kaplan–Meier or Turnbull margin: the
    probability below its interval less that above. So z is positive if long lives go together.
    The two censoring times may depend on each other, which would spoil a permutation test.

    Parameters
    ----------
    sample : Sample or Estimate
        The data, or an estimate whose sample is to be tested. With groups, each has its own
        margins, so the hypothesis is independence within every group.

    Returns
    -------
    Significance
        The statistic z and its two-sided p-value.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> independence_test(bs.datasets.load_diabetic()).p_value < 0.05
    True
    """
    sample = sample.sample if isinstance(sample, Estimate) else sample
    if isinstance(sample, Sample) and sample.entry is not None:
        raise DataError(
            "independence_test does not allow for late entry, under which members who enter "
            "together look dependent. Use bs.bootstrap(fit).test(bs.KendallTau() == 0)."
        )
    require_kind(sample, "independence_test", "right", "interval", "covariate")
    _require_order(sample, "independence_test")
    products = np.empty(len(sample))
    parts = [sample.within(label) for label in sample.groups] or [sample]
    for rows, part in zip(strata(sample), parts, strict=True):
        margins = (Ren(part) if part.kind == "covariate" else Campbell(part)).model.margins
        products[rows] = np.prod([_scores(part, axis, margins(axis)) for axis in AXES], axis=0)
    variance = sample.weights @ products**2
    if variance <= NONE:
        raise DataError(
            "No pair has both of its times ranked against the others, so independence cannot be "
            "tested. Check that each axis has events, and more than one time."
        )
    z = float(sample.weights @ products / np.sqrt(variance))
    return Significance(z, float(2 * ndtr(-abs(z))), None, "normal")


def _scores(sample: Sample, axis: int, margin: Margin) -> Floats:
    left, closed = sample.left[axis], sample.exact[axis] | (sample.closed == "both")
    before = np.where(
        closed, just_after(margin.times).searchsorted(left), count_up_to(margin.times, left)
    )
    return np.append(0, margin.mass.cumsum())[before] - margin.survival(sample.right[axis])


def _require_order(sample: Sample, user: str) -> None:
    if sample.levels is not None and (sample.levels.ndim > 1 or len(sample.levels) > 2):
        raise DataError(
            f"{user} ranks the covariate, and vectors or more than two labels have no order. Give "
            "one number for each row."
        )


def _ordered(estimate: Estimate, user: str) -> Distribution:
    require_pair(user, require_estimate(estimate, user).sample.lifetimes)
    _require_order(estimate.sample, user)
    return estimate.distribution


def _limits(horizon: ArrayLike) -> Floats:
    limits = as_numbers(horizon, "horizon")
    if limits.shape not in ((), (len(AXES),)):
        raise DataError(f"horizon is {horizon!r}. Give one time, or one for each axis.")
    return np.full(len(AXES), limits)


def _ranked(table: Table, limits: Floats) -> Iterator[tuple[Ints, Floats]]:
    """For each axis, its times' ranks with those beyond the limit tied, and each rank's mass."""
    for axis, times in enumerate(table.times):
        rank = np.minimum(np.arange(len(times)), count_up_to(times, limits[axis]))
        yield rank, sum_at(rank, table.margin(axis), rank[-1] + 1)


def _correlation(joint: float, first: float, second: float) -> float:
    return float(joint / np.sqrt(first * second)) if min(first, second) > NONE else np.nan
