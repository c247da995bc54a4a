"""Certified estimates of the joint distribution of two censored lifetimes."""

from importlib import import_module

_HOMES = {
    "errors": "BivsurvError BivsurvWarning ConvergenceError DataError InfeasibleError LimitError",
    "samples.sample": "Sample",
    "samples.reading": "read",
    "modeling.functionals": "Cdf Expectation Functional Probability RestrictedMean Survival",
    "modeling.rows": "Constraint Rows",
    "support.grid": "Grid",
    "modeling.margins": "KaplanMeierMargins KnownMargin",
    "modeling.comparisons": "EqualMargins Exchangeable Ordered PositiveQuadrantDependence StochasticOrder",
    "modeling.penalties": "Entropy Roughness",
    "solvers.certificate": "Certificate",
    "estimates.fit": "Fit",
    "likelihoods.problem": "Problem",
    "likelihoods.campbell": "Campbell",
    "likelihoods.hutson": "Hutson",
    "likelihoods.repaired": "Repaired",
    "likelihoods.ren": "Ren",
    "likelihoods.sweep": "sweep",
    "likelihoods.storage": "load verify",
    "inference.cross_checks": "cross_check",
    "inference.resampling": "bootstrap jackknife",
    "inference.information": "standard_error",
    "inference.profile": "likelihood_ratio_interval",
    "inference.nested": "likelihood_ratio_test",
    "inference.dependence": "kendall_tau spearman_rho cross_ratio precedence independence_test",
    "estimates.estimate": "Estimate",
    "closed_forms.kaplan_meier": "kaplan_meier",
    "closed_forms.reduced_sample": "reduced_sample",
    "closed_forms.campbell_foldes": "campbell_foldes",
    "closed_forms.tsai_leurgans_crowley": "tsai_leurgans_crowley",
    "closed_forms.ren": "ren_closed_form",
    "closed_forms.dabrowska": "dabrowska",
    "closed_forms.prentice_cai": "prentice_cai",
    "closed_forms.lin_ying": "lin_ying",
    "closed_forms.nearest": "nearest_distribution",
}


def __getattr__(name):
    if name == "datasets":
        return import_module("bivsurv_opt.samples.datasets")
    if name == "plot":
        return import_module("bivsurv_opt.presentation.plot")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"bivsurv_opt.{home}"), name)
    raise AttributeError(name)
