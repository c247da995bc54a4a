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

ABSENT = -1


@dataclass(frozen=True)
class Pairing:
    """Which rows make up each pair.

    Attributes:
        rows: The rows of the first and of the second members, 2 × pairs, or `ABSENT`. Pairs are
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

    rows = np.full((2, len(identifiers)), ABSENT)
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
        raise DataError(
            f"There is only one row for {pair} {listed(identifiers[alone], 5)}. Add the other, or "
            f"keep it with the other time unknown: {spell(keep_unpaired=True)}."
        )
    table.notes.append(f"Rows were paired by {pair}: {members[0]} is first, {members[1]} second.")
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
    """0 for each row of a first member and 1 for a second, and what marks each."""
    positions, cells = table.cells(member)
    codes = [None if is_placeholder(cell) else code(cell) for cell in cells]
    values = in_order(codes)
    if len(values) != 2:
        shown = [cells[codes.index(each)] for each in values[:6]] + values[6:]
        choose = f"choose two with {spell(first='VALUE', second='VALUE')}, " if values[2:] else ""
        raise DataError(
            f"{member} must have two values, one for each member, but has {len(values):,}: "
            f"{listed(shown, 6)}. Correct it, {choose}or name another column with "
            f"{spell(member='NAME')}."
        )
    labelled = {label: each for each, label in table.labels(member).items()}
    first, second = (
        each if each in values else labelled.get(each)
        for each in map(code, (options.first, options.second))
    )
    if options.first is None and second in values:
        first = values[1 - values.index(second)]
    elif options.first is None and options.second is None and values == [1, 2]:
        first = 1
    if first not in values or (options.second is not None and {first, second} != {*values}):
        choices = " or ".join(spell(first=value) for value in values)
        raise DataError(f"Say which value of {member} marks the first lifetime: {choices}.")
    values.sort(key=lambda value: value != first)
    sides = np.array([ABSENT if each is None else values.index(each) for each in codes])
    return sides[positions], [f"{member}={value}" for value in values]
