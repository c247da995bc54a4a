"""Event flags in their many codings."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import code, in_order, is_unknown
from bivsurv_opt.reading.columns.codings import USUALLY_UNKNOWN, Coding, event_value_advice
from bivsurv_opt.reading.columns.statuses import ANSWERS, numbered, outcome
from bivsurv_opt.reading.names import plain
from bivsurv_opt.reading.options import Options, as_list, listed, spell
from bivsurv_opt.reading.table import Table

Meanings = dict[Any, bool]

_EXPLAINED = re.compile(r"\b(\d)\s*[=:]\s*([^\W\d](?:[^\W\d]| )*)")
_COMPETING = (
    "These may be competing risks: with one cause as the event and the other as censoring, 1 − S "
    'overstates its incidence. "Competing risks" in docs/data.md has a recipe for the '
    "cumulative incidence of each."
)


class Flags(NamedTuple):
    """Which rows are events, and which have no flag."""

    events: Bools
    missing: Bools


def read_flags(table: Table, names: list[str], options: Options) -> dict[str, Flags]:
    """Each column's flags.

    The coding is decided for all columns together: a column of ones alone may be all events or,
    beside a column of ones and twos, all censored.
    """
    general, own = _stated_values(names, options)
    positions, codes, codings = {}, {}, []
    for name in names:
        positions[name], cells = table.cells(name)
        codes[name], coding = _coding(table, name, cells, {*map(code, own.get(name, general))})
        codings.append(coding)
    codings = [_with_siblings_labels(each, codings) for each in codings]
    meanings: dict[str, Meanings] = {name: {} for name in names}
    for each in codings:
        meanings |= _stated_meanings(table, [each], own[each.name]) if each.name in own else {}
    if (rest := [each for each in codings if each.name not in own]) and (
        general or (options.event_value is not None and not own)
    ):
        meanings |= _stated_meanings(table, rest, general)
    else:
        meanings |= _usual_meanings(table, rest)
    table.notes.extend(_notes(meanings))
    return {name: _flags(positions[name], codes[name], meanings[name]) for name in names}


def _stated_values(names: list[str], options: Options) -> tuple[list[Any], dict[str, list[Any]]]:
    """The flags of an event in every column, and those that are given for one column alone."""
    columns, given = {plain(name): name for name in names}, options.event_value
    if isinstance(given, Mapping):
        if unknown := [key for key in given if plain(key) not in columns]:
            raise DataError(
                f"event_value names {listed(unknown)}, but the event flags are in {listed(names)}."
            )
        return [], {columns[plain(key)]: as_list(values) for key, values in given.items()}
    general: list[Any] = []
    own: dict[str, list[Any]] = {}
    for value in as_list(given):
        key, equals, flag = str(value).rpartition("=")  # as a command line gives it
        if equals and plain(key) in columns:
            own.setdefault(columns[plain(key)], []).append(flag)
        else:
            general.append(value)
    return general, own


def _labels_in_title(title: str) -> dict[Any, Any]:
    """The codes that a column's name explains, if some explanation is understood.

    >>> _labels_in_title("Vital status (0 = dead, 1 = alive)")
    {0: 'dead', 1: 'alive'}
    """
    labels = {int(number): code(words) for number, words in _EXPLAINED.findall(title[:300])}
    return labels if any(map(outcome, labels.values())) else {}


def _coding(
    table: Table, name: str, cells: list[Any], stated: set[Any]
) -> tuple[list[Any], Coding]:
    """Each cell's code, which is None for a status that is not known, and the column's coding."""
    codes = [code(cell) for cell in cells]
    written = {each: label for each in codes if (label := numbered(each)[1]) is not None}
    description = table.descriptions.get(name, "")
    labels = (written | table.labels(name)) or _labels_in_title(f"{name}; {description}")
    unknown = {each for each in (*codes, *labels) if is_unknown(labels.get(each, each))}
    unknown -= {each for each in unknown if {each, labels.get(each)} & stated}
    codes = [None if each in unknown else each for each in codes]
    labels = {each: label for each, label in labels.items() if each not in unknown}
    return codes, Coding(name, in_order(codes), labels, description)


def _with_siblings_labels(coding: Coding, codings: list[Coding]) -> Coding:
    """A column whose labels are all among another's has the rest of them too, though unseen."""
    wider = [
        c.labels for c in codings if coding.labels and coding.labels.items() < c.labels.items()
    ]
    return replace(coding, labels=wider[0]) if wider else coding


def _flags(positions: Ints, codes: list[Any], meanings: Meanings) -> Flags:
    events = np.array([meanings.get(each, False) for each in codes]).take(positions)
    if None not in codes:
        return Flags(events, np.zeros_like(events))
    return Flags(events, np.array([each is None for each in codes])[positions])


def _usual_meanings(table: Table, codings: list[Coding]) -> dict[str, Meanings]:
    """Words and labels decide. A code decides only if no label of its column speaks against it."""
    asking = [each for each in codings if each.question == "event?"]
    pooled = {numbered(value)[0] for each in asking for value in each.values}
    like_r = 2 in pooled and pooled <= {1, 2}
    # Labels that are not understood may well say that 1 is the event.
    like_r &= all(any(c.sounds(v) is not None for v in c.labels) for c in asking if c.labels)
    return {each.name: _column_meanings(table, each, codings, like_r) for each in codings}


