"""What the words of a status say: an event, censoring, or nothing that can be relied on."""

import re
from typing import Any, Literal

from bivsurv_opt.reading.cells import code

Outcome = Literal["censored", "death", "relapse", "event"]

# These answer the question that the column's name asks.
ANSWERS = {
    **dict.fromkeys([1, "yes", "y", "t", "ja", "wahr", "oui", "vrai", "sí", "verdadero"], True),
    **dict.fromkeys([0, "no", "n", "f", "nein", "falsch", "non", "faux", "falso"], False),
}

_DEATH = "dead|deaths?|died|deceased|expired"
_RELAPSE = "relapsed?|recurred|recurrence|progressed|progression"
_EVENT = "events?|failed|failure|observed"
_ANY = f"{_DEATH}|{_RELAPSE}|{_EVENT}"
_ILLNESS = "(?:the )?(?:disease|cancer|tumou?r)"
_CENSORED = "censored|censoring|censor|cens|alive|living|lost to follow ?up"
_OR = "(?: or | and | )"

# These say what happened, whatever their column is called. Each must match the whole status.
_PHRASES: dict[Outcome, str] = {
    "censored": rf"(?:right |still )?(?:{_CENSORED})(?:{_OR}(?:{_CENSORED}))?"
    rf"|(?:no|not|non) ?(?:{_ANY})(?:{_OR}(?:{_ANY}))?"
    rf"|(?:{_ANY}|{_ILLNESS}) ?free|alive or dead .+|no evidence of disease",
    "death": rf"(?:{_DEATH})(?: (?:of|from|with|due to) {_ILLNESS})?|dead attributable to .+",
    "relapse": rf"(?:disease )?(?:{_RELAPSE})(?:{_OR}(?:{_RELAPSE}))?",
    "event": rf"(?:{_ANY})(?:{_OR}(?:{_ANY}))*|uncensored|not censored",
}
_NUMBERED = re.compile(r"[(\[]?(\d{1,9})\s*[-:=.)\]–]\s*([^\W\d].*)", re.DOTALL)


def numbered(status: Any) -> tuple[Any, Any]:
    """The code and the label of a status that may hold both. An absent label is None.

    >>> numbered("1:deceased"), numbered("dead")
    ((1, 'deceased'), ('dead', None))
    """
    found = _NUMBERED.fullmatch(status) if isinstance(status, str) else None
    return (int(found[1]), code(found[2])) if found else (status, None)


def outcome(status: Any) -> Outcome | None:
    """What a status says happened, if all its words are understood.

    >>> outcome("diseasefree"), outcome("recurred/progressed"), outcome("died of other causes")
    ('censored', 'relapse', None)
    """
    words = _words(status)
    return next((kind for kind, phrase in _PHRASES.items() if re.fullmatch(phrase, words)), None)


def leaning(status: Any) -> bool | None:
    """Whether a status sounds like an event. This may cast doubt on a code, but decides nothing.

    >>> leaning("killed by melanoma, death certified"), leaning("no new lesion"), leaning("well")
    (True, False, None)
    """
    if kind := outcome(status):
        return kind != "censored"
    words = _words(status)
    if re.search(r"^(?:no|not|never|without|free) | free$", words):
        return False
    if re.search(r"\b(?:other|unrelated|non|not|with|without)\b", words):
        return None
    happened, censored = (bool(re.search(rf"\b(?:{each})\b", words)) for each in (_ANY, _CENSORED))
    return None if happened == censored else happened


def _words(status: Any) -> str:
    return " ".join(re.findall(r"[^\W_]+", status[:200])) if isinstance(status, str) else ""
