"""Campbell's estimator."""

from functools import partial

from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.empty_rays import bias_remarks
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES
from bivsurv_opt.samples.sample import Sample


class Campbell(Problem):
    """The nonparametric maximum-likelihood estimator (Campbell 1979, eq. 6).

    Mass may lie anywhere in the plane, tails included. At a tie, events come first. It takes three
    or more lifetimes too.

    >>> pairs = Sample.right_censored([1, 2, 3], [1, 0, 1], [1, 1, 1], [1, 1, 1])
    >>> print(Campbell(pairs).solve().survival(2, 0).round(6))
    0.666667
    """

    method = "campbell"
    most_lifetimes = MOST_LIFETIMES

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)

    def design(self) -> Design:
        return Design(
            constraints=self._own_constraints(), remarks=partial(bias_remarks, self.sample)
        )
