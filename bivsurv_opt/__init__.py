"""Certified estimates of the joint distribution of two censored lifetimes.

The names here are the whole public API; everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bivsurv_opt.closed_forms.aalen_johansen import aalen_johansen
from bivsurv_opt.closed_forms.campbell_foldes import campbell_foldes
from bivsurv_opt.closed_forms.dabrowska import dabrowska
from bivsurv_opt.closed_forms.kaplan_meier import kaplan_meier
from bivsurv_opt.closed_forms.lin_ying import lin_ying
from bivsurv_opt.closed_forms.nearest import nearest_distribution
from bivsurv_opt.closed_forms.prentice_cai import prentice_cai
from bivsurv_opt.closed_forms.reduced_sample import reduced_sample
from bivsurv_opt.closed_forms.ren import ren_closed_form
from bivsurv_opt.closed_forms.tsai_leurgans_crowley import tsai_leurgans_crowley
from bivsurv_opt.errors import (
    BivsurvError,
    BivsurvWarning,
    ConvergenceError,
    DataError,
    InfeasibleError,
    LimitError,
)
from bivsurv_opt.estimates.curve import Curve
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit
from bivsurv_opt.estimates.smoothing import Smooth
from bivsurv_opt.inference.cross_checks import cross_check
from bivsurv_opt.inference.dependence import (
    cross_ratio,
    independence_test,
    kendall_tau,
    precedence,
    spearman_rho,
)
from bivsurv_opt.inference.information import standard_error
from bivsurv_opt.inference.nested import likelihood_ratio_test
from bivsurv_opt.inference.profile import likelihood_ratio_interval
from bivsurv_opt.inference.resampling import Bootstrap, Jackknife, bootstrap, jackknife
from bivsurv_opt.inference.significance import Significance
from bivsurv_opt.likelihoods.campbell import Campbell
from bivsurv_opt.likelihoods.design import Design
from bivsurv_opt.likelihoods.hutson import Hutson
from bivsurv_opt.likelihoods.illness_death import IllnessDeath
from bivsurv_opt.likelihoods.problem import Problem
from bivsurv_opt.likelihoods.ren import Ren
from bivsurv_opt.likelihoods.repaired import Repaired
from bivsurv_opt.likelihoods.sieve import Sieve
from bivsurv_opt.likelihoods.sweep import sweep
from bivsurv_opt.modeling.comparisons import (
    EqualMargins,
    Exchangeable,
    GroupOrder,
    Ordered,
    PositiveQuadrantDependence,
    StochasticOrder,
)
from bivsurv_opt.modeling.functionals import (
    Cdf,
    Expectation,
    Functional,
    Probability,
    RestrictedMean,
    Survival,
)
from bivsurv_opt.modeling.margins import KaplanMeierMargins, KnownMargin
from bivsurv_opt.modeling.penalties import Entropy, Roughness
from bivsurv_opt.modeling.quantiles import Quantile
from bivsurv_opt.modeling.ranks import SpearmanRho
from bivsurv_opt.modeling.ratios import Ratio
from bivsurv_opt.modeling.rows import Constraint, Rows
from bivsurv_opt.reading import datasets, read
from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.solvers.proof.certificate import Certificate
from bivsurv_opt.storage import load, verify
from bivsurv_opt.support.grid import Grid

if TYPE_CHECKING:
    from bivsurv_opt.presentation import plot
    from bivsurv_opt.presentation.report import write_report

__version__ = "0.1.0"

__all__ = [
    "BivsurvError",
    "BivsurvWarning",
    "Bootstrap",
    "Campbell",
    "Cdf",
    "Certificate",
    "Constraint",
    "ConvergenceError",
    "Curve",
    "DataError",
    "Design",
    "Entropy",
    "EqualMargins",
    "Estimate",
    "Exchangeable",
    "Expectation",
    "Fit",
    "Functional",
    "Grid",
    "GroupOrder",
    "Hutson",
    "IllnessDeath",
    "InfeasibleError",
    "Jackknife",
    "KaplanMeierMargins",
    "KnownMargin",
    "LimitError",
    "Ordered",
    "PositiveQuadrantDependence",
    "Probability",
    "Problem",
    "Quantile",
    "Ratio",
    "Ren",
    "Repaired",
    "RestrictedMean",
    "Roughness",
    "Rows",
    "Sample",
    "Sieve",
    "Significance",
    "Smooth",
    "SpearmanRho",
    "StochasticOrder",
    "Survival",
    "aalen_johansen",
    "bootstrap",
    "campbell_foldes",
    "cross_check",
    "cross_ratio",
    "dabrowska",
    "datasets",
    "independence_test",
    "jackknife",
    "kaplan_meier",
    "kendall_tau",
    "likelihood_ratio_interval",
    "likelihood_ratio_test",
    "lin_ying",
    "load",
    "nearest_distribution",
    "plot",
    "precedence",
    "prentice_cai",
    "read",
    "reduced_sample",
    "ren_closed_form",
    "spearman_rho",
    "standard_error",
    "sweep",
    "tsai_leurgans_crowley",
    "verify",
    "write_report",
]


def __getattr__(name: str) -> Any:
    """Plots and the report need Matplotlib, which is slow to import, so they load on first use."""
    if name == "plot":
        return import_module("bivsurv_opt.presentation.plot")
    if name == "write_report":
        return import_module("bivsurv_opt.presentation.report").write_report
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
