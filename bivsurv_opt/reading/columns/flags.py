"""Event flags in their many codings."""

import re
from typing import Any, Literal, NamedTuple

import numpy as np

from bivsurv_opt.arrays import Bools, Ints
from bivsurv_opt.errors import DataError, warn
from bivsurv_opt.reading.cells import code, distinct, in_order
from bivsurv_opt.reading.names import plain
from bivsurv_opt.reading.options import Options, as_list, listed, spell
from bivsurv_opt.reading.table import Table

# These say what happened, whatever their column is called.
_OUTCOMES = {
    **dict.fromkeys(["event", "dead", "death", "died", "deceased", "failed", "failure"], True),
    **dict.fromkeys(["observed", "uncensored", "not censored"], True),
    **dict.fromkeys(["censored", "censor", "cens", "alive", "living", "no event"], False),
}
# These answer the question that the column's name asks.
_ANSWERS = {
    **dict.fromkeys([1, "yes", "y", "t", "ja", "wahr", "oui", "vrai", "sí", "verdadero"], True),
    **dict.fromkeys([0, "no", "n", "f", "nein", "falsch", "non", "faux", "falso"], False),
}

Question = Literal["event?", "censored?", "either"]
Meanings = dict[Any, bool]


class Flags(NamedTuple):
    """Which rows are events, and which have no flag."""

    events: Bools
    missing: Bools


def read_flags(table: Table, names: list[str], options: Options) -> dict[str, Flags]:
    """Each column's flags.

    The coding is decided for all columns together: a column of ones alone may be all events or,
    beside a column of ones and twos, all censored.
    """
    columns = {name: distinct(table[name]) for name in names}
    codes = {name: [code(cell) for cell in cells] for name, (_, cells) in columns.items()}
    values = {name: in_order(codes[name]) for name in names}
    if options.event_value is None:
        meanings = _usual_meanings(table, values)
    else:
        meanings = _stated_meanings(table, values, as_list(options.event_value))
    table.notes.extend(_notes(meanings))
    return {name: _flags(columns[name][0], codes[name], meanings[name]) for name in names}


def _flags(positions: Ints, codes: list[Any], meanings: Meanings) -> Flags:
    events = np.array([meanings.get(each, False) for each in codes]).take(positions)
    if None not in codes:
        return Flags(events, np.zeros_like(events))
    return Flags(events, np.array([each is None for each in codes])[positions])


def _question(name: str) -> Question:
    if "cnsr" in plain(name):
        return "censored?"
    return "either" if re.search("cens|alive|survived", plain(name)) else "event?"


def _labels(table: Table, name: str) -> dict[Any, Any]:
    return {code(each): code(label) for each, label in table.value_labels.get(name, {}).items()}


def _usual_meanings(table: Table, values: dict[str, list[Any]]) -> dict[str, Meanings]:
    words = {name: _in_words(table, name, values[name]) for name in values}
    pooled = {word for name in words if _question(name) == "event?" for word in words[name]}
    # Labels that are not understood may well say that 1 is the event.
    like_r = 2 in pooled and pooled <= {1, 2} and not any(_labels(table, name) for name in values)
    meanings = {}
    for name in values:
        found = [_meaning(word, _question(name), like_r) for word in words[name]]
        if None in found:
            raise _unclear(table, name, values)
        meanings[name] = dict(zip(values[name], map(bool, found), strict=True))
    return meanings


def _in_words(table: Table, name: str, values: list[Any]) -> list[Any]:
    """A statistics package's labels in place of its codes, where they are all understood."""
    labels = [_labels(table, name).get(value) for value in values]
    return labels if all(label in _OUTCOMES or label in _ANSWERS for label in labels) else values


def _meaning(value: Any, question: Question, like_r: bool) -> bool | None:
    if value in _OUTCOMES:
        return _OUTCOMES[value]
    if question == "event?":
        return value == 2 if like_r else _ANSWERS.get(value)
    if question == "censored?":
        if value in _ANSWERS:
            return not _ANSWERS[value]
        if isinstance(value, int) and value > 1:  # CDISC numbers the reasons for censoring
            return False
    return None


def _unclear(table: Table, name: str, values: dict[str, list[Any]]) -> DataError:
    pooled = in_order(value for column in values.values() for value in column)
    holdings = "; ".join(f"{each} holds {listed(values[each], 6)}" for each in values)
    if _question(name) == "either":
        cause = f"A column called {name} marks events in some files and censoring in others"
    elif len(pooled) > 2:
        cause = f"The event flags have {len(pooled):,} values"
    else:
        cause = "The coding of the event flags is not a known one"
    cure = "Say"
    known = [value for value in values[name] if value in _OUTCOMES or value in _ANSWERS]
    if _question(name) != "either" and len(known) > len(values[name]) / 2:
        positions, cells = distinct(table[name])
        odd = np.array([cell is not None and code(cell) not in known for cell in cells])
        holdings += f"; see {table.locate(odd[positions])}"
        cure = "Correct or remove any row that is wrong, or say"
    choices = " or ".join(spell(event_value=value) for value in pooled[-2:])
    return DataError(f"{cause} ({holdings}). {cure} which value is the event, as in {choices}.")


def _stated_meanings(
    table: Table, values: dict[str, list[Any]], stated: list[Any]
) -> dict[str, Meanings]:
    if len({_question(name) == "event?" for name in values}) > 1:
        raise DataError(
            f"By their names, {listed(values)} may be coded in opposite ways, and event_value "
            "(--event-value) applies to both. Code and name them alike."
        )
    events = {code(value) for value in stated}
    meanings = {}
    for name, column in values.items():
        labels = _labels(table, name)
        meanings[name] = {each: bool({each, labels.get(each, each)} & events) for each in column}
    eventless = [name for name in values if not any(meanings[name].values())]
    pooled = in_order(value for column in values.values() for value in column)
    if pooled and len(eventless) == len(values) and {*pooled, *events} != {0, 1}:
        raise DataError(
            f"No event flag is {listed(stated)}: they are {listed(pooled)}. "
            f"Give one of them, as in {spell(event_value=pooled[-1])}."
        )
    for name in eventless:
        warn(f"{name} is never {listed(stated)}, so all its times are censored.")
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
