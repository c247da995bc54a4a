"""Prentice and Cai's estimator, from the covariance of the two counting processes."""

from dataclasses import dataclass

import numpy as np

from bivsurv_opt.arrays import Floats, Ints, kernel
from bivsurv_opt.closed_forms.groups import in_each_group
from bivsurv_opt.closed_forms.risk_sets import Sweep, SweptSurface, advance
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples.sample import Sample, require_kind
from bivsurv_opt.support.product_limit import risk_table


@in_each_group
def prentice_cai(sample: Sample) -> Estimate:
    """Estimate joint survival from the covariance of the two counting processes.

    The margins are the Kaplan–Meier curves. The estimate is usually very close to `dabrowska`'s.

    Parameters
    ----------
    sample : Sample
        Right-censored pairs.

    Returns
    -------
    Estimate
        The estimate, which may have negative mass.

    Notes
    -----
    S(s, t) is S1(s) S2(t) Q(s, t). Q is 1 before the first event of either axis. At the i-th event
    time of the first axis and the j-th of the second::

        Q[i, j] = Q[i−1, j] + Q[i, j−1] − Q[i−1, j−1] (1 − B)
        B = (c/R − g a/R − h b/R + h g) / ((1 − h)(1 − g))

    Here h and g are the two marginal hazards. S1, S2, R, a, b and c are as in `dabrowska`, and so
    is the rule for ties. B is 0 where the risk set is empty or a hazard is 1.

    References
    ----------
    Prentice, R. L. and Cai, J. (1992). Covariance and survivor function estimation using censored
    multivariate failure time data. Biometrika 79, 495–512.

    Examples
    --------
    >>> import bivsurv_opt as bs
    >>> sample = bs.Sample.right_censored([1, 2, 3], [1, 1, 1], [2, 1, 3], [1, 0, 1])
    >>> print(f"{bs.prentice_cai(sample).survival(1, 2):.4f}")
    0.5833
    """
    require_kind(sample, "prentice_cai", "right")
    return _PrenticeCai(sample, "prentice_cai").estimate()


@dataclass(frozen=True, eq=False, repr=False)
class _PrenticeCai(SweptSurface):
    def _dependence(self, sweep: Sweep, rows: Ints, columns: Ints) -> Floats:
        axes = zip(self.sample.left, self.sample.exact, strict=True)
        tables = (risk_table(*axis, self.sample.weights) for axis in axes)
        first, second = (np.append(0.0, deaths / at_risk) for _, deaths, at_risk in tables)
        return _volterra_solution(sweep, rows, columns, first, second)


@kernel
def _volterra_solution(
    sweep: Sweep, rows: Ints, columns: Ints, hazard1: Floats, hazard2: Floats
) -> Floats:
    counts, width = sweep.counts, columns[-1] + 1
    table, q = np.empty((len(rows), len(columns))), np.ones(width)
    row = 0
    for asked in range(len(rows)):
        while row < rows[asked]:
            row += 1
            advance(sweep, row)
            # Q[i, j] − Q[i−1, j] is the sum of Q[i−1, k−1] B over k ≤ j.
            h, growth, diagonal = hazard1[row], 0.0, 1.0
            for j in range(1, width):
                r, a, b, c, g = counts[0, j], counts[1, j], counts[2, j], counts[3, j], hazard2[j]
                if r > sweep.empty and h < 1 and g < 1:
                    growth += diagonal * (c - g * a - h * b + h * g * r) / (r * (1 - h) * (1 - g))
                diagonal = q[j]
                q[j] += growth
        for k in range(len(columns)):
            table[asked, k] = q[columns[k]]
    return table
