"""From one row a member to one row a pair."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Bools, Floats, Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import code, in_order, is_placeholder
from bivsurv_opt.reading.names import ENDPOINTS
from bivsurv_opt.reading.options import Options, listed, spell, spell_where
from bivsurv_opt.reading.table import Table
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES, ORDINALS

ABSENT = -1
_UNREAD = -2  # an episode that only shows how long its subject was followed


@dataclass(frozen=True)
class Pairing:
    """Which rows make up each pair.

    Attributes:
        rows: The rows of each member in turn, members × pairs, or `ABSENT`. Pairs are
            in the order of their identifiers, so the order of the rows does not matter.
        members: What marks each member, as in ``eye=left``.
        missing: For the two columns, the rows that have no value and so are in no pair.
        column: The column that identifies the pairs.
        identifiers: Its values.
        pairs: Each row's position among them, or `ABSENT`.
        missing_member: The rows that are of no known member.
        ranks: Each row's member as a number, if members are numbered.
        member_ranks: Those numbers for the members that are read.
    """

    rows: Ints
    members: list[str]
    missing: dict[str, Bools]
    column: str
    identifiers: Any
    pairs: Ints
    missing_member: Bools
    ranks: Floats | None
    member_ranks: list[Any]

    def named(self, which: Bools) -> str:
        """Some of the pairs, in words."""
        return f"{self.column} {listed(self.identifiers[which], 5)}"


def find_pairs(table: Table, options: Options, used: list[str]) -> Pairing:
    """Match the rows by the columns `pair` and `member`. `used` are the columns of the layout."""
    pair = table.find(options.pair, f"Give one of them in {spell(pair='NAME')}.")
    pairs, names = identifiers(table, pair)
    missing = {pair: pairs == ABSENT}
    if options.member is None:
        sides, ranks, values, members = _by_row_order(table, pair, pairs, options, used)
    else:
        member = table.find(options.member, f"Give one of them in {spell(member='NAME')}.")
        sides, ranks, values, members = _by_member(table, member, options)
        missing[member] = sides == ABSENT
    placed = np.flatnonzero((pairs != ABSENT) & (sides >= 0))

    rows = np.full((len(members), len(names)), ABSENT)
    rows[sides[placed], pairs[placed]] = placed
    if len(overwritten := placed[rows[sides[placed], pairs[placed]] != placed]):
        row = overwritten[0]
        table.refuse(
            (pairs == pairs[row]) & (sides == sides[row]),
            f"{pair} {names[pairs[row]]} has {members[sides[row]]} more than once,",
            f"Keep one row for each member, as with {spell_where('NAME', 'VALUE')}, or give a "
            "pair column that is unique to each pair.",
        )
    pairing = Pairing(rows, members, missing, pair, names, pairs, sides == ABSENT, ranks, values)
    if not (options.keep_unpaired or options.successive or missing[pair].any()):
        _refuse_lone_rows(pairing)
    if options.member is not None:
        later = ", ".join(map(" ".join, zip(members[1:], ORDINALS[1:], strict=False)))
        table.notes.append(f"Rows were paired by {pair}: {members[0]} is first, {later}.")
    return pairing


def _refuse_lone_rows(pairing: Pairing) -> None:
    # A pair with a row of unknown member is a case of missing values, and is reported as one.
    alone = (pairing.rows == ABSENT).any(axis=0)
    alone[pairing.pairs[pairing.missing_member]] = False
    if alone.any():
        count = len(pairing.members)
        few = "is only one row" if count == 2 else f"are fewer than {count} rows"
        raise DataError(
            f"There {few} for {pairing.named(alone)}. If the members are episodes in turn, and a "
            f"subject has no row for one that was not reached, give {spell(successive=True)}. If a "
            "row is absent for a reason that has nothing to do with the times, add it, or keep "
            f"that time as unknown with {spell(keep_unpaired=True)}."
        )


def identifiers(table: Table, name: str) -> tuple[Ints, Any]:
    """Each row's position among the sorted identifiers. As text, 01 and 1 are different ones."""
    if table[name].dtype == np.int64 and len(numbers := table[name].to_numpy()):
        least = int(numbers.min())
        if int(numbers.max()) - least < 4 * len(numbers):  # so counting is quicker than hashing
            offsets = numbers - least
            occurs = np.bincount(offsets) > 0
            return (occurs.cumsum() - 1)[offsets], np.flatnonzero(occurs) + least
    if table[name].dtype.kind in "iuf":
        return pd.factorize(table[name].convert_dtypes(), sort=True)
    positions, cells = table.cells(name)
    texts = [None if cell is None or is_placeholder(cell) else str(cell) for cell in cells]
    places, names = pd.factorize(np.array(texts, dtype=object), sort=True)
    with suppress(ValueError):  # numbers keep their order, whether or not they came as text
        order = np.argsort(names.astype(float), kind="stable")
        places, names = np.append(np.argsort(order), ABSENT)[places], names[order]
    return places[positions], names


class _Members(NamedTuple):
    """Each row's axis from 0 and its member's number, then each axis's member and its name."""

    sides: Ints
    ranks: Floats | None
    values: list[Any]
    names: list[str]


