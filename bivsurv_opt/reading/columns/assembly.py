"""From a table and its layout to a `Sample`."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Floats, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.reading.columns import conflicts, episodes, repeats, suspicions
from bivsurv_opt.reading.columns.alternatives import combined
from bivsurv_opt.reading.columns.covariates import label_codes, read_covariate
from bivsurv_opt.reading.columns.grouping import find_grouping
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.lifetime import Lifetime
from bivsurv_opt.reading.columns.lifetimes import read_lifetimes
from bivsurv_opt.reading.columns.numbers import Numbers
from bivsurv_opt.reading.columns.omissions import empty_declared_cells, usable_rows
from bivsurv_opt.reading.columns.pairing import ABSENT, Pairing, find_pairs
from bivsurv_opt.reading.columns.parsing import parse_columns
from bivsurv_opt.reading.columns.starts import after_entry, check_starts
from bivsurv_opt.reading.columns.subjects import one_row_each
from bivsurv_opt.reading.columns.weights import read_weights
from bivsurv_opt.reading.names import without_number
from bivsurv_opt.reading.options import Options, spell_columns
from bivsurv_opt.reading.table import Table
from bivsurv_opt.samples.checks import RowError, name_rows
from bivsurv_opt.samples.sample import Sample


def assemble(table: Table, layout: Layout, options: Options) -> Sample:
    """Read the layout's columns, settle which rows make each observation, and build the sample."""
    repeats.check_one_row_each(table, layout, options)
    empty_declared_cells(table, layout, options)
    numbers = parse_columns(table, layout, options)
    table, numbers = one_row_each(table, layout, numbers, options)
    numbers |= combined(table, layout, numbers)
    grouping = find_grouping(table, options)
    pairing = None if options.pair is None else find_pairs(table, options, layout.used())
    if pairing is not None and options.successive:
        numbers |= episodes.common_starts(table, layout, numbers, pairing)
    lifetimes = read_lifetimes(table, layout, numbers, options)
    covariates = {name: read_covariate(table, name, numbers[name]) for name in layout.covariates}
    missing = {name: pd.isna(values) for name, values in covariates.items()}
    if grouping is not None:
        missing[grouping.name] = grouping.missing
    if layout.weight is not None:
        missing[layout.weight] = np.isnan(
            read_weights(
                table, layout.weight, numbers[layout.weight], layout.weight in layout.chosen
            )
        )

    if pairing is None:
        rows = np.broadcast_to(np.arange(len(table.frame)), (len(lifetimes), len(table.frame)))
    else:
        lifetimes, rows = _of_members(table, pairing, lifetimes[0], options)
        missing |= pairing.missing
    rows = usable_rows(table, lifetimes, rows, missing, layout.weight, options)
    suspicions.warn_of_two_scales(layout)
    check_starts(table, layout, lifetimes, rows)
    rows = after_entry(table, layout, lifetimes, rows, options)
    leading = rows[0]
    if ABSENT in leading:
        leading = rows[(rows != ABSENT).argmax(axis=0), np.arange(len(leading))]

    arguments = _arguments(lifetimes, rows, intact=options.pair is None)
    if covariates:
        arguments["covariate"] = np.column_stack([each[leading] for each in covariates.values()])
    if layout.weight is not None:
        arguments["weights"] = _pair_weights(table, layout.weight, numbers, rows, leading)
    if grouping is not None:
        arguments["group"] = grouping.of_observations(table, rows, leading)
    try:
        sample = _construct(arguments, options)
    except RowError as error:
        raise _in_users_terms(error, table, layout, rows) from None

    names = (*(lifetime.name for lifetime in lifetimes), ", ".join(covariates))
    # Rows stay in place unless some were skipped, dropped or paired.
    in_place = options.pair is None and len(sample) == table.frame.index[-1] + 1
    origins = sample.rows if in_place else table.rows[leading[sample.rows]]
    sample = replace(sample, value_labels=label_codes(table, layout.covariates))
    sample = replace(
        sample, rows=origins, names=names[: sample.lifetimes], notes=tuple(table.notes)
    )
    if options.drop_after_death:
        sample = conflicts.without_events_after_death(sample)
    if swap := conflicts.swap_notes(sample, layout, pairing.members if pairing else [], options):
        sample = replace(sample, notes=(*sample.notes, *swap))
    suspicions.warn_of_unread_columns(table, layout, options)
    suspicions.warn_of_assumed_letters(table, sample)
    return sample


def _of_members(
    table: Table, pairing: Pairing, lifetime: Lifetime, options: Options
) -> tuple[list[Lifetime], Ints]:
    """A lifetime for each member, and the row that it takes in each pair."""
    if options.successive:
        return episodes.successive_lifetimes(table, pairing, lifetime, options)
    episodes.refuse_chained_entries(pairing, lifetime)
    if options.keep_unpaired:
        episodes.warn_of_unreached_episodes(pairing, lifetime)
    names = (f"{lifetime.name} ({member})" for member in pairing.members)
    return [replace(lifetime, name=name) for name in names], pairing.rows


def _pair_weights(
    table: Table, name: str, numbers: dict[str, Numbers], rows: Ints, leading: Ints
) -> Floats:
    weights = numbers[name].values
    differing = ((rows != ABSENT) & (weights[rows] != weights[leading])).any(axis=0)
    if differing.any():
        raise DataError(
            f"{name} differs within a pair in {_locate(table, rows[:, differing])}. A weight is "
            f"the number of copies of a pair; if this is not, give {spell_columns(weight=None)}."
        )
    return weights[leading]


def _arguments(lifetimes: list[Lifetime], rows: Ints, intact: bool) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for axis, lifetime in enumerate(lifetimes):
        size = len(next(iter(lifetime.fields.values())))
        whole = intact and rows.shape[1] == size and rows[axis].min() != ABSENT
        number = str(axis + 1) if len(lifetimes) > 1 else ""
        fields = lifetime.fields if whole else lifetime.take(rows[axis])
        arguments |= {role + number: values for role, values in fields.items()}
    return arguments


def _construct(arguments: dict[str, Any], options: Options) -> Sample:
    if "covariate" in arguments:
        return Sample.with_covariate(**arguments)
    if options.count > 2:
        return _of_many(arguments, options)
    if "left1" in arguments:
        return Sample.interval_censored(**arguments, closed=options.closed)
    return Sample.right_censored(**arguments)


def _of_many(arguments: dict[str, Any], options: Options) -> Sample:
    tables = {role: each for role, each in arguments.items() if role == without_number(role)}
    for role in {without_number(role) for role in arguments.keys() - tables}:
        tables[role] = np.array([arguments[f"{role}{k + 1}"] for k in range(options.count)]).T
    if "left" in tables:
        return Sample.from_intervals(**tables, closed=options.closed)
    return Sample.from_times(**tables)


def _in_users_terms(error: RowError, table: Table, layout: Layout, rows: Ints) -> DataError:
    """The same error, with the input's own rows and column names."""
    axis = int(found[1]) - 1 if (found := re.search(r"[a-z](\d+)\b", error.fault)) else None
    columns = layout.of_axis(axis or 0)
    fault = re.sub(
        r"\b(time|event|censor|left|right|entry)\d*\b",
        lambda role: columns.get(role[1], role[0]),
        error.fault,
    )
    faulty = rows[:, error.positions] if axis is None else rows[axis, error.positions]
    return DataError(f"{fault} in {_locate(table, faulty)}. {error.cure}")


def _locate(table: Table, rows: Ints) -> str:
    return name_rows(table.rows[np.unique(rows[rows != ABSENT])])
