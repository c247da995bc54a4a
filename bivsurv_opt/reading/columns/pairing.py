"""From one row a member to one row a pair."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError
from bivsurv_opt.reading.cells import code, distinct, in_order
from bivsurv_opt.reading.options import Options, listed, spell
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
    pairs, identifiers = _identifiers(table[pair])
    sides, members = _sides(table, member, options.first)
    placed = np.flatnonzero((pairs != ABSENT) & (sides != ABSENT))

    rows = np.full((2, len(identifiers)), ABSENT)
    rows[sides[placed], pairs[placed]] = placed
    if len(overwritten := placed[rows[sides[placed], pairs[placed]] != placed]):
        row = overwritten[0]
        table.refuse(
            (pairs == pairs[row]) & (sides == sides[row]),
            f"{pair} {identifiers[pairs[row]]} has {members[sides[row]]} more than once,",
            "Keep one row for each member, or give a pair column that is unique to each pair.",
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


def _identifiers(column: pd.Series) -> tuple[Ints, Any]:
    if column.dtype.kind not in "iuf":
        positions, cells = distinct(column)
        texts = [None if cell is None else str(cell) for cell in cells]
        column = pd.Series(np.array(texts, dtype=object)[positions])
    pairs, identifiers = pd.factorize(column.convert_dtypes(), sort=True)
    return pairs, identifiers


def _sides(table: Table, member: str, first: Any) -> tuple[Ints, list[str]]:
    """0 for each row of a first member and 1 for a second, and what marks each."""
    positions, cells = distinct(table[member])
    codes = [code(cell) for cell in cells]
    values = in_order(codes)
    if len(values) != 2:
        raise DataError(
            f"{member} must have two values, one for each member, but has {len(values):,}: "
            f"{listed(values, 6)}. Correct it, or name another column with {spell(member='NAME')}."
        )
    labelled = {code(label): code(c) for c, label in table.value_labels.get(member, {}).items()}
    leader = 1 if first is None and values == [1, 2] else code(first)
    leader = leader if leader in values else labelled.get(leader)
    if leader not in values:
        choices = " or ".join(spell(first=value) for value in values)
        raise DataError(f"Say which value of {member} marks the first lifetime: {choices}.")
    values.sort(key=lambda value: value != leader)
    sides = np.array([ABSENT if each is None else values.index(each) for each in codes])
    return sides[positions], [f"{member}={value}" for value in values]
