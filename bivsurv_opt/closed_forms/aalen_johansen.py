"""The closed form for progression and death."""

from numbers import Integral

from bivsurv_opt.errors import DataError
from bivsurv_opt.estimates.estimate import Estimate, Plain
from bivsurv_opt.samples.progression import progression_free
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.groups.pooled import Pooled
from bivsurv_opt.support.illness.kind import Stratified


def aalen_johansen(sample: Sample, strata: int | None = None) -> Estimate:
    """Estimate the joint distribution of progression and death by a formula.

    The first event, which is progression or death without it, has Aalen and Johansen's estimate.
    The progressions are cut into strata by their time. Within each stratum, the time from
    progression to death has Kaplan–Meier's estimate.

    Parameters
    ----------
    sample : Sample
        Right-censored pairs. The first time is progression or progression-free survival, and the
        second is death.
    strata : int, optional
        The number of strata. For m progressions the default is m^(1/3), rounded.

    Returns
    -------
    Estimate
        A proper distribution of the first event and of death.

    See Also
    --------
    IllnessDeath : The same model fitted by maximum likelihood, which can take constraints.

    Notes
    -----
    If follow-up for progression ends before follow-up for death, this formula treats the row as
    censored altogether at the earlier time. Without such rows it equals the fit of `IllnessDeath`.

    References
    ----------
    Aalen, O. O. and Johansen, S. (1978). An empirical transition matrix for non-homogeneous Markov
    chains based on censored observations. Scandinavian Journal of Statistics 5, 141–150.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> rows = bs.Sample.right_censored([1, 2, 3, 4], [1, 0, 1, 0], [5, 2, 4, 4], [1, 1, 0, 0])
    >>> bs.aalen_johansen(rows).survival([3, 0], [0, 5]).tolist()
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
