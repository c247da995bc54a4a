"""The estimators and the curves, as a reader knows them."""

from bivsurv_opt.analysis.joint import has_states
from bivsurv_opt.analysis.times import lifetimes_of
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.estimates.fit import Fit

OF_PROGRESSION = ["progression-free survival", "overall survival"]

_NAMES = {
    "campbell": "Campbell",
    "hutson": "Hutson",
    "ren": "Ren",
    "repaired": "Repaired likelihood",
    "sieve": "Spline sieve",
    "illness_death": "Illness–death",
    "kaplan_meier": "Kaplan–Meier, as if independent",
    "reduced_sample": "Reduced sample",
    "campbell_foldes": "Campbell–Földes",
    "tsai_leurgans_crowley": "Tsai–Leurgans–Crowley",
    "dabrowska": "Dabrowska",
    "prentice_cai": "Prentice–Cai",
    "lin_ying": "Lin–Ying",
    "aalen_johansen": "Aalen–Johansen",
    "ren_closed_form": "Ren's closed form",
}
_VARIANTS = {
    "2": "path 2",
    "hazard": "hazard form",
    "modified": "modified",
    "uniform": "uniform kernel",
    "nearest": "nearest neighbours",
    "naive": "naive adjustment",
    "neighborhood": "neighbourhood adjustment",
}


def method_name(method: str) -> str:
    """An estimator's name in words. A user's own keeps the name that it was given.

    >>> method_name("campbell_foldes_hazard_2"), method_name("campbell_mine")
    ('Campbell–Földes (hazard form, path 2)', 'campbell_mine')
    """
    stem = method
    variants: list[str] = []
    while stem not in _NAMES:
        stem, _, last = stem.rpartition("_")
        if last not in _VARIANTS:
            return method
        variants.insert(0, _VARIANTS[last])
    return f"{_NAMES[stem]} ({', '.join(variants)})" if variants else _NAMES[stem]


def curve_names(estimate: Estimate) -> list[str]:
    """What to call each lifetime's curve."""
    sample = estimate.sample
    own = [sample.names[axis] for axis in lifetimes_of(sample)]
    return OF_PROGRESSION if has_states(estimate) else own


def added_constraints(estimate: Estimate) -> list[str]:
    """The names of the constraints that the user gave, apart from the estimator's own."""
    return list(estimate.problem.model.added) if isinstance(estimate, Fit) else []


def is_restricted(estimate: Estimate) -> bool:
    """Whether the user gave any constraint or penalty."""
    is_penalized = isinstance(estimate, Fit) and bool(estimate.problem.penalties)
    return is_penalized or bool(added_constraints(estimate))
