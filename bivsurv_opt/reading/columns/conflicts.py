"""Rows and columns that are out of order in a table of progression and death."""

from dataclasses import replace

import numpy as np

from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.options import Options, spell, spell_columns
from bivsurv_opt.samples import illness_signs
from bivsurv_opt.samples.checks import name_rows
from bivsurv_opt.samples.sample import Sample

_GLANCE = 2_000


def without_events_after_death(sample: Sample) -> Sample:
    """The sample less its rows in which a progression comes after the death."""
    option = spell(drop_after_death=True)
    if sample.kind != "right" or sample.lifetimes != 2:
        raise DataError(f"{option} applies only to right-censored pairs. Omit it.")
    death = illness_signs.death_lifetime(sample)
    late = illness_signs.after_death(sample, death or 2)
    if not late.any():
        return sample
    if death is None and not illness_signs.mostly_in_order(sample):
        raise DataError(
            f"{sample.names[0]} has its event after that of {sample.names[1]} too often for these "
            f"to be a progression and then a death. Omit {option}."
        )
    note = (
        f"{late.sum():,} of {len(late):,} observations were dropped because the progression comes "
        f"after the death: {name_rows(np.sort(sample.rows[late]))}."
    )
    warn(note)
    kept = np.flatnonzero(~late)
    return replace(sample.taken(kept, sample.weights[kept]), notes=(*sample.notes, note))


def swap_notes(sample: Sample, layout: Layout, members: list[str], options: Options) -> list[str]:
    """If death is the first lifetime, a note with the options that would make it the second."""
    if sample.kind != "right" or sample.lifetimes != 2:
        return []
    if len(sample) > _GLANCE:  # the estimators look at every row, and then give general advice
        spread = np.arange(0, len(sample), len(sample) // _GLANCE)
        sample = sample.taken(spread, sample.weights[spread])
    if illness_signs.death_lifetime(sample) != 1:
        return []
    if members:
        if options.member is None:
            return []
        second, first = (member.partition("=")[2] for member in members)
        swap = spell(first=first, second=second)
    else:
        roles: dict[str, str | list[str]] = {}
        for number, columns in enumerate(layout.lifetimes[::-1], start=1):
            for role, name in columns.items():
                role = "birth" if role == "start" and layout.from_birth else role
                roles[f"{role}{number}"] = layout.alternatives.get(name, name)
        swap = spell_columns(**roles)
    return [f"{illness_signs.DEATH_IS_FIRST} To swap them in reading, give {swap}."]
