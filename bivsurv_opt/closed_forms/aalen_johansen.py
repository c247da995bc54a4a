"""The closed form for progression and death."""

from numbers import Integral

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate, Plain
from bivsurv_opt.samples.progression import progression_free
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.groups.pooled import Pooled
from bivsurv_opt.support.illness.kind import Stratified


def aalen_johansen(sample: Sample, strata: int | None = None) -> Estimate:
    """Aalen and Johansen's estimate of the first event, times Kaplan–Meier's of the time from
    progression to death within each stratum of the progressions.

    It takes the same data and `strata` as `IllnessDeath`, and equals that fit unless follow-up for
    progression ends early in some row. It treats such a row as censored altogether at that time.

    >>> rows = Sample.right_censored([1, 2, 3, 4], [1, 0, 1, 0], [5, 2, 4, 4], [1, 1, 0, 0])
    >>> aalen_johansen(rows).survival([3, 0], [0, 5]).tolist()
    [0.25, 0.5]
    """
    sample = progression_free(sample, "aalen_johansen")
    count = count_of(strata)
    if not sample.groups:
        return Plain(sample, "aalen_johansen", Stratified.of(sample, count).closed_form)
    parts = {g: Stratified.of(sample.within(g), count).closed_form for g in sample.groups}
    return Plain(sample, "aalen_johansen", Pooled(parts, sample.shares))


def count_of(strata: int | None) -> int | None:
    """The number of strata that was asked for, checked."""
    if strata is None:
        return None
    if isinstance(strata, bool) or not isinstance(strata, Integral) or strata < 1:
        raise DataError(f"strata is {strata!r}. Give a whole number, 1 or more, or None.")
    return int(strata)
