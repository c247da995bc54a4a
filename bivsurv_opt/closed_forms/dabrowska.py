"""Dabrowska's product-limit estimator on the plane."""

from dataclasses import dataclass

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.closed_forms.groups import in_each_group
from bivsurv_opt.closed_forms.many_lifetimes import ManyDabrowska
from bivsurv_opt.closed_forms.risk_sets import Sweep, SweptSurface, advance
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES
from bivsurv_opt.samples.sample import Sample, require_kind


@in_each_group
def dabrowska(sample: Sample) -> Estimate:
    """Estimate joint survival by Dabrowska's product-limit formula.

    This is the usual closed form for right-censored pairs. Its margins are the Kaplan–Meier curves.

    Parameters
    ----------
    sample : Sample
        Two or more right-censored lifetimes.

    Returns
    -------
    Estimate
        The estimate, which may have negative mass.

    See Also
    --------
    Sieve : An estimator of similar accuracy that never has negative mass.

    Notes
    -----
    With S1 and S2 the Kaplan–Meier margins, S(s, t) is S1(s) S2(t) times the product of::

        R (R − a − b + c) / ((R − a)(R − b))

    over the pairs of event times up to (s, t). At such a pair, R rows are at risk on both axes. Of
    these, a have their first event then, b have their second, and c have both. A row censored at a
    time is at risk at that time. A factor of 0/0, as from an empty risk set, counts as 1.

    With more lifetimes there is such a product for each set of two or more of them, so the
    estimate for any two lifetimes is still the one above.

    References
    ----------
    Dabrowska, D. M. (1988). Kaplan–Meier estimate on the plane. Annals of Statistics 16, 1475–1489.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.Sample.right_censored([1, 2, 3], [1, 1, 1], [2, 1, 3], [1, 0, 1])
    >>> estimate = bs.dabrowska(sample)
    >>> print(f"{estimate.survival(1, 2):.4f} {estimate.negative_mass:.4f}")
    0.6667 -0.1667
    """
    require_kind(sample, "dabrowska", "right", most=MOST_LIFETIMES)
    if sample.lifetimes > 2:
        return ManyDabrowska(sample, "dabrowska", _Dabrowska).estimate()
    return _Dabrowska(sample, "dabrowska").estimate()


@dataclass(frozen=True, eq=False, repr=False)
class _Dabrowska(SweptSurface):
    def _dependence(self, sweep: Sweep, rows: Ints, columns: Ints) -> Floats:
        return _odds_products(sweep, rows, columns)


@kernel
def _odds_products(sweep: Sweep, rows: Ints, columns: Ints) -> Floats:
    counts, width = sweep.counts, columns[-1] + 1
    table, down_column = np.empty((len(rows), len(columns))), np.ones(width)
    row = 0
    for asked in range(len(rows)):
        while row < rows[asked]:
            row += 1
            advance(sweep, row)
            for j in range(1, width):
                r, a, b, c = counts[0, j], counts[1, j], counts[2, j], counts[3, j]
                neither = r - a - b + c if r - a - b + c > sweep.empty else 0.0
                defined = (r - a > sweep.empty) & (r - b > sweep.empty)
                down_column[j] *= r * neither / ((r - a) * (r - b)) if defined else 1.0
        product, j = 1.0, 0
        for k in range(len(columns)):
            while j < columns[k]:
                j += 1
                product *= down_column[j]
            table[asked, k] = product
    return table
