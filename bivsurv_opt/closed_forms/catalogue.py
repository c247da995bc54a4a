"""Every closed form, under the name that the command and `Estimate.method` give it."""

from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType

from bivsurv_opt.closed_forms.aalen_johansen import aalen_johansen
from bivsurv_opt.closed_forms.campbell_foldes import campbell_foldes
from bivsurv_opt.closed_forms.dabrowska import dabrowska
from bivsurv_opt.closed_forms.kaplan_meier import independent_margins
from bivsurv_opt.closed_forms.lin_ying import lin_ying
from bivsurv_opt.closed_forms.prentice_cai import prentice_cai
from bivsurv_opt.closed_forms.reduced_sample import reduced_sample
from bivsurv_opt.closed_forms.ren import ren_closed_form
from bivsurv_opt.closed_forms.tsai_leurgans_crowley import tsai_leurgans_crowley
from bivsurv_opt.estimates.estimate import Estimate
from bivsurv_opt.samples.sample import Sample

# Each can be pickled, and raises DataError for a sample to which it does not apply.
CLOSED_FORMS: Mapping[str, Callable[[Sample], Estimate]] = MappingProxyType(
    {
        "kaplan_meier": independent_margins,
        "reduced_sample": reduced_sample,
        "campbell_foldes": campbell_foldes,
        "campbell_foldes_2": partial(campbell_foldes, path=2),
        "campbell_foldes_hazard": partial(campbell_foldes, form="hazard"),
        "campbell_foldes_hazard_2": partial(campbell_foldes, form="hazard", path=2),
        "campbell_foldes_modified": partial(campbell_foldes, form="modified"),
        "campbell_foldes_modified_2": partial(campbell_foldes, form="modified", path=2),
        "tsai_leurgans_crowley": tsai_leurgans_crowley,
        "tsai_leurgans_crowley_uniform": partial(tsai_leurgans_crowley, kernel="uniform"),
        "tsai_leurgans_crowley_nearest": partial(tsai_leurgans_crowley, kernel="nearest"),
        "dabrowska": dabrowska,
        "prentice_cai": prentice_cai,
        "lin_ying": lin_ying,
        "aalen_johansen": aalen_johansen,
        "ren_closed_form": ren_closed_form,
        "ren_closed_form_naive": partial(ren_closed_form, adjustment="naive"),
        "ren_closed_form_neighborhood": partial(ren_closed_form, adjustment="neighborhood"),
    }
)
