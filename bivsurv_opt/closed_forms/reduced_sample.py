"""Campbell's (1979) reduced-sample estimator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bivsurv_opt.arrays import Floats
from bivsurv_opt.closed_forms.groups import in_each_group
from bivsurv_opt.closed_forms.surface import Surface, count_reaching
from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples.sample import AXES, Sample, require_kind
from bivsurv_opt.samples.times import count_up_to, just_after
from bivsurv_opt.support.distribution import finite_times


@in_each_group
def reduced_sample(sample: Sample) -> Estimate:
    """Estimate joint survival from the pairs that could have been followed far enough.

    S(s, t) is the share alive at (s, t) among the pairs with censor1 ≥ s and censor2 ≥ t. This is
    Campbell's eq. 5.

    Parameters
    ----------
    sample : Sample
        Right-censored pairs with `censor1` and `censor2`, the times at which follow-up would have
        ended. These are needed for the rows with an event too.

    Returns
    -------
    Estimate
        The estimate, which may have negative mass.

    Raises
    ------
    DataError
        If the sample has no censoring times.

    Notes
    -----
    A member censored at s is alive at s, and a member with an event at s is not. Past the last
    censoring time of an axis, S keeps its value at that time. Elsewhere S is 0 if no pair is
    followed that far.

    S also steps just after each censoring time, when that pair leaves the count. `survival` shows
    those steps. As in the paper, `mass`, `margin` and `conditional` use only the values of S at
    each axis's own times.

    References
    ----------
    Campbell, G. (1979). Nonparametric bivariate estimation with randomly censored data. Purdue
    University, Mimeo Series 79-25.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.Sample.right_censored(
    ...     [1, 2, 3], [1, 0, 1], [1, 2, 3], [1, 0, 1], censor1=[4, 2, 4], censor2=[4, 2, 4]
    ... )
    >>> bs.reduced_sample(sample).survival([2, 2.5], 0).round(4)
    array([0.6667, 0.5   ])
    """
    require_kind(sample, "reduced_sample", "right")
    if sample.censor is None:
        raise DataError(
            "reduced_sample needs the censoring times of every row, events included. "
            "Give censor1 and censor2, or use dabrowska, which does without them."
        )
    return _ReducedSample(sample, "reduced_sample", sample.censor).estimate()


@dataclass(frozen=True, eq=False, repr=False)
class _ReducedSample(Surface):
    sample: Sample
    method: str
    _censor: Floats

    @cached_property
    def cuts(self) -> tuple[Floats, Floats]:
        return finite_times(np.hstack([self.sample.left, self._censor]))

    def _table(self, s: Floats, t: Floats) -> Floats:
        sample, followed_to, alive_to = self.sample, [], []
        for axis, times in zip(AXES, (s, t), strict=True):
            asked = np.minimum(times, self._censor[axis].max())
            followed_to.append(count_up_to(asked, self._censor[axis]))
            before_event = np.searchsorted(just_after(asked), sample.left[axis])
            alive_to.append(np.where(sample.exact[axis], before_event, followed_to[axis]))
        alive, followed = (
            count_reaching(reach, sample.weights, (len(s), len(t)))
            for reach in (alive_to, followed_to)
        )
        return np.divide(alive, followed, out=np.zeros(alive.shape), where=alive > 0)
