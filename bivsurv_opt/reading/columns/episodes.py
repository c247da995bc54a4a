"""Successive episodes, such as recurrences, with a row only for those that a subject reached."""

from dataclasses import replace

import numpy as np

from bivsurv_opt.arrays import Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.columns.layout import Layout
from bivsurv_opt.reading.columns.lifetime import Lifetime
from bivsurv_opt.reading.columns.numbers import Numbers
from bivsurv_opt.reading.columns.pairing import ABSENT, Pairing
from bivsurv_opt.reading.options import Options, spell, spell_columns
from bivsurv_opt.reading.table import Table

_LEAST_IN_ORDER = 5


def successive_lifetimes(
    table: Table, pairing: Pairing, lifetime: Lifetime, options: Options
) -> tuple[list[Lifetime], Ints]:
    """Each episode's lifetime and rows. One that was not reached is censored at the last row."""
    seen = lifetime.last_times()
    last = _last_rows(table, pairing, lifetime)
    ends = seen if lifetime.followed is None else np.fmax(seen, lifetime.followed)
    lifetimes, rows = [], pairing.rows.copy()
    for axis, member in enumerate(pairing.members):
        unreached = rows[axis] == ABSENT
        if pairing.ranks is not None:
            unreached &= pairing.ranks[last] < pairing.member_ranks[axis]
        else:
            unreached &= (pairing.rows[axis:] == ABSENT).all(axis=0)
        unreached &= last != ABSENT
        rows[axis, unreached] = sources = last[unreached]
        is_used = np.isin(np.arange(len(seen)), rows[axis])
        missing = {name: mask & is_used for name, mask in lifetime.missing.items()}
        censored = lifetime.censored_at(sources, ends[sources])
        lifetimes.append(replace(censored, name=f"{lifetime.name} ({member})", missing=missing))
        if unreached.any():
            table.notes.append(
                f"{member} was not reached by {unreached.sum():,} of the subjects, and is censored "
                "where their follow-up ends."
            )
    skipped = (rows == ABSENT) & (last != ABSENT)
    if skipped.any() and not options.keep_unpaired:
        axis = int(skipped.any(axis=1).argmax())
        raise DataError(
            f"There is no row of {pairing.members[axis]} for {pairing.named(skipped[axis])}, "
            "though there is one of a later episode. Add it, or keep that time as unknown with "
            f"{spell(keep_unpaired=True)}."
        )
    return lifetimes, rows


def warn_of_unreached_episodes(pairing: Pairing, lifetime: Lifetime) -> None:
    """Warn if the members that are kept as unknown look like episodes that were never reached."""
    first, second = pairing.rows[:2]
    lone, whole = (first != ABSENT) & (second == ABSENT), (first != ABSENT) & (second != ABSENT)
    if "event" not in lifetime.fields or not lone.any() or whole.sum() < _LEAST_IN_ORDER:
        return
    times, events = lifetime.fields["time"], lifetime.fields["event"]
    is_ordered = (times[first[whole]] <= times[second[whole]]).all() and events[first[whole]].all()
    if is_ordered and not events[first[lone]].all():
        warn(
            f"{pairing.members[1]} has a row only after an event of {pairing.members[0]}, as "
            "successive episodes do. Taking its absent times as unknown then makes them look far "
            f"too short. Give {spell(successive=True)} in place of keep_unpaired."
        )


def refuse_chained_entries(pairing: Pairing, lifetime: Lifetime) -> None:
    """A member that always enters when the other ends is a later episode, and no late entrant."""
    if {"entry", "time"} <= lifetime.fields.keys():
        whole = pairing.rows[:, (pairing.rows != ABSENT).all(axis=0)]
        for earlier, later in (whole, whole[::-1]) if whole.shape[1] > 1 else ():
            if (lifetime.fields["entry"][later] == lifetime.fields["time"][earlier]).all():
                raise DataError(
                    "In every pair, one member enters at the time of the other, so the rows are "
                    f"episodes in turn. Give {spell(successive=True)}."
                )


def common_starts(
    table: Table, layout: Layout, numbers: dict[str, Numbers], pairing: Pairing
) -> dict[str, Numbers]:
    """The columns of starts and entries, with each subject's earliest in all of its rows."""
    found = {}
    for name in layout.columns("start", "entry"):
        earliest = np.full(len(pairing.identifiers) + 1, np.nan)  # the last is for no subject
        np.fmin.at(earliest, pairing.pairs, numbers[name].values)
        starts = earliest[pairing.pairs]
        is_stated = layout.columns("entry") or layout.chosen & {*layout.sources("start", "end")}
        if not (numbers[name].is_date or is_stated):
            end = spell_columns(end=layout.lifetimes[0]["end"])
            table.refuse(
                (starts == numbers[name].values) & (starts != 0),
                f"A subject's first {name} is not 0, so it may mean left truncation,",
                f"If it does, give {spell(late_entry=True)}. If the times run from there, say so "
                f"with {end}.",
            )
        found[name] = replace(numbers[name], values=starts)
        table.notes.append(f"Every episode takes its subject's first {name}.")
    return found


def _last_rows(table: Table, pairing: Pairing, lifetime: Lifetime) -> Ints:
    """Each subject's last row, once the times are checked to rise from episode to episode."""
    seen = lifetime.last_times()
    placed = np.flatnonzero((pairing.pairs != ABSENT) & ~pairing.missing_member)
    if pairing.ranks is not None:
        order = placed[np.lexsort((pairing.ranks[placed], pairing.pairs[placed]))]
        in_turn = order
    else:  # episodes that are named in words have only the order that the user gave
        order = placed[np.lexsort((seen[placed], pairing.pairs[placed]))]
        in_turn = pairing.rows.T[pairing.rows.T != ABSENT]
    before, after = in_turn[:-1], in_turn[1:]
    earliest = lifetime.fields.get("left", seen)
    falling = (pairing.pairs[before] == pairing.pairs[after]) & (seen[after] < earliest[before])
    table.refuse(
        np.isin(np.arange(len(seen)), after[falling]),
        f"{lifetime.name} is less than that of the episode before",
        "Successive episodes need times since the start, and in order. If these are gaps between "
        "episodes, add them up within each subject.",
    )
    last = np.full(len(pairing.identifiers), ABSENT)
    last[pairing.pairs[order]] = order
    return last
