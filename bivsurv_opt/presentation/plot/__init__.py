"""Plots of samples, estimates and duals. Each takes an `ax`, or makes one, and returns it.

With groups, a plot that fills its axes puts a panel for each group in their place. A plot of the
plane takes two lifetimes, such as ``fit.pair(1, 3)``; `pairs` draws every two.

>>> import bivsurv_opt as bs
>>> from matplotlib.figure import Figure
>>> fit = bs.Campbell(bs.datasets.load_kidney()).solve()
>>> bs.plot.survival(fit, ax=Figure().add_subplot()).get_xlabel()
'first infection'
"""

from bivsurv_opt.presentation.plot.curves import conditional, estimators
from bivsurv_opt.presentation.plot.marginals import margins
from bivsurv_opt.presentation.plot.masses import mass
from bivsurv_opt.presentation.plot.matrix import pairs
from bivsurv_opt.presentation.plot.observations import data
from bivsurv_opt.presentation.plot.occupation import states
from bivsurv_opt.presentation.plot.overlay import compare
from bivsurv_opt.presentation.plot.prices import duals, reduced_costs
from bivsurv_opt.presentation.plot.solves import convergence, profile, sweep
from bivsurv_opt.presentation.plot.surfaces import bounds, survival

__all__ = [
    "bounds",
    "compare",
    "conditional",
    "convergence",
    "data",
    "duals",
    "estimators",
    "margins",
    "mass",
    "pairs",
    "profile",
    "reduced_costs",
    "states",
    "survival",
    "sweep",
]
