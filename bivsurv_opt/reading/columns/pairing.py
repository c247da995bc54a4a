"""From one row a member to one row a pair."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.reading.cells import code, in_order, is_placeholder
from bivsurv_opt.reading.options import Options, listed, spell, spell_where
from bivsurv_opt.reading.table import Table
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES, ORDINALS

ABSENT = -1


@dataclass(frozen=True)
class Pairing:
    """Which rows make up each pair.

    Attributes:
        rows: The rows of each member in turn, members × pairs, or `ABSENT`. Pairs are
            in the order of their identifiers, so the order of the rows does not matter.
        members: What marks each member, as in ``eye=left``.
        missing: For the two columns, the rows that have no value and so are in no pair.
    """

    rows: Ints
    members: list[str]
    missing: dict[str, Bools]


def find_pairs(table: Table, options: Options) -> Pairing:
    """Match the rows by the columns `pair` and `member`."""
    pair = table.find(options.pair, f"Give one of them in {spell(pair='NAME')}.")
    cure = f"Name the column that tells a pair's two rows apart, with {spell(member='NAME')}."
    if options.member is None:
        raise DataError(f"{table.inventory()} {cure}")
    member = table.find(options.member, cure)
    pairs, identifiers = _identifiers(table, pair)
    sides, members = _sides(table, member, options)
    placed = np.flatnonzero((pairs != ABSENT) & (sides != ABSENT))

    rows = np.full((len(members), len(identifiers)), ABSENT)
    rows[sides[placed], pairs[placed]] = placed
    if len(overwritten := placed[rows[sides[placed], pairs[placed]] != placed]):
        row = overwritten[0]
        table.refuse(
            (pairs == pairs[row]) & (sides == sides[row]),
            f"{pair} {identifiers[pairs[row]]} has {members[sides[row]]} more than once,",
            f"Keep one row for each member, as with {spell_where('NAME', 'VALUE')}, or give a "
            "pair column that is unique to each pair.",
        )

    # A pair with a row of unknown member is a case of missing values, and is reported as one.
    alone = (rows == ABSENT).any(axis=0)
    alone[pairs[(sides == ABSENT) & (pairs != ABSENT)]] = False
    nameless = pairs == ABSENT
    if alone.any() and not options.keep_unpaired and not nameless.any():
        which, keep = f"{pair} {listed(identifiers[alone], 5)}", spell(keep_unpaired=True)
        raise DataError(
            f"There is only one row for {which}. Add the other, or keep it with the other time "
            f"unknown: {keep}."
            if len(members) == 2
            else f"There are fewer than {len(members)} rows for {which}. Add the others, or keep "
            f"it with their times unknown: {keep}."
        )
    later = ", ".join(map(" ".join, zip(members[1:], ORDINALS[1:], strict=False)))
    table.notes.append(f"Rows were paired by {pair}: {members[0]} is first, {later}.")
    return Pairing(rows, members, {pair: nameless, member: sides == ABSENT})


def _identifiers(table: Table, name: str) -> tuple[Ints, Any]:
    """Each row's position among the sorted identifiers. As text, 01 and 1 are different ones."""
    if table[name].dtype.kind in "iuf":
        return pd.factorize(table[name].convert_dtypes(), sort=True)
    positions, cells = table.cells(name)
    texts = [None if cell is None or is_placeholder(cell) else str(cell) for cell in cells]
    places, identifiers = pd.factorize(np.array(texts, dtype=object), sort=True)
    with suppress(ValueError):  # numbers keep their order, whether or not they came as text
        order = np.argsort(identifiers.astype(float), kind="stable")
        places, identifiers = np.append(np.argsort(order), ABSENT)[places], identifiers[order]
    return places[positions], identifiers


def _sides(table: Table, member: str, options: Options) -> tuple[Ints, list[str]]:
    """0 for each row of a first member, 1 for a second and so on, and what marks each."""
    positions, cells = table.cells(member)
    codes = [None if is_placeholder(cell) else code(cell) for cell in cells]
    values = in_order(codes)
    if len(values) != options.count:
        shown = [cells[codes.index(each)] for each in values[:6]] + values[6:]
        count = "two" if options.count == 2 else options.count
        raise DataError(
            f"{member} must have {count} values, one for each member, but has {len(values):,}: "
            f"{listed(shown, 6)}. Correct it, {_ways_to_choose(member, values, options)}or name "
            f"another column with {spell(member='NAME')}."
        )
    labelled = {label: each for each, label in table.labels(member).items()}
    first, second = (
        each if each in values else labelled.get(each)
        for each in map(code, (options.first, options.second))
    )
    if options.count == 2:
        values = _two_in_order(member, values, first, second, options)
    else:
        values = _many_in_order(member, values, first, second, options)
    sides = np.array([ABSENT if each is None else values.index(each) for each in codes])
    as_typed = (cells[codes.index(each)] if isinstance(each, str) else each for each in values)
    return sides[positions], [f"{member}={each}" for each in as_typed]


def _ways_to_choose(member: str, values: list[Any], options: Options) -> str:
    ways = []
    if len(values) > options.count == 2:
        ways.append(f"choose two with {spell(first='VALUE', second='VALUE')}, ")
    elif len(values) > options.count:
        ways.append(f"choose {options.count} by giving each in {spell_where(member, 'VALUE')}, ")
    if 2 <= len(values) <= MOST_LIFETIMES:
        ways.append(f"read all with {spell(lifetimes=len(values))}, ")
    return "".join(ways)


def _two_in_order(
    member: str, values: list[Any], first: Any, second: Any, options: Options
) -> list[Any]:
    if options.first is None and second in values:
        first = values[1 - values.index(second)]
    elif options.first is None and options.second is None and values == [1, 2]:
        first = 1
    if first not in values or (options.second is not None and {first, second} != {*values}):
        choices = " or ".join(spell(first=value) for value in values)
        raise DataError(f"Say which value of {member} marks the first lifetime: {choices}.")
    return sorted(values, key=lambda value: value != first)


def _many_in_order(
    member: str, values: list[Any], first: Any, second: Any, options: Options
) -> list[Any]:
    """The values as they sort, but for any that `first` and `second` put in their places."""
    asked = enumerate(((options.first, first), (options.second, second)))
    placed = {place: value for place, (given, value) in asked if given is not None}
    if len({*placed.values()} & {*values}) < len(placed):
        raise DataError(
            f"first and second must be different values of {member}, which has {listed(values)}."
        )
    ordered = [value for value in values if value not in placed.values()]
    for place, value in placed.items():
        ordered.insert(place, value)
    return ordered
