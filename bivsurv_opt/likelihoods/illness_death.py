"""The estimator for progression and death."""

from bivsurv_opt.closed_forms.aalen_johansen import count_of
from bivsurv_opt.errors import DataError
from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.samples.progression import progression_free
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.samples.times import just_after
from bivsurv_opt.support.illness.kind import Stratified


class IllnessDeath(Problem):
    """Maximum likelihood for progression and death, where death ends follow-up for both.

    The first lifetime is the time to the first event, which is progression or death without it.
    The second is the time to death. The other estimators do not suit such data, because they
    assume that censoring is independent of the lifetimes, and here death censors progression.

    Parameters
    ----------
    sample : Sample
        Right-censored pairs whose second time is death. The first time is either progression,
        censored at death, or progression-free survival. The problem's own `sample` always holds
        progression-free survival. Patients may enter late, if they are well at entry.
    strata : int, optional
        The number of strata of progression times. For m progressions the default is m^(1/3),
        rounded.

    See Also
    --------
    aalen_johansen : The same model by a formula, which is where the solve starts.
    Estimate.states : The probabilities of being well, ill and dead at given times.

    Notes
    -----
    The progressions are cut into strata by their time. Within a stratum, the time of progression
    is distributed as in the Aalen–Johansen estimate, and the time from progression to death has a
    distribution of its own. A progression on the day of death counts as a death without
    progression.

    References
    ----------
    Aalen, O. O. and Johansen, S. (1978). An empirical transition matrix for non-homogeneous Markov
    chains based on censored observations. Scandinavian Journal of Statistics 5, 141–150.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> fit = bs.IllnessDeath(bs.datasets.load_colon()).solve()
    >>> print(fit.survival(365, 365).round(4))  # alive and free of recurrence after a year
    0.7524
    """

    method = "illness_death"
    kinds = ("right",)
    takes_entry = True
    _unsmoothed = 1

    def __init__(self, sample: Sample, strata: int | None = None) -> None:
        sample = progression_free(sample, type(self).__name__, takes_entry=True)
        if (
            sample.entry is not None
            and (late := sample.entry[1] > just_after(sample.entry[0])).any()
        ):
            raise DataError(
                "IllnessDeath takes only patients who are well at entry, but follow-up for death "
                f"begins after that for progression in {name_rows(sample.rows[late])}. Give both "
                "lifetimes the same entry time, and leave out those who had progressed by then."
            )
        super().__init__(sample, strata=count_of(strata))

    def design(self) -> Design:
        return Design(cells=Stratified.of(self.sample, self.options["strata"]))
