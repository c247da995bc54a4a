"""Warnings and errors that say which group they are about."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from bivsurv_opt.errors import BivsurvError, name_group
from bivsurv_opt.samples.groups import named

MOST_MESSAGES = 8


def by_group(messages: Mapping[str, Sequence[str]]) -> list[str]:
    """Each distinct message once, after the groups that it is of.

    >>> by_group({"A": ["Too few."], "B": [], "C": ["Too few."]})
    ["In groups 'A', 'C': Too few."]
    """
    groups: dict[str, list[str]] = {}
    for label, own in messages.items():
        for message in dict.fromkeys(own):
            groups.setdefault(message, []).append(label)
    lines = [f"{_where(labels)}: {message}" for message, labels in groups.items()]
    if len(lines) <= MOST_MESSAGES:
        return lines
    rest = sorted({g for labels in list(groups.values())[MOST_MESSAGES:] for g in labels})
    more = f"{_where(rest)}: There is more to warn of. Fit sample.within(label) alone to see it."
    return [*lines[:MOST_MESSAGES], more]


@contextmanager
def naming(labels: Sequence[str]) -> Iterator[None]:
    """Put these groups, if there are any, before the message of an error."""
    try:
        yield
    except BivsurvError as error:
        if labels:
            error.args = (f"{_where(labels)}: {error}",)
        if len(labels) == 1:
            name_group(error, labels[0])
        raise


def _where(labels: Sequence[str]) -> str:
    return f"In group{'s' * (len(labels) > 1)} {named(labels)}"
