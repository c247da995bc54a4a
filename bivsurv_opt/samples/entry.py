"""Late entry (left truncation): a row is in the sample only if it outlasts its entry times."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bivsurv_opt.arrays import Bools, Floats
from bivsurv_opt.errors import DataError
from bivsurv_opt.samples import checks
from bivsurv_opt.samples.times import just_after

TOO_EARLY = (
    "A subject must enter the study before its event or censoring. Correct those rows, or leave "
    "them out."
)


def entry_times(given: Sequence[Any], names: Sequence[str], size: int) -> Floats | None:
    """Each axis's entry times, with −inf where none is given; None if no row enters late."""
    if all(column is None for column in given):
        return None
    entry = np.full((len(given), size), -np.inf)
    for axis, (name, column) in enumerate(zip(names, given, strict=True)):
        if column is not None:
            times = checks.present(column, name)
            checks.same_length(times=range(size), **{name: times})
            entry[axis] = times
    return entry if (entry > -np.inf).any() else None


def after_entry(
    left: Floats, right: Floats, entry: Floats, names: Sequence[str], is_open: bool
) -> Floats:
    """The lower ends, once every observation is checked to lie after its entry.

    With `is_open`, the observations are intervals (left, right]. One that begins before its entry
    then begins there instead, because the subject was seen to be alive at entry.
    """
    last = np.where(right > left, right, left) if is_open else left
    for name, times, start in zip(names, last, entry, strict=True):
        is_early = (start > -np.inf) & (times <= just_after(start))
        checks.refuse(is_early, f"The time is at or before {name}", TOO_EARLY)
    return np.maximum(left, entry)


def outlasting(left: Floats, right: Floats, is_open: Bools, ages: Floats) -> Bools:
    """Which rows are known to outlast these ages on every axis."""
    ages = ages[:, None]
    is_after = np.where(is_open, just_after(left) >= ages, left > just_after(ages))
    may_be_after = np.asarray((is_after | (right > just_after(ages))).all(axis=0))
    checks.refuse(
        may_be_after & (~is_after & (right < np.inf)).any(axis=0),
        "An interval holds times on both sides of the given age",
        "Give an age at which the intervals begin or end.",
    )
    if not (kept := np.asarray(is_after.all(axis=0))).any():
        raise DataError("No row is followed past the given ages. Give earlier ones.")
    return kept


def population_in_words(names: Sequence[str], ages: Floats) -> str:
    """The condition that every lifetime exceeds its age.

    >>> population_in_words(["husband", "wife"], np.array([60, 57.5]))
    'husband > 60 and wife > 57.5'
    """
    limited = ((name, age) for name, age in zip(names, ages, strict=True) if age > -np.inf)
    return " and ".join(f"{name} > {age:g}" for name, age in limited)
