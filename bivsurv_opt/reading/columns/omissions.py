"""Missing values, and the observations that they cost."""

from collections.abc import Iterable

import numpy as np

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.columns.lifetimes import Lifetime
from bivsurv_opt.reading.columns.pairing import ABSENT
from bivsurv_opt.reading.options import Options, spell
from bivsurv_opt.reading.table import Table


def usable_rows(
    table: Table,
    lifetimes: list[Lifetime],
    rows: Ints,
    shared: dict[str, Bools],
    options: Options,
) -> Ints:
    """The observations that can be used.

    Args:
        rows: For each lifetime, the row that it takes in each observation.
        shared: The missing cells of the columns that belong to no one lifetime.
    """
    masks = [shared, *(lifetime.missing for lifetime in lifetimes)]
    if any(mask.any() for each in masks for mask in each.values()):
        rows = _without_missing(table, lifetimes, rows, shared, options)
    if unknown := int((rows == ABSENT).sum()):
        table.notes.append(f"One time is unknown in {unknown:,} of the pairs.")
    return rows


def _without_missing(
    table: Table,
    lifetimes: list[Lifetime],
    rows: Ints,
    shared: dict[str, Bools],
    options: Options,
) -> Ints:
    rows, missing = rows.copy(), dict(shared)
    keep_unpaired = options.keep_unpaired and len(lifetimes) > 1
    for axis, lifetime in enumerate(lifetimes):
        # A member without its time is as good as absent.
        timeless = _timeless(lifetime) & keep_unpaired
        rows[axis, timeless[rows[axis]]] = ABSENT
        for name, mask in lifetime.missing.items():
            missing[name] = missing.get(name, False) | (mask & ~timeless)
    absent = rows == ABSENT
    if keep_unpaired and absent.all(axis=0).any() and not options.drop_missing:
        missing |= {name: mask for each in lifetimes for name, mask in each.missing.items()}
    faults = "; ".join(f"{n} in {table.locate(mask)}" for n, mask in missing.items() if mask.any())
    if faults and not options.drop_missing:
        raise DataError(
            f"Values are missing: {faults}. Fill them in, or leave out those observations with "
            f"{spell(drop_missing=True)}."
        )
    lost = (_any(missing.values())[rows] & ~absent).any(axis=0)
    lost |= absent.all(axis=0) if keep_unpaired else absent.any(axis=0)
    if lost.all():
        raise DataError(f"Every observation lacks a value, so none is left: {faults}.")
    if faults or lost.any():
        note = f"{lost.sum():,} of {len(lost):,} observations were dropped for missing values"
        table.notes.append(f"{note}: {faults or 'both times'}.")
        warn(table.notes[-1])
    return rows[:, ~lost]


def _timeless(lifetime: Lifetime) -> Bools:
    ends = [values for role, values in lifetime.fields.items() if role in ("time", "left", "right")]
    return np.asarray(np.isnan(ends).all(axis=0))


def _any(masks: Iterable[Bools]) -> Bools:
    return np.asarray(np.logical_or.reduce(list(masks)))
