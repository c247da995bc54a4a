"""The base class of the distributions that closed forms give."""

from bivsurv_opt.errors import warn
from bivsurv_opt.estimates.estimate import Estimate, Plain
from bivsurv_opt.samples.illness_signs import illness_warnings
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import Distribution


class Formula(Distribution):
    """A closed form on one sample. `method` is its name."""

    sample: Sample
    method: str

    def estimate(self) -> Estimate:
        for message in illness_warnings(self.sample):
            warn(message)
        return Plain(self.sample, self.method, self)
