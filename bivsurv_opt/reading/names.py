"""The usual names of columns, and what each can mean."""

import re
import unicodedata
from typing import Any

_VARIANTS = {
    "time": "time t aval futime stime survtime survivaltime obstime followup duration",
    "event": "event e d delta status dead died death observed failed failure cnsr",
    "censor": "censor cens censored censoring iscensored",
    "left": "left l lower",
    "right": "right r upper u",
    "start": "start startdate startdt begin origin entry entrydate",
    "end": "end enddate enddt adt stop stopdate exit exitdate",
    "last_seen": "lastseen",
    "covariate": "covariate",
    "weight": "weight weights",
}
ENDPOINTS = ("paramcd", "param|paramn|parameter|endpoint|etype")
_ROLES = {name: role for role, names in _VARIANTS.items() for name in names.split()}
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


def as_role(key: Any) -> str:
    """A role as the user typed it, in its own spelling.

    >>> as_role("Time_1"), as_role("last-seen")
    ('time1', 'last_seen')
    """
    return plain(key).replace("lastseen", "last_seen")


def without_number(role: str) -> str:
    """``time`` for ``time1``."""
    return role.rstrip("0123456789")
