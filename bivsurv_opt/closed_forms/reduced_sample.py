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
    """Campbell's eq. 5: the share alive at (s, t) among the pairs with censor1 ≥ s, censor2 ≥ t.

    A member censored at s is alive at s, and one with an event there is not. Past the last
    censoring time of an axis S keeps its value there; elsewhere it is 0 where no pair is followed
    that far.

    S also steps just after each censoring time, when that pair leaves the count. So `mass`, which
    may be negative, and the curves are taken from S at each axis's own times, as in the paper.

    Raises:
        DataError: If the sample lacks the censoring times of the rows with an event.

    >>> sample = Sample.right_censored(
    ...     [1, 2, 3], [1, 0, 1], [1, 2, 3], [1, 0, 1], censor1=[4, 2, 4], censor2=[4, 2, 4]
    ... )
    >>> reduced_sample(sample).survival([2, 2.5], 0).round(4)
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
