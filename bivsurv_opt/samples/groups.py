"""The labels of groups, which are always text."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from bivsurv_opt.arrays import Ints
from bivsurv_opt.errors import DataError, LimitError
from bivsurv_opt.samples.checks import refuse
from bivsurv_opt.samples.conversion import plain_array

MOST_GROUPS = 1000


class UnknownGroup(DataError, KeyError):
    """No group has this label."""

    __str__ = DataError.__str__


def label_of(value: Any) -> str:
    """A group's label as text. A whole number has no decimal point, however it was stored.

    >>> label_of(2.0), label_of("02"), label_of(True)
    ('2', '02', 'True')
    """
    if not pd.api.types.is_scalar(value) or pd.isna(value) or not str(value).strip():
        raise DataError(f"{value!r} is not the label of a group. Give one, as in 'placebo'.")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole else value)


def known_label(value: Any, groups: Collection[str]) -> str:
    """The label, if it is that of one of these groups."""
    if (label := label_of(value)) in groups:
        return label
    raise unknown_group(label, groups)


def unknown_group(label: Any, groups: Collection[str]) -> UnknownGroup:
    """The error for a label that is not among these."""
    if not groups:
        return UnknownGroup(
            f"There is no group {label!r}, for these data have no groups. Read them with "
            "group=NAME (--group NAME)."
        )
    return UnknownGroup(f"There is no group {label!r}. The groups are {named(list(groups))}.")


def named(labels: Sequence[str], shown: int = 8) -> str:
    """Labels in words, cut short if there are many."""
    more = f" and {len(labels) - shown:,} more" if len(labels) > shown else ""
    return ", ".join(map(repr, labels[:shown])) + more


def require_few(count: int, name: str) -> None:
    """Refuse more groups than a study has."""
    if count > MOST_GROUPS:
        raise LimitError(
            f"{name} has {count:,} distinct values, and the limit is {MOST_GROUPS:,} groups. It is "
            "likely an identifier: give the column of arms or strata instead."
        )


def group_codes(group: Any) -> tuple[Ints, tuple[str, ...]]:
    """Each row's position among the labels, which are in order as numbers if all are numbers."""
    try:
        values = plain_array(np.array(group, object) if isinstance(group, list | tuple) else group)
        if values.ndim != 1:
            raise DataError(f"group has shape {values.shape}. Give one label for each row.")
        positions, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError as error:
        raise DataError("group holds nested values. Give one label for each row.") from error
    require_few(len(distinct), "group")
    is_blank = np.array([pd.isna(each) is True or not str(each).strip() for each in distinct], bool)
    refuse(
        (is_blank | pd.isna(distinct))[positions],
        "The group is missing",
        "Fill it in, or remove those rows.",
    )
    texts = [label_of(each) for each in distinct]
    labels = sorted(set(texts))
    with suppress(ValueError):
        labels = sorted(labels, key=float)
    return pd.Index(labels).get_indexer(pd.Index(texts))[positions], tuple(labels)
