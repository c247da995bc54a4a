"""Certified estimates of the joint distribution of two censored lifetimes.

The names here are the whole public API; everything else may change. Each is imported when it is
first used, so that the command starts without waiting for NumPy, pandas or Numba.
"""

from typing import TYPE_CHECKING

__version__ = "0.1.0"

# An export is one line here. Type checkers and the manual read these lines, and so does `_homes`.
if TYPE_CHECKING:
    from .analysis.analyzing import analyze as analyze
    from .analysis.log_rank import log_rank_test as log_rank_test
    from .analysis.result import Analysis as Analysis
    from .closed_forms.aalen_johansen import aalen_johansen as aalen_johansen
    from .closed_forms.campbell_foldes import campbell_foldes as campbell_foldes
    from .closed_forms.dabrowska import dabrowska as dabrowska
    from .closed_forms.kaplan_meier import kaplan_meier as kaplan_meier
    from .closed_forms.lin_ying import lin_ying as lin_ying
    from .closed_forms.nearest import nearest_distribution as nearest_distribution
    from .closed_forms.prentice_cai import prentice_cai as prentice_cai
    from .closed_forms.reduced_sample import reduced_sample as reduced_sample
    from .closed_forms.ren import ren_closed_form as ren_closed_form
    from .closed_forms.tsai_leurgans_crowley import tsai_leurgans_crowley as tsai_leurgans_crowley
    from .errors import BivsurvError as BivsurvError
    from .errors import BivsurvWarning as BivsurvWarning
    from .errors import ConvergenceError as ConvergenceError
    from .errors import DataError as DataError
    from .errors import InfeasibleError as InfeasibleError
    from .errors import LimitError as LimitError
    from .estimates.curve import Curve as Curve
    from .estimates.estimate import Estimate as Estimate
    from .estimates.fit import Fit as Fit
    from .estimates.smoothing import Smooth as Smooth
    from .inference.comparing import compare as compare
    from .inference.cross_checks import cross_check as cross_check
    from .inference.dependence import cross_ratio as cross_ratio
    from .inference.dependence import independence_test as independence_test
    from .inference.dependence import kendall_tau as kendall_tau
    from .inference.dependence import precedence as precedence
    from .inference.dependence import spearman_rho as spearman_rho
    from .inference.dependence import tau_scope as tau_scope
    from .inference.information import standard_error as standard_error
    from .inference.intervals import resample as resample
    from .inference.nested import likelihood_ratio_test as likelihood_ratio_test
    from .inference.profile import likelihood_ratio_interval as likelihood_ratio_interval
    from .inference.resampling import Bootstrap as Bootstrap
    from .inference.resampling import Jackknife as Jackknife
    from .inference.resampling import bootstrap as bootstrap
    from .inference.resampling import jackknife as jackknife
    from .inference.significance import Significance as Significance
    from .likelihoods.campbell import Campbell as Campbell
    from .likelihoods.design import Design as Design
    from .likelihoods.hutson import Hutson as Hutson
    from .likelihoods.illness_death import IllnessDeath as IllnessDeath
    from .likelihoods.problem import Problem as Problem
    from .likelihoods.ren import Ren as Ren
    from .likelihoods.repaired import Repaired as Repaired
    from .likelihoods.sieve import Sieve as Sieve
    from .likelihoods.sweep import sweep as sweep
    from .modeling.constraints.equal_margins import EqualMargins as EqualMargins
    from .modeling.constraints.exchangeable import Exchangeable as Exchangeable
    from .modeling.constraints.group_order import GroupOrder as GroupOrder
    from .modeling.constraints.kaplan_meier_margins import KaplanMeierMargins as KaplanMeierMargins
    from .modeling.constraints.known_margin import KnownMargin as KnownMargin
    from .modeling.constraints.ordered import Ordered as Ordered
    from .modeling.constraints.quadrant_dependence import (
        PositiveQuadrantDependence as PositiveQuadrantDependence,
    )
    from .modeling.constraints.stochastic_order import StochasticOrder as StochasticOrder
    from .modeling.functionals import Cdf as Cdf
    from .modeling.functionals import Expectation as Expectation
    from .modeling.functionals import Functional as Functional
    from .modeling.functionals import Probability as Probability
    from .modeling.functionals import RestrictedMean as RestrictedMean
    from .modeling.functionals import Survival as Survival
    from .modeling.penalties import Entropy as Entropy
    from .modeling.penalties import Roughness as Roughness
    from .modeling.progression import SurvivalAfterProgression as SurvivalAfterProgression
    from .modeling.quantiles import Quantile as Quantile
    from .modeling.ranks import KendallTau as KendallTau
    from .modeling.ranks import SpearmanRho as SpearmanRho
    from .modeling.ratios import Ratio as Ratio
    from .modeling.rows import Constraint as Constraint
    from .modeling.rows import Rows as Rows
    from .presentation import plot as plot
    from .presentation.report import write_report as write_report
    from .reading import datasets as datasets
    from .reading import read as read
    from .samples.sample import Sample as Sample
    from .solvers.proof.certificate import Certificate as Certificate
    from .storage import load as load
    from .storage import verify as verify
    from .support.grid import Grid as Grid
else:

    def _homes() -> dict[str, str]:
        """The module of each export, from the relative imports in this file's source."""
        import ast

        return {
            alias.name: f"{__name__}.{node.module}"
            for node in ast.walk(ast.parse(__spec__.loader.get_source(__name__)))
            if isinstance(node, ast.ImportFrom) and node.level
            for alias in node.names
        }

    _HOMES = _homes()
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        # `fromlist` makes this act as the import statement does, so the name may be a submodule.
        globals()[name] = getattr(__import__(_HOMES[name], fromlist=[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
