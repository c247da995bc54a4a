"""The usual names of columns, and what each can mean."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

_VARIANTS = {
    "time": "time t aval futime stime survtime survivaltime obstime followup duration",
    "event": "event e d delta status dead died death observed failed failure cnsr",
    "censor": "censor cens censored censoring iscensored",
    "left": "left l lower",
    "right": "right r upper u",
    "start": "start startdate startdt tstart begin origin entry entrydate",
    "end": "end enddate enddt adt stop tstop stopdate exit exitdate",
    "last_seen": "lastseen",
    "covariate": "covariate",
    "weight": "weight weights",
}
ENDPOINTS = ("paramcd", "param|paramn|parameter|endpoint|etype")
_ROLES = {name: role for role, names in _VARIANTS.items() for name in names.split()}
# In order of trust. A start is an entry only if no other column is.
_ENTRIES = (
    r"entry(?P<number>\d?)",
    r"(t|time)0(?P<number>)",
    r"(age|time|t|date|delayed|late)?(at|of)?(entry|enter)(age|time|date)?(?P<number>\d?)",
    r"(left|l)?trunc[^\W\d]*(?P<number>\d?)",
    r"t?start(time)?(?P<number>\d?)",
)
_ON_AN_AGE_SCALE = {
    "birth": r"(birth|born|dob|(birth|brth)(date|dt|day)|date(of)?birth)(?P<number>\d?)",
    "end": r"((age|time)(at)?exit|exit(age|time)|stoptime)(?P<number>\d?)",
}
_MASS = re.compile(
    r"(?i)(?<![^\W_])(?:[kmµ]?gs?|(?:kilo|milli)?gram(?:me)?s?|kilos?|lbs?|pounds?|oz|ounces?"
    r"|stones?|body)(?![^\W_])"
)


def names_a_mass(text: str) -> bool:
    """Whether a name or a description holds a unit of mass.

    >>> names_a_mass("Weight (kg)"), names_a_mass("Weight (sampling)")
    (True, False)
    """
    return bool(_MASS.search(unicodedata.normalize("NFKC", text)))


def plain(name: Any) -> str:
    """A name without its case, punctuation and unit.

    >>> plain(" Time_1 (days)")
    'time1'
    """
    folded = unicodedata.normalize("NFKC", str(name)).casefold()
    return re.sub(r"[(\[][^\d()\[\]]*[)\]]|[\W_]", "", folded)


def usual_role(name: Any) -> str | None:
    """The role that a column of this name usually has.

    >>> usual_role("Status_2"), usual_role("age")
    ('event2', None)
    """
    word = plain(name)
    stem = without_number(word)
    return _ROLES[stem] + word[len(stem) :] if stem in _ROLES else None


def names_an_entry(name: Any) -> bool:
    """Whether a column of this name usually holds the times of late entry.

    >>> names_an_entry("Age at entry"), names_an_entry("_t0"), names_an_entry("age")
    (True, True, False)
    """
    return any(re.fullmatch(pattern, plain(name)) for pattern in _ENTRIES)


def names_a_birth(name: Any) -> bool:
    """Whether a column of this name usually holds dates of birth."""
    return bool(re.fullmatch(_ON_AN_AGE_SCALE["birth"], plain(name)))


def late_entry_roles(names: list[str], chosen: Mapping[str, list[str]]) -> dict[str, str | None]:
    """The roles that differ from the usual ones when entry times are read.

    >>> late_entry_roles(["dob", "entry", "exit"], {})
    {'entry': 'entry', 'dob': 'birth'}
    """
    # Stata's _t0 is on the scale of its _t, which the column that it was made from may not be.
    is_stset = {"_t0", "_t"} <= {*names, *chosen.get("time", ())}
    entries = [_numbered(names, pattern, "entry") for pattern in _ENTRIES]
    roles: dict[str, str | None] = {name: None for found in entries[:-1] for name in found}
    if not chosen.get("entry"):
        roles |= {"_t0": "entry"} if is_stset else next(filter(None, entries), {})
    for role, pattern in _ON_AN_AGE_SCALE.items():
        roles |= _numbered(names, pattern, role)
    return roles


def _numbered(names: list[str], pattern: str, role: str) -> dict[str, str]:
    matches = ((name, re.fullmatch(pattern, plain(name))) for name in names)
    return {name: role + match["number"] for name, match in matches if match}


def as_role(key: Any) -> str:
    """A role as the user typed it, in its own spelling.

    >>> as_role("Time_1"), as_role("last-seen")
    ('time1', 'last_seen')
    """
    return plain(key).replace("lastseen", "last_seen")


def without_number(role: str) -> str:
    """``time`` for ``time1``."""
    return role.rstrip("0123456789")
