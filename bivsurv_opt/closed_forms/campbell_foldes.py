"""Campbell and Földes's (1980) estimators, which follow a path along one axis and up the other."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.closed_forms.groups import in_each_group
from bivsurv_opt.closed_forms.surface import Surface
from bivsurv_opt.estimates.arguments import require_choice
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples.sample import Sample, require_kind
from bivsurv_opt.samples.times import count_up_to

Form = Literal["product", "hazard", "modified"]

_BLOCK_ENTRIES = 2**17


@in_each_group
def campbell_foldes(sample: Sample, path: Literal[1, 2] = 1, form: Form = "product") -> Estimate:
    """Estimate joint survival as one margin times a conditional curve for the other lifetime.

    On path 1, S(s, t) is P(T1 > s) P(T2 > t | T1 > s). The first factor is estimated from all the
    rows, and the second from the rows with time1 > s. Path 2 swaps the two lifetimes.

    Parameters
    ----------
    sample : Sample
        Right-censored pairs.
    path : {1, 2}, default 1
        The lifetime whose margin comes first. The two paths give different estimates.
    form : {"product", "hazard", "modified"}, default "product"
        What an event that leaves N rows at risk multiplies its curve by.

        - ``"product"``: N / (N + 1), as in Kaplan–Meier (the paper's eq. 2.8 and 2.10).
        - ``"hazard"``: exp(−1/N) (eq. 3.18 and 3.19).
        - ``"modified"``: (N + 1) / (N + 2) (eq. 4.7).

    Returns
    -------
    Estimate
        The estimate, which may have negative mass.

    Notes
    -----
    Tied events happen one after another, and before censorings at the same time. As in the paper,
    S(s, t) is 0 if no row is seen beyond (s, t).

    References
    ----------
    Campbell, G. and Földes, A. (1980). Large-sample properties of nonparametric bivariate
    estimators with censored data. Purdue University, Mimeo Series 80-10.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.Sample.right_censored([1, 2, 3], [1, 1, 1], [2, 1, 3], [1, 0, 1])
    >>> [f"{bs.campbell_foldes(sample, path).survival(1, 2):.4f}" for path in (1, 2)]
    ['0.6667', '0.5000']
    """
    require_kind(sample, "campbell_foldes", "right")
    require_choice("path", path, (1, 2))
    require_choice("form", form, _FACTORS)
    method = "campbell_foldes" + ("" if form == "product" else f"_{form}") + ("_2" * (path == 2))
    return _CampbellFoldes(sample, method, int(path) - 1, form).estimate()


def _hazard_factor(deaths: Floats, survivors: Floats) -> Floats:
    from scipy.special import digamma

    # ψ(N + d) − ψ(N) is 1/N + … + 1/(N + d − 1), and takes weights that are not whole.
    return np.exp(digamma(survivors) - digamma(survivors + deaths))


_FACTORS = {
    "product": lambda deaths, survivors: survivors / (survivors + deaths),
    "hazard": _hazard_factor,
    "modified": lambda deaths, survivors: (survivors + 1) / (survivors + deaths + 1),
}


@dataclass(frozen=True, eq=False, repr=False)
class _CampbellFoldes(Surface):
    sample: Sample
    method: str
    _lead: int
    _form: Form

    @cached_property
    def _ranks(self) -> list[Ints]:
        return list(map(count_up_to, self.cuts, self.sample.left))

    def _table(self, s: Floats, t: Floats) -> Floats:
        lead, other = self._lead, 1 - self._lead
        asked = list(map(count_up_to, self.cuts, (s, t)))
        rows, columns = asked[lead], asked[other]
        margin = self._curves(lead, np.zeros(1, int), rows)[0]
        table = np.ones((len(rows), len(columns))) * margin[:, None]
        if columns[-1]:
            step = max(1, _BLOCK_ENTRIES // columns[-1])
            for start in range(0, len(rows), step):
                block = slice(start, start + step)
                table[block] *= self._curves(other, rows[block], columns)
        return table.T if lead else table

    def _curves(self, axis: int, given: Ints, asked: Ints) -> Floats:
        """This axis's curve at the asked ranks, among the rows past each given rank of the other.

        Rank 0 precedes every time, and every row is past it, even one censored at −inf.
        """
        sample, width = self.sample, asked[-1] + 2
        reach = np.searchsorted(given, np.maximum(self._ranks[1 - axis], 1))
        cells = reach * width + np.minimum(self._ranks[axis], width - 1)
        deaths, lost = (
            np.bincount(cells, sample.weights * flags, (len(given) + 1) * width)
            .reshape(-1, width)[:0:-1]
            .cumsum(axis=0)[::-1]
            for flags in (sample.exact[axis], ~sample.exact[axis])
        )
        later = (deaths + lost)[:, :0:-1].cumsum(axis=1)[:, ::-1]
        factors = (later > 0).astype(float)
        factors[:, 0] = 1
        steps = np.nonzero(deaths[:, :-1] * factors)
        factors[steps] = _FACTORS[self._form](deaths[steps], later[steps] + lost[steps])
        return factors.cumprod(axis=1)[:, asked]