def _by_row_order(
    table: Table, pair: str, pairs: Ints, options: Options, used: list[str]
) -> _Members:
    """With no column of members, a pair's rows are its members in the order that they come."""
    cure = f"Name the column that tells a pair's rows apart, with {spell(member='NAME')}."
    if options.first is not None or options.second is not None:
        raise DataError(f"{table.inventory()} {cure}")
    for name in table.called(*ENDPOINTS):
        if len(in_order(map(code, table.cells(name)[1]))) > 1:
            raise DataError(f"{name} holds several endpoints. Give {spell(member=name)}.")
    turns = np.asarray(pd.Series(pairs).groupby(pairs).cumcount(), dtype=np.int64)
    extra = (turns >= options.count) & (pairs != ABSENT)
    if extra.any() and not options.successive:
        crowded = pairs == pairs[extra.argmax()]
        table.refuse(crowded, f"One {pair} has more than {options.count} rows,", cure)
    if options.successive:
        table.notes.append(f"The rows of each {pair} were taken as its episodes, in row order.")
    else:
        table.notes.append(
            f"Rows were paired by {pair} in row order, since no member was named. That order is "
            "arbitrary, so the difference between the lifetimes means nothing."
        )
        if marker := _marker(table, pairs, turns, [pair, *used], options.count):
            warn(
                f"{marker} seems to tell the members apart, but they were taken in row order. If "
                f"it does, give {spell(member=marker)}."
            )
    values = list(range(options.count))
    names = [f"member {value + 1}" for value in values]
    return _Members(np.where(extra, _UNREAD, turns), turns.astype(float), values, names)


def _marker(table: Table, pairs: Ints, turns: Ints, used: list[str], count: int) -> str | None:
    """A column that has one value for each member, and differs within every pair."""
    for name in table.called(".*") if turns.any() else ():
        with suppress(TypeError, NotImplementedError):  # nested values
            if name not in used and table[name].head(1000).nunique() == count:
                places, values = pd.factorize(table[name])
                if len(values) == count and pd.Index(pairs * (count + 1) + places).is_unique:
                    return name
    return None


def _by_member(table: Table, member: str, options: Options) -> _Members:
    positions, cells = table.cells(member)
    codes = [None if is_placeholder(cell) else code(cell) for cell in cells]
    values = in_order(codes)
    labelled = {label: each for each, label in table.labels(member).items()}
    first, second = (
        each if each in values else labelled.get(each)
        for each in map(code, (options.first, options.second))
    )
    numbers = _episode_numbers(values)
    if options.successive:
        values = _episodes(member, values, numbers, first, second, options)
    elif len(values) != options.count:
        shown = [cells[codes.index(each)] for each in values[:6]] + values[6:]
        count = "two" if options.count == 2 else options.count
        raise DataError(
            f"{member} must have {count} values, one for each member, but has {len(values):,}: "
            f"{listed(shown, 6)}. Correct it, {_ways_to_choose(member, values, options)}or name "
            f"another column with {spell(member='NAME')}."
        )
    elif options.count == 2:
        values = _two_in_order(member, values, first, second, options)
    else:
        values = _many_in_order(member, values, first, second, options)
    places = {None: ABSENT} | {value: place for place, value in enumerate(values)}
    sides = np.array([places.get(each, _UNREAD) for each in codes])[positions]
    as_typed = (cells[codes.index(each)] if isinstance(each, str) else each for each in values)
    names = [f"{member}={each}" for each in as_typed]
    if numbers is None:
        return _Members(sides, None, values, names)
    ranks = np.array([numbers.get(each, np.nan) for each in codes], dtype=float)[positions]
    return _Members(sides, ranks, [numbers[each] for each in values], names)


def _episode_numbers(values: list[Any]) -> dict[Any, float] | None:
    """Each member's number, if all are numbers or hold a different one, as "Relapse 2" does."""
    found = [re.findall(r"\d{1,9}", each) if isinstance(each, str) else [each] for each in values]
    if any(len(each) != 1 for each in found):
        return None
    numbers = {value: float(each[0]) for value, each in zip(values, found, strict=True)}
    return numbers if len(set(numbers.values())) == len(values) else None


def _episodes(
    member: str,
    values: list[Any],
    numbers: dict[Any, float] | None,
    first: Any,
    second: Any,
    options: Options,
) -> list[Any]:
    """The episodes to read: from `first` or else the earliest, and then `second` or the next."""
    for given, found in ((options.first, first), (options.second, second)):
        if given is not None and found is None:
            raise DataError(f"{member} is never {given}: it holds {listed(values)}.")
    if numbers is None:
        if options.count > 2 or first is None or (second is None and len(values) != 2):
            raise DataError(
                f"The order of the episodes in {member} is not clear from {listed(values, 6)}. "
                f"Number them, or choose two with {spell(first='VALUE', second='VALUE')}."
            )
        chosen = [first, *(each for each in values if each != first and second in (None, each))]
    else:
        ordered = sorted(values, key=numbers.__getitem__)
        chosen = ordered[ordered.index(first) :] if first is not None else ordered
        if second is not None:
            chosen = chosen[:1] + [each for each in chosen[1:] if numbers[each] >= numbers[second]]
            chosen = chosen if chosen[1:2] == [second] else []
    if len(chosen) < options.count:
        raise DataError(
            f"{member} holds {listed(values, 6)}, which do not make {options.count} episodes in "
            "turn. Check first (--first), second (--second) and lifetimes (--lifetimes)."
        )
    return chosen[: options.count]


def _ways_to_choose(member: str, values: list[Any], options: Options) -> str:
    ways = []
    if len(values) > options.count == 2:
        ways.append(f"choose two with {spell(first='VALUE', second='VALUE')}, ")
    elif len(values) > options.count:
        ways.append(f"choose {options.count} by giving each in {spell_where(member, 'VALUE')}, ")
    if 2 <= len(values) <= MOST_LIFETIMES:
        ways.append(f"read all with {spell(lifetimes=len(values))}, ")
    if _episode_numbers(values):
        ways.append(f"give {spell(successive=True)} if they are episodes in turn, ")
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