def _column_meanings(table: Table, coding: Coding, codings: list[Coding], like_r: bool) -> Meanings:
    found = {value: coding.by_words(value) for value in coding.values}
    if coding.has_rival_events():
        cause = f"{coding.name} holds relapses and another event, and one may only censor the other"
        raise _unclear(cause, codings)
    if unsettled := [value for value in found if found[value] is None]:
        found |= {value: coding.by_code(value, like_r) for value in unsettled}
        # A third code for an event means competing risks, so the others cannot be presumed.
        rivals = [v for v in found if found[v] and v in coding.labels]
        if None in found.values() or any(coding.by_code(v, like_r) is None for v in rivals):
            raise _unknown_coding(table, coding, codings)
        # Bare codes are most likely coded like the other column's labelled ones.
        witnesses = [coding] if coding.labels else codings
        for witness in (each for each in witnesses if each.question == coding.question):
            for value in witness.labels:
                if {witness.sounds(value), witness.by_code(value, like_r)} == {True, False}:
                    cause = f"In {witness.name}, {witness.described(value)} is not the usual coding"
                    raise _unclear(cause, codings)
        if coding.labels and all(coding.sounds(value) is None for value in coding.labels):
            _warn_of_unread_labels(coding, found)
    return {value: bool(meaning) for value, meaning in found.items()}


def _warn_of_unread_labels(coding: Coding, found: dict[Any, Any]) -> None:
    if any(isinstance(label, str) for label in coding.labels.values()):
        meanings = {coding.described(value): event for value, event in found.items()}
        warn(
            f"The labels of {coding.name} are not understood, so by the usual coding "
            f"{_in_a_clause(meanings)}. If that is wrong, give {spell(event_value='LABEL')} for "
            "each label of an event."
        )


def _unknown_coding(table: Table, coding: Coding, codings: list[Coding]) -> DataError:
    if coding.is_bare_vital_status and len(coding.values) <= 2:
        cause = f"Registries code a vital status both ways, so {coding.name} is ambiguous"
        return _unclear(cause, codings)
    if coding.question == "either":
        cause = f"A column called {coding.name} marks events in some files and censoring in others"
        return _unclear(cause, codings)
    count = len({value for each in codings for value in each.values})
    cause = "The coding of the event flags is not a known one"
    cause = f"The event flags have {count:,} values" if count > 2 else cause
    odd = {v for v in coding.values if coding.by_words(v) is coding.by_code(v, False) is None}
    if not odd or len(odd) >= len(coding.values) / 2:
        return _unclear(cause, codings)
    positions, cells = table.cells(coding.name)
    rows = table.locate(np.array([code(cell) in odd for cell in cells])[positions])
    cure = "Correct any row that is wrong,"
    if all(isinstance(value, str) for value in odd):
        cure += f" give {spell(na_values=['VALUE'])} for a value that means not known,"
    elif odd <= USUALLY_UNKNOWN:  # as one of na_values, it would empty the times that equal it too
        known = spell(where={coding.name: [v for v in coding.values if v not in odd]})
        cure += f" leave those rows out with {known} if their status is not known,"
    return _unclear(cause, codings, f"; see {rows}", f"{cure} or")


def _unclear(cause: str, codings: list[Coding], rows: str = "", cure: str = "") -> DataError:
    advice = event_value_advice(codings)
    if may_compete := any(each.may_compete() for each in codings):
        advice = f"for the time to the first of any cause, {advice}"
    advice = f"{cure} {advice}" if cure else advice[0].upper() + advice[1:]
    holdings = (f"{c.name} holds {listed(map(c.described, c.values), 6)}" for c in codings)
    if may_compete:
        advice = f"{_COMPETING} {advice}"
    return DataError(f"{cause} ({'; '.join(holdings)}{rows}). {advice}.")


def _stated_meanings(table: Table, codings: list[Coding], stated: list[Any]) -> dict[str, Meanings]:
    events = {code(value) for value in stated}
    meanings = {c.name: {v: bool(c.spellings(v) & events) for v in c.values} for c in codings}
    in_words = all(isinstance(event, str) and event not in ANSWERS for event in events)
    # To say that a vital status has the usual coding changes nothing for the other columns.
    asking = {
        c.question == "event?" or (c.is_bare_vital_status and 0 not in events) for c in codings
    }
    if len(asking) > 1 and not in_words:
        own = spell(event_value=dict.fromkeys(meanings, "VALUE"))
        raise DataError(
            f"By their names, {listed(meanings)} may be coded in opposite ways, and one "
            f"event_value applies to both. Give the event of each, as in {own}."
        )
    for each in codings:
        if each.may_compete() and sum(not event for event in meanings[each.name].values()) > 1:
            table.notes.append(f"{each.name} has several values that were censored. {_COMPETING}")
    eventless = [each for each in codings if not any(meanings[each.name].values())]
    pooled = {value for each in codings for value in each.values}
    if pooled and len(eventless) == len(codings) and pooled | events != {0, 1}:
        raise _unclear(f"No event flag is {listed(stated)}", codings)
    for each in eventless:
        message = f"{each.name} is never {listed(stated)}, so all its times are censored."
        if overlooked := [value for value in each.values if each.sounds(value)]:
            wider = spell(event_value=[*stated, *map(each.word, overlooked)])
            message += f" To count {listed(map(each.described, overlooked))} too, give {wider}."
        warn(message)
    return meanings


def _notes(meanings: dict[str, Meanings]) -> list[str]:
    """One sentence for all the columns, unless a value means one thing here and another there."""
    pooled = {value: event for column in meanings.values() for value, event in column.items()}
    if all(column.items() <= pooled.items() for column in meanings.values()):
        meanings = {listed(meanings): pooled}
    return [f"In {names}, {_in_a_clause(each)}." for names, each in meanings.items() if each]


def _in_a_clause(meanings: Meanings) -> str:
    parts = []
    for event, meaning in ((True, "an event"), (False, "censored")):
        if values := [value for value in in_order(meanings) if meanings[value] == event]:
            parts.append(f"{listed(values, 6)} {'mean' if values[1:] else 'means'} {meaning}")
    return " and ".join(parts)
