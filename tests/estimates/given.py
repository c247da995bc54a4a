"""An estimate with chosen masses, for tests of what every estimate can do."""

import numpy as np

import bivsurv_opt as bs
from bivsurv_opt.support.atoms import Atoms


class Given(bs.Estimate):
    method = "given"

    def __init__(self, masses, sample=None):
        self.masses = masses
        self.sample = sample or bs.Sample.right_censored([1], [1], [1], [1])

    @property
    def _atoms(self):
        corners = np.array(list(self.masses), dtype=float).T
        return Atoms(corners, corners, np.array(list(self.masses.values())))


MASSES = {(1, 1): 0.1, (1, 3): 0.2, (2, 2): 0.3, (np.inf, 2): 0.15, (np.inf, np.inf): 0.25}
