"""The values of a column of event flags, and the advice to give when their meaning is unclear."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from bivsurv_opt.reading.columns.statuses import ANSWERS, leaning, numbered, outcome
from bivsurv_opt.reading.names import plain
from bivsurv_opt.reading.options import listed, spell

MOST_VALUES = 50  # more than this are not statuses, and are not searched for advice
USUALLY_UNKNOWN = {9, 99, 999, -9, -99}


@dataclass(frozen=True)
class Coding:
    """One column of flags.

    Attributes:
        name: The column.
        values: Its distinct values, without those that are missing.
        labels: The labels of its values, from a statistics package or from ``1:DECEASED``.
        description: What a statistics package says that it holds.
    """

    name: str
    values: list[Any]
    labels: dict[Any, Any]
    description: str = ""

    @cached_property
    def is_bare_vital_status(self) -> bool:
        """Whether it is a vital status whose codes no label explains. Registries differ in them."""
        is_vital = "vital" in plain(self.name) or "vitalstatus" in plain(self.description)
        is_worded = any(outcome(self.word(value)) for value in (*self.values, *self.labels))
        return is_vital and not is_worded

    @cached_property
    def question(self) -> Literal["event?", "censored?", "either"]:
        """What the column's name asks."""
        if "cnsr" in plain(self.name):
            return "censored?"
        is_either = self.is_bare_vital_status or re.search("cens|alive|survived", plain(self.name))
        return "either" if is_either else "event?"

    def word(self, value: Any) -> Any:
        """A value's label, or else the value."""
        return self.labels.get(value, value)

    def spellings(self, value: Any) -> set[Any]:
        """The ways in which `event_value` may name a value."""
        return {value, numbered(value)[0], self.word(value)}

    def by_words(self, value: Any) -> bool | None:
        """Whether a value is an event, where its words or its label settle that."""
        word = self.word(value)
        if kind := outcome(word):
            return kind != "censored"
        # A label that is a number is one more code, unless it is that of true or false.
        is_answer = isinstance(word, str) or (value in self.labels and word != value)
        return self._answer(word) if is_answer else None

    def by_code(self, value: Any, like_r: bool) -> bool | None:
        """Whether a value is an event by the usual numbering."""
        number = numbered(value)[0]
        if not isinstance(number, int):
            return None
        if self.question == "event?" and like_r:
            return {1: False, 2: True}.get(number)
        if self.question == "censored?" and number > 1:  # CDISC numbers the reasons for censoring
            return False
        return self._answer(number)

    def sounds(self, value: Any) -> bool | None:
        """Whether a value seems to be an event, by words that may be only partly understood."""
        settled = self.by_words(value)
        return leaning(self.word(value)) if settled is None else settled

    def has_rival_events(self) -> bool:
        """Whether relapses occur beside another event, such as death, that may compete."""
        kinds = {outcome(self.word(value)) for value in self.values}
        return "relapse" in kinds and not kinds.isdisjoint(("death", "event"))

    def may_compete(self) -> bool:
        """Whether two of its values may be different events, beside one that is censoring."""
        if self.question == "censored?" or len(self.values) > MOST_VALUES:
            return False
        causes = [value for value in self.values if not _seems_censored(self, value)]
        return self.has_rival_events() or (len(self.values) > 2 and len(causes) > 1)

    def described(self, value: Any) -> str:
        """A value with its label."""
        is_apart = value in self.labels and numbered(value)[1] is None
        return f"{value} ({self.labels[value]})" if is_apart else str(value)

    def _answer(self, word: Any) -> bool | None:
        if word not in ANSWERS or self.question == "either":
            return None
        return ANSWERS[word] == (self.question == "event?")


def event_value_advice(codings: list[Coding]) -> str:
    """A clause that says what to give. It offers only choices that suit every column."""
    vital = [each for each in codings if each.is_bare_vital_status and len(each.values) <= 2]
    if vital and len(vital) < len(codings):
        each_way = (spell(event_value={vital[0].name: value}) for value in vital[0].values)
        return f"say which value is a death, with {' or '.join(each_way)}"
    choices = _choices(codings) if all(len(c.values) <= MOST_VALUES for c in codings) else []
    if any(each.may_compete() for each in codings):  # one cause alone would be a wrong estimate
        causes = {(c.name, v) for c in codings for v in c.values if not _seems_censored(c, v)}
        causes_in = [c.spellings(v) for c in codings for v in c.values if (c.name, v) in causes]
        choices = [each for each in choices if all(names & {*each} for names in causes_in)]
    choices = [each for each in choices if USUALLY_UNKNOWN.isdisjoint(each)]
    if choices:
        spelled = (spell(event_value=each if each[1:] else each[0]) for each in choices)
        return f"name every value that is an event, as in {' or '.join(spelled)}"
    words = [{each.word(value) for value in each.values} for each in codings]
    places = spell(event_value=[f"VALUE{k}" for k in range(1, max(len(codings), 2) + 1)])
    if codings[1:] and words[0] != words[1] and words[0] & words[1]:
        names = listed(each.name for each in codings)
        own = spell(event_value={each.name: "VALUE" for each in codings})
        return f"code {names} alike, or give the event of each, as in {own}"
    return f"name every value that is an event, in each column, as in {places}"


def _choices(codings: list[Coding]) -> list[list[Any]]:
    """Lists of event values: the one that the words suggest, or else those that could be right."""
    found = [(each, value) for each in codings for value in each.values]
    events = list(dict.fromkeys(c.word(value) for c, value in found if c.sounds(value)))
    rest = list(dict.fromkeys(c.word(value) for c, value in found if not _seems_censored(c, value)))
    competing = any(each.may_compete() for each in codings)
    for choice in (
        ((rest,) if competing else (events, rest))
        if any(c.sounds(v) is not None for c, v in found)
        else ()
    ):
        if _suits(choice, codings):
            return [choice]
    held = sorted(({each.word(value) for value in each.values} for each in codings), key=len)
    if held[0] & held[-1] and not held[0] <= held[-1] and 0 not in held[0] & held[-1]:
        return []  # 0 and 1 here, but 1 and 2 there
    singles = [[word] for word in dict.fromkeys(c.word(value) for c, value in found)]
    if len(singles) > 2:
        singles = [[word] for word in rest]
    several = [rest] if rest[1:] else []
    return [choice for choice in several + singles[-2:] if _suits(choice, codings)]


def _seems_censored(coding: Coding, value: Any) -> bool:
    if (sounds := coding.sounds(value)) is not None:
        return not sounds
    contradicted = any(coding.sounds(other) is False for other in coding.values)
    return value == 0 and coding.question == "event?" and not contradicted


def _suits(choice: list[Any], codings: list[Coding]) -> bool:
    """Whether each column keeps both events and censoring, and no word is contradicted."""
    for each in codings:
        chosen = [value for value in each.values if each.spellings(value) & {*choice}]
        if any(each.sounds(v) not in (None, v in chosen) for v in each.values):
            return False
        may_be_censored = len(each.values) == 1 and _seems_censored(each, each.values[0])
        if each.values and not chosen and not may_be_censored:
            return False
        if each.values[1:] and chosen == each.values and not all(map(each.sounds, chosen)):
            return False
    return bool(choice)
