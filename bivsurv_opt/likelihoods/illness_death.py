"""The estimator for progression and death."""

from bivsurv_opt.closed_forms.aalen_johansen import count_of
from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.samples.progression import progression_free
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.illness.kind import Stratified


class IllnessDeath(Problem):
    """Maximum likelihood for a first event (progression or death) and death, which ends both.

    The progressions are cut into strata by their time. Within a stratum, that time has Aalen and
    Johansen's shape, and the time from it to death has a distribution of its own. A progression on
    the day of death counts as a death without progression. The solve starts from `aalen_johansen`.

    Args:
        sample: Right-censored pairs. The second time is death. The first is either progression,
            censored at death, or progression-free survival; the problem's `sample` is the latter.
        strata: How many strata. By default it is the cube root of the number of progressions.

    >>> import bivsurv_opt as bs
    >>> fit = IllnessDeath(bs.datasets.load_colon()).solve()
    >>> print(fit.survival(365, 365).round(4))
    0.7524
    """

    method = "illness_death"
    kinds = ("right",)

    def __init__(self, sample: Sample, strata: int | None = None) -> None:
        super().__init__(progression_free(sample, type(self).__name__), strata=count_of(strata))

    def design(self) -> Design:
        return Design(cells=Stratified.of(self.sample, self.options["strata"]))
