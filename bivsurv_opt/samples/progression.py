"""Pairs of a progression and a death, in either of their two codings."""

from dataclasses import replace

import numpy as np

from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.illness_signs import conflict
from bivsurv_opt.samples.sample import Sample, require_kind

_MOST_GROUPS_LISTED = 10


def progression_free(sample: Sample, user: str, takes_entry: bool = False) -> Sample:
    """The sample with its first time as that of the first event: progression, or else death.

    A progression on the day of death is a death without progression, since one coding cannot tell
    the two apart. A sample that is coded so already is returned as it is.

    >>> died = Sample.right_censored([3], [0], [3], [1])
    >>> progression_free(died, "IllnessDeath").exact.ravel().tolist()
    [True, True]
    """
    require_kind(sample, user, "right", takes_entry=takes_entry)
    (first, last), (is_event, died) = sample.left, sample.exact
    if fault := conflict(sample):
        raise DataError(fault)
    recoded = ~is_event & died & (first >= last)
    if not recoded.any():
        return sample
    note = (
        "The first time is that of progression or death, whichever came first. Deaths that had "
        f"censored it, and now count as its events: {sample.weights @ recoded:,.10g}. "
        f"As recorded, {sample.names[0]} has these events: {_first_events(sample)}."
    )
    if same_day := sample.weights @ (is_event & died & (first == last)):
        note += f" The {same_day:,.10g} on the day of death count as deaths without progression."
    return replace(
        sample,
        left=np.where(recoded, last, sample.left),
        right=np.where(recoded, last, sample.right),
        censor=None,  # what was given for those rows is a death, and no end of follow-up
        notes=(*sample.notes, note),
    )


def _first_events(sample: Sample) -> str:
    """The number of events of the first lifetime, in each group if there are few."""
    if not 0 < len(sample.groups) <= _MOST_GROUPS_LISTED:
        return f"{sample.weights @ sample.exact[0]:,.10g}"
    parts = zip(sample.groups, map(sample.within, sample.groups), strict=True)
    return ", ".join(f"{_first_events(part)} in {label}" for label, part in parts)
