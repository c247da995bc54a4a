"""Campbell's estimator."""

from functools import partial

from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.empty_rays import bias_remarks
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES
from bivsurv_opt.samples.sample import Sample


class Campbell(Problem):
    """The nonparametric maximum-likelihood estimator, with no constraint on the margins.

    Mass may lie anywhere in the plane, including beyond the last observed times. This is the
    estimator for times on a coarse grid and for interval-censored data.

    Parameters
    ----------
    sample : Sample
        Two or more right- or interval-censored lifetimes. Pairs may have entry times.

    See Also
    --------
    Sieve : The estimator for continuous right-censored times.

    Notes
    -----
    The fit maximises Σ w log P(box) over all distributions (eq. 6 of the paper), where a box is
    the set of pairs that an observation allows. At a tie, events come first.

    On continuous right-censored data the estimate is biased, however large the sample. If only
    one member of a pair is censored, the pair lies on a ray that holds no exact observation, so
    the likelihood cannot tell where on the ray its mass belongs.

    References
    ----------
    Campbell, G. (1979). Nonparametric bivariate estimation with randomly censored data. Purdue
    University, Mimeo Series 79-25.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> pairs = bs.Sample.right_censored([1, 2, 3], [1, 0, 1], [1, 1, 1], [1, 1, 1])
    >>> print(bs.Campbell(pairs).solve().survival(2, 0).round(6))
    0.666667
    """

    method = "campbell"
    most_lifetimes = MOST_LIFETIMES
    takes_entry = True

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)

    def design(self) -> Design:
        return Design(
            constraints=self._own_constraints(), remarks=partial(bias_remarks, self.sample)
        )
