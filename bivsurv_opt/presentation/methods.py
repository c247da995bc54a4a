"""The estimators as a reader knows them."""

import math

from bivsurv_opt.samples.sample import Sample
from bivsurv_opt.support.distribution import finite_times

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


def crossings(sample: Sample) -> int:
    """How many pairs of times the slowest closed form that applies to a sample must visit."""
    parts = [sample.within(label) for label in sample.groups] or [sample]
    # Beyond two lifetimes, `cross_check` leaves out a closed form that has too many.
    pairs = (part for part in parts if part.kind == "right" and part.lifetimes == 2)
    return sum(math.prod(map(len, finite_times(part.left))) for part in pairs)
