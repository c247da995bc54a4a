"""Lin and Ying's estimator, for pairs that share one censoring time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.closed_forms.groups import in_each_group
from bivsurv_opt.closed_forms.kaplan_meier import censoring_curve
from bivsurv_opt.closed_forms.surface import Surface, count_reaching
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.curve import Curve
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.samples.sample import AXES, Sample, require_kind
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.distribution import finite_times


@in_each_group
def lin_ying(sample: Sample) -> Estimate:
    """Estimate joint survival when both members of a pair share one censoring time.

    The share of pairs that are seen beyond (s, t) is divided by the estimated probability that
    follow-up lasts that long.

    Parameters
    ----------
    sample : Sample
        Right-censored pairs whose two members were followed to the same time.

    Returns
    -------
    Estimate
        The estimate, which may have negative mass.

    Raises
    ------
    DataError
        If one member is censored before the other's time, or if the sample holds the two censoring
        times and they differ.

    Notes
    -----
    S(s, t) = #{time1 > s, time2 > t} / (n G(max(s, t))). G is the Kaplan–Meier curve of the
    censoring time, computed from the later time of each pair. At a tie, events come first. S is 0
    if no pair is seen beyond (s, t), even if G is 0 there too.

    References
    ----------
    Lin, D. Y. and Ying, Z. (1993). A simple nonparametric estimator of the bivariate survival
    function under univariate censoring. Biometrika 80, 573–581.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.Sample.right_censored([1, 2, 3, 4], [1, 0, 1, 1], [2, 2, 4, 3], [1, 0, 1, 1])
    >>> bs.lin_ying(sample).survival([0, 1, 3], 2)
    array([0.75 , 0.75 , 0.375])
    """
    require_kind(sample, "lin_ying", "right")
    contrary = (~sample.exact & (sample.left < sample.left.max(axis=0))).any(axis=0)
    if sample.censor is not None:
        contrary |= sample.censor[0] != sample.censor[1]
    if contrary.any():
        raise DataError(
            "lin_ying needs one censoring time for each pair, but the two members are followed "
            f"to different times in {name_rows(sample.rows[contrary])}. Use dabrowska instead."
        )
    return _LinYing(sample, "lin_ying").estimate()


@dataclass(frozen=True, eq=False, repr=False)
class _LinYing(Surface):
    sample: Sample
    method: str

    @cached_property
    def _censoring(self) -> Curve:
        later, uncensored = np.maximum(*self.sample.left), np.logical_and(*self.sample.exact)
        return censoring_curve(later, uncensored, self.sample.weights)

    @cached_property
    def cuts(self) -> tuple[Floats, Floats]:
        """The times at which S may step. G is shared, so a censoring is a step on both axes."""
        return finite_times(np.hstack([self.sample.left, [self._censoring.times] * 2]))

    def _table(self, s: Floats, t: Floats) -> Floats:
        sample, censoring = self.sample, self._censoring
        if censoring.survival(-np.inf) == 0:  # nobody was followed at all
            return np.ones((len(s), len(t)))
        reach = [just_after((s, t)[axis]).searchsorted(sample.left[axis]) for axis in AXES]
        seen = count_reaching(reach, sample.weights, (len(s), len(t)))
        followed = sample.n * np.minimum.outer(censoring.survival(s), censoring.survival(t))
        return np.divide(seen, followed, out=np.zeros(seen.shape), where=seen > 0)
