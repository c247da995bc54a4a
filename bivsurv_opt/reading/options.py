"""The options of `read`, and their spelling in Python and on the command line."""

import json
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from bivsurv_opt.errors import DataError
from bivsurv_opt.samples.lifetimes import MOST_LIFETIMES
from bivsurv_opt.samples.sample import Closed

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass
class Options:
    """The arguments of `read`, checked. Values may be text, as a command line gives them."""

    columns: Mapping[str, Any]
    closed: Closed
    pair: str | None
    member: str | None
    first: Any
    second: Any
    successive: bool
    subject: str | None
    group: str | None
    lifetimes: Any
    late_entry: bool
    where: Mapping[str, Any]
    na_values: Any
    event_value: Any
    drop_missing: bool
    drop_after_death: bool
    drop_before_entry: bool
    keep_unpaired: bool
    encoding: str | None
    sep: str | None
    decimal: str | None
    dayfirst: bool | None
    sheet: str | int | None
    table: str | None

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise DataError(f"columns must map roles to names, as in {spell_columns(time1='t')}.")
        if not isinstance(self.where, Mapping):
            raise DataError(f"where must map columns to values, as in {spell_where('arm', 'A')}.")
        if self.lifetimes is not None:
            if str(self.lifetimes) not in map(str, range(2, MOST_LIFETIMES + 1)):
                raise DataError(
                    f"lifetimes is {self.lifetimes!r}. Give a whole number from 2 to "
                    f"{MOST_LIFETIMES}, as in {spell(lifetimes=3)}."
                )
            self.lifetimes = int(self.lifetimes)
        for name, example in (("group", "arm"), ("subject", "record_id")):
            if not isinstance(getattr(self, name), str | int | None):
                example = spell(**{name: example})
                raise DataError(f"{name} must be the name of one column, as in {example}.")
        if isinstance(self.na_values, Mapping):
            raise _invalid("na_values", self.na_values, ["not done", -99])
        self.na_values = as_list(self.na_values)
        if self.closed not in ("right", "both"):
            raise _invalid("closed", self.closed, "right", "both")
        if self.decimal not in (None, ".", ","):
            raise _invalid("decimal", self.decimal, ".", ",")
        if self.sep is not None:
            self.sep = {"tab": "\t", "\\t": "\t", "space": " "}.get(self.sep, str(self.sep))
            if len(self.sep) != 1 or not self.sep.isascii() or self.sep in '"\r\n\0':
                raise _invalid("sep", self.sep, ";", "tab", "space")
        for name in (each.name for each in fields(self) if each.type in (bool, bool | None)):
            if (value := getattr(self, name)) is not None:
                if str(value).lower() not in _TRUTH:
                    raise _invalid(name, value, True, False)
                setattr(self, name, _TRUTH[str(value).lower()])
        if self.pair is None and any(v is not None for v in (self.member, self.first, self.second)):
            raise DataError(
                f"member, first and second need the pair's column too: {spell(pair='id')}."
            )
        if self.pair is None and self.successive:
            raise DataError(
                "successive needs one row for each episode, and the columns of the subject and of "
                f"the episode's number: {spell(pair='id', member='episode')}."
            )

    @property
    def count(self) -> int:
        """The number of lifetimes in an observation that has no covariate."""
        return self.lifetimes or 2

    def forbid(self, subject: str, *names: str) -> None:
        """Refuse options that would have no effect, since the user expects one."""
        for name in names:
            if (value := getattr(self, name)) is not None:
                raise DataError(f"{spell(**{name: value})} does not apply to {subject}. Omit it.")

    def key_names(self) -> list[Any]:
        """The columns that say which subject, pair, member and group a row is of."""
        keys = self.subject, self.pair, self.member, self.group
        return [name for name in keys if name is not None]

    def named_columns(self) -> list[str]:
        """Every column that the user has named."""
        named = [*self.key_names(), *self.where, *self.columns.values()]
        return [str(name) for value in named for name in as_list(value)]


def as_list(value: Any) -> list[Any]:
    """An option that takes none, one or several values, as a list."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return list(value)
    return [] if value is None or value == "" else [value]


def spell(**options: Any) -> str:
    """Options as they are typed in Python and on the command line.

    >>> print(spell(event_value=2, drop_missing=True))
    event_value=2, drop_missing=True (--event-value 2 --drop-missing)
    """
    keywords, flags = [], []
    for name, value in options.items():
        keywords.append(f"{name}={_literal(value)}")
        flag = name.replace("_", "-").replace("na-values", "na-value")
        if isinstance(value, dict):
            choices = (f"{key}={each}" for key in value for each in as_list(value[key]))
            flags += [f"--{flag} {shlex.quote(choice)}" for choice in choices]
        elif isinstance(value, bool):
            flags.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            values = value if isinstance(value, list) else [value]
            flags += [f"--{flag} {shlex.quote(str(each))}" for each in values]
    return f"{', '.join(keywords)} ({' '.join(flags)})"


def spell_columns(**roles: str | list[str] | None) -> str:
    """A choice of columns in both spellings.

    >>> print(spell_columns(time="futime"))
    columns={"time": "futime"} (--column time=futime)
    """
    entries = ", ".join(f'"{role}": {_literal(name)}' for role, name in roles.items())
    choices = (f"{role}={','.join(as_list(names))}" for role, names in roles.items())
    flags = " ".join(f"--column {shlex.quote(choice)}" for choice in choices)
    return f"columns={{{entries}}} ({flags})"


def spell_where(column: str, value: Any) -> str:
    """A choice of rows in both spellings.

    >>> print(spell_where("PARAMCD", "OS"))
    where={"PARAMCD": "OS"} (--where PARAMCD=OS)
    """
    flag = shlex.quote(f"{column}={value}")
    return f"where={{{_literal(column)}: {_literal(value)}}} (--where {flag})"


def listed(values: Iterable[Any], shown: int = 12) -> str:
    """Values in words, cut short if there are many.

    >>> listed("abc"), listed(range(9), shown=2)
    ('a, b and c', '0, 1 and 7 more')
    """
    every = list(values)
    words = [str(value)[:60] for value in every[:shown]]
    if len(every) > shown:
        words.append(f"{len(every) - shown:,} more")
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_literal(k)}: {_literal(v)}' for k, v in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


def _invalid(name: str, value: Any, *choices: Any) -> DataError:
    spellings = " or ".join(spell(**{name: choice}) for choice in choices)
    return DataError(f"{name} is {value!r}. Give, for example, {spellings}.")
